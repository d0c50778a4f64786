/* A calibration in a NumPy or MATLAB file: a response or a phase for each element. */
#include "antenna/calibration.h"

#include "base/arrays_choice.h"
#include "base/vector.h"

#include <string.h>

static bool check_vector(const bt_array_entry *entry, bt_error *error)
{
    unsigned long_axes = 0;
    for (unsigned axis = 0; axis < entry->stored.axes; axis++)
        long_axes += entry->stored.shape[axis] > 1;
    if (long_axes > 1)
        return bt_refuse(error,
                         "it has %u axes, and must be a vector with a number for each element",
                         long_axes);
    return entry->count <= BEAMTRAIN_MAX_ANTENNAS ||
           bt_refuse(error, "it has more than %d elements", BEAMTRAIN_MAX_ANTENNAS);
}

/* By the array's name, or else by its numbers: radians stay within a turn, and are not whole. */
static bool find_unit(const bt_array_entry *entry, const bt_matrix *phases, double *radians,
                      bt_error *error)
{
    double largest = 0, least = INFINITY;
    bool whole = true;
    for (size_t n = 0; n < phases->count; n++) {
        largest = fmax(largest, fabs(phases->values[n]));
        least = fmin(least, phases->values[n]);
        whole &= phases->values[n] == floor(phases->values[n]);
    }
    const char *dot = strrchr(entry->name, '.');
    const char *name = dot ? dot + 1 : entry->name;
    const bool says_degrees = strcasestr(name, "deg");
    const bool says_radians = strcasestr(name, "_rad") || strcasestr(name, "radian");
    const bool small = largest <= 2 * M_PI + 0.01;
    *radians = says_degrees || (!says_radians && !small) ? M_PI / 180 : 1;
    if (says_degrees || says_radians || largest == 0)
        return true;
    const bool says_gain =
        strcasestr(name, "gain") || strcasestr(name, "amp") || strcasestr(name, "mag");
    if (!strcasestr(name, "phase") && (says_gain || (least > 0 && largest <= 2)))
        return bt_refuse(error, "its numbers may be gains; save them as gain_db, beside phase_deg");
    return !(small && whole) || bt_refuse(error, "its phases may be in degrees or in radians; save "
                                                 "them as phase_deg or phase_rad");
}

/* NULL with no refusal if there is none. */
static bool read_beside(bt_arrays *arrays, const char *names, size_t count, bt_matrix **vector,
                        bt_error *error)
{
    const bt_array_entry *entry = bt_arrays_named(arrays, names);
    if (entry && (entry->count != count || entry->stored.kind == 'c'))
        return bt_refuse(error, "%s must be %zu real numbers, one for each element", entry->name,
                         count);
    return !entry || (*vector = bt_arrays_read(arrays, entry, error));
}

bool bt_calibration_read_arrays(const char *path, bt_calibration *calibration, bt_error *error)
{
    static const char names[] = "phase_deg phase_rad phase phases offsets response responses";
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    const bt_array_entry *entry = arrays ? bt_arrays_choose(arrays, names, error) : NULL;
    BT_SCOPED bt_matrix *given =
        entry && check_vector(entry, error) ? bt_arrays_read_joined(arrays, entry, error) : NULL;
    BT_SCOPED bt_matrix *gains_db = NULL;
    BT_SCOPED bt_matrix *numbers = NULL;
    double radians = 1;
    if (!given || !(given->imaginary || find_unit(entry, given, &radians, error)) ||
        !read_beside(arrays, "gain_db", given->count, &gains_db, error) ||
        !read_beside(arrays, "element", given->count, &numbers, error))
        return false;
    const bt_array_entry *unclear = bt_arrays_named(arrays, "gain gains amplitude magnitude");
    if (unclear && unclear != entry && unclear->count == given->count && !gains_db)
        return bt_refuse(error, "the array %s is unclear: give gain_db, in dB", unclear->name);
    *calibration = (bt_calibration){given->count};
    for (size_t n = 0; n < given->count; n++) {
        if (numbers && numbers->values[n] != (double)(n + (numbers->values[0] != 0)))
            return bt_refuse(error, "element must count up from 0 or from 1");
        const bt_complex response = given->imaginary ? CMPLXF(given->values[n], given->imaginary[n])
                                                     : bt_phasor(given->values[n] * radians);
        calibration->responses[n] =
            response * (float)sqrt(bt_from_db(gains_db ? gains_db->values[n] : 0));
        if (!(cabsf(calibration->responses[n]) <= 1e10))
            return bt_refuse(error, "element %zu is not a finite number, or is above 200 dB",
                             n + 1);
    }
    return bt_energy(calibration->responses, calibration->elements) > 0 ||
           bt_refuse(error, "every element is dead");
}
