/* The members of Sionna RT's Paths, saved under their own names. Transmitter 0 is the BS, and the
 * first antenna at each end stands for its array. */
#include "channel/array_formats.h"

#include <string.h>

static const char *const names[BT_RAY_VALUES] = {"tau",   "a",       "a",    "theta_t",
                                                 "phi_t", "theta_r", "phi_r"};

typedef struct {
    /* [receiver][transmitter][path], with or without an axis of antennas after each end. Releases
     * before 1.0 put an axis of batches first. The gain and phase have no entry. */
    bt_matrix *of[BT_RAY_VALUES];
    bt_matrix *valid; /* may be NULL */
    size_t receivers;
    size_t paths;
    size_t stride; /* from one receiver to the next */
    bool batched;
    /* The coefficients: [receiver][antenna][transmitter][antenna][path], and perhaps [step]. */
    const double *real;
    const double *imaginary;
    size_t a_stride;
    size_t steps;
    double carrier_hz;
} trace;

bool bt_sionna_recognises(const bt_arrays *arrays)
{
    return bt_arrays_find(arrays, "tau") || bt_arrays_find(arrays, "theta_t");
}

static bt_matrix *fetch(trace *read, bt_arrays *arrays, const char *name, bt_error *error)
{
    bt_matrix *matrix = bt_arrays_fetch(arrays, name, error);
    return matrix ? bt_adopt(read, matrix) : NULL;
}

static bt_matrix *fetch_like_tau(trace *read, bt_arrays *arrays, const char *name, bt_error *error)
{
    const bt_matrix *tau = read->of[BT_RAY_DELAY];
    bt_matrix *found = fetch(read, arrays, name, error);
    if (found && (found->imaginary || found->axes != tau->axes ||
                  memcmp(found->shape, tau->shape, tau->axes * sizeof *tau->shape) != 0))
        return bt_no_object(
            bt_refuse(error, "%s must be real, and of the same shape as tau", name));
    return found;
}

static bool check_radians(const bt_matrix *angles, const char *name, bt_error *error)
{
    for (size_t i = 0; i < angles->count; i++)
        if (fabs(angles->values[i]) > 2.001 * M_PI)
            return bt_refuse(error, "%s holds %g, and must be in radians", name, angles->values[i]);
    return true;
}

static bool read_geometry(trace *read, bt_arrays *arrays, bt_error *error)
{
    const bt_matrix *tau = read->of[BT_RAY_DELAY] = fetch(read, arrays, "tau", error);
    if (!tau)
        return false;
    if (tau->axes < 3 || tau->axes > 6 || tau->imaginary)
        return bt_refuse(error, "tau must be real, with the axes [receiver, transmitter, path] "
                                "as Sionna gives them");
    read->batched = tau->axes % 2 == 0;
    read->receivers = tau->shape[read->batched];
    read->paths = tau->shape[tau->axes - 1];
    read->stride = tau->count / read->receivers / (read->batched ? tau->shape[0] : 1);
    for (size_t i = BT_RAY_ZOD; i < BT_RAY_VALUES; i++) {
        read->of[i] = fetch_like_tau(read, arrays, names[i], error);
        if (!read->of[i] || !check_radians(read->of[i], names[i], error))
            return false;
    }
    const char *valid = read->batched ? "mask" : "valid";
    if (!bt_arrays_find(arrays, valid))
        return true;
    read->valid = fetch_like_tau(read, arrays, valid, error);
    return read->valid;
}

/* Paths.a is a pair of real arrays, which NumPy saves as one with a first axis of 2. */
static bool read_coefficients(trace *read, bt_arrays *arrays, bt_error *error)
{
    const bt_matrix *a = fetch(read, arrays, "a", error);
    if (!a)
        return false;
    const bool paired = !a->imaginary;
    const unsigned skipped = paired + read->batched;
    const size_t *shape = a->shape + skipped;
    if (a->axes < skipped + 5 || a->axes > skipped + 6 || (paired && a->shape[0] != 2) ||
        shape[0] != read->receivers || shape[4] != read->paths)
        return bt_refuse(
            error,
            "a must be complex or a pair of real arrays, with the axes [receiver, "
            "antenna, transmitter, antenna, path]; tau has %zu receivers and %zu paths",
            read->receivers, read->paths);
    const bool timed = a->axes == skipped + 6;
    read->real = a->values;
    read->imaginary = paired ? a->values + a->count / 2 : a->imaginary;
    read->steps = timed ? shape[5] : 1;
    read->a_stride = shape[1] * shape[2] * shape[3] * read->paths * read->steps;
    /* Since 1.0 only cir() adds an axis of time, and it also applies the carrier. */
    if (timed && !read->batched)
        read->carrier_hz = 0;
    return true;
}

static bool read_carrier(trace *read, bt_arrays *arrays, bt_error *error)
{
    if (!bt_arrays_find(arrays, "frequency"))
        return true;
    const bt_matrix *frequency = fetch(read, arrays, "frequency", error);
    if (!frequency)
        return false;
    read->carrier_hz = frequency->values[0];
    return (frequency->count == 1 && read->carrier_hz >= 1e6 && read->carrier_hz <= 1e15) ||
           bt_refuse(error, "frequency must be one number of hertz, from 1e6 to 1e15");
}

/* Sionna pads with a coefficient of 0 and a delay of -1. */
static bool take_ray(const trace *read, size_t receiver, size_t path, size_t step, double *values)
{
    const size_t at = receiver * read->stride + path;
    const size_t a_at = receiver * read->a_stride + path * read->steps + step;
    const double complex a = CMPLX(read->real[a_at], read->imaginary[a_at]);
    values[BT_RAY_DELAY] = read->of[BT_RAY_DELAY]->values[at];
    values[BT_RAY_GAIN] = 20 * log10(cabs(a));
    values[BT_RAY_PHASE] = carg(a);
    for (size_t i = BT_RAY_ZOD; i < BT_RAY_VALUES; i++)
        values[i] = read->of[i]->values[at] * 180 / M_PI;
    return cabs(a) > 0 && values[BT_RAY_DELAY] != -1 &&
           (!read->valid || read->valid->values[at] != 0);
}

static bool add_user(bt_scene *scene, const trace *read, unsigned user, size_t receiver,
                     bt_error *error)
{
    const bt_tracer tracer = {names, read->carrier_hz};
    for (size_t step = 0; step < read->steps; step++) {
        for (size_t path = 0; path < read->paths; path++) {
            double values[BT_RAY_VALUES];
            const bool valid = take_ray(read, receiver, path, step, values);
            if (!bt_traced_add(scene, tracer, user, step, valid ? values : NULL, error))
                return bt_locate(error, "receiver %zu, path %zu", receiver, path);
        }
    }
    return true;
}

bool bt_sionna_fill(bt_scene *scene, bt_arrays *arrays, bt_error *error)
{
    BT_SCOPED trace *read = bt_allocate(1, sizeof *read, error);
    if (!read)
        return false;
    read->carrier_hz = scene->options.carrier_hz;
    if (!read_geometry(read, arrays, error) || !read_carrier(read, arrays, error) ||
        !read_coefficients(read, arrays, error))
        return false;
    bool *reached = bt_part(read, read->receivers, sizeof *reached, error);
    if (!reached)
        return false;
    double values[BT_RAY_VALUES];
    for (size_t receiver = 0; receiver < read->receivers; receiver++)
        for (size_t path = 0; path < read->paths && !reached[receiver]; path++)
            reached[receiver] = take_ray(read, receiver, path, 0, values);
    size_t chosen[BEAMTRAIN_MAX_USERS];
    if (!bt_traced_choose(scene, reached, read->receivers, chosen, error))
        return false;
    for (unsigned user = 0; user < scene->users; user++)
        if (!add_user(scene, read, user, chosen[user], error))
            return false;
    return true;
}
