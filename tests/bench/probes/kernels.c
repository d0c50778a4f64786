/* The hand-vectorised kernels, beside the same work done with VOLK's. */
#include "probe.h"

#include "support/kernels.h"

#include <volk/volk.h>

/* VOLK 3.1 deprecates the kernels that take a complex value, and 2.5 lacks their successors. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#define PEER(name) static void name(const kernel_data *x, size_t n)

static float *spare(const kernel_data *x, size_t part)
{
    return (float *)x->scratch + part * (KERNEL_ROOM / 2);
}

PEER(dot_conjugate)
{
    volk_32fc_x2_conjugate_dot_prod_32fc(x->out, x->a, x->b, n);
}

PEER(dot_rows)
{
    for (size_t k = 0; k < KERNEL_STREAMS; k++)
        volk_32fc_x2_conjugate_dot_prod_32fc(x->out + k, x->a, x->b + k * n, n);
}

PEER(energy)
{
    *x->out = 0;
    volk_32f_x2_dot_prod_32f(x->real_out, (const float *)x->a, (const float *)x->a, 2 * n);
}

PEER(match_windows)
{
    for (size_t i = 0; i < KERNEL_WINDOWS; i++) {
        const float *parts = (const float *)(x->a + i * (n + 3));
        volk_32fc_x2_dot_prod_32fc(x->out + i, x->a + i * (n + 3), x->tone + i * (n + 3) % 8, n);
        volk_32f_x2_dot_prod_32f(x->real_out + 2 * KERNEL_WINDOWS + i, parts, parts, 2 * n);
    }
}

PEER(sum)
{
    volk_32fc_accumulator_s32fc(x->out, x->a, n);
}

PEER(add_scaled)
{
    volk_32fc_s32fc_multiply_32fc(x->scratch, x->a, *x->b, n);
    volk_32fc_x2_add_32fc(x->out, x->out, x->scratch, n);
}

PEER(add_weighted)
{
    volk_32f_s32f_multiply_32f(spare(x, 0), x->u, *x->v, n);
    volk_32f_x2_add_32f(x->real_out, x->real_out, spare(x, 0), n);
}

PEER(set_magnitudes)
{
    for (size_t i = 0; i < n; i++)
        spare(x, 1)[i] = *x->v;
    volk_32fc_magnitude_32f(spare(x, 0), x->a, n);
    volk_32f_x2_divide_32f(spare(x, 0), spare(x, 1), spare(x, 0), n);
    volk_32fc_32f_multiply_32fc(x->out, x->a, spare(x, 0), n);
}

PEER(phase_ramp)
{
    bt_complex phase = 1;
    for (size_t i = 0; i < n; i++)
        x->scratch[i] = 1;
    volk_32fc_s32fc_x2_rotator_32fc(x->out, x->scratch, bt_phasor(*x->v), &phase, n);
}

PEER(argmax)
{
    uint32_t place;
    volk_32f_index_max_32u(&place, x->u, n);
    *x->out = place;
}

static void subtract(const kernel_data *x, bt_complex dc, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x->out[i] = x->a[i] - dc;
}

PEER(multiply_without_mean)
{
    volk_32fc_accumulator_s32fc(x->out, x->a, n);
    subtract(x, *x->out / n, n);
    volk_32fc_x2_multiply_32fc(x->out, x->out, x->b, n);
}

PEER(derotate)
{
    subtract(x, *x->c, n);
    volk_32fc_x2_multiply_32fc(x->out, x->out, x->b, n);
    volk_32fc_s32fc_multiply_32fc(x->out, x->out, *x->d, n);
}

PEER(fold)
{
    memcpy(x->out, x->a, KERNEL_FOLD * sizeof *x->a);
    for (size_t i = KERNEL_FOLD; i < n; i += KERNEL_FOLD)
        volk_32fc_x2_add_32fc(x->out, x->out, x->a + i, KERNEL_FOLD);
}

PEER(count_beyond)
{
    volk_32fc_magnitude_squared_32f(spare(x, 0), x->a, n);
    unsigned beyond = 0;
    for (size_t i = 0; i < n; i++)
        beyond += spare(x, 0)[i] > 2;
    *x->out = beyond;
}

PEER(combine)
{
    const bt_complex *inputs[KERNEL_STREAMS] = {x->a, x->b, x->c, x->d};
    volk_32fc_s32fc_multiply_32fc(x->out, inputs[0], x->d[0], n);
    for (size_t k = 1; k < KERNEL_STREAMS; k++) {
        volk_32fc_s32fc_multiply_32fc(x->scratch, inputs[k], x->d[k], n);
        volk_32fc_x2_add_32fc(x->out, x->out, x->scratch, n);
    }
}

PEER(impose_magnitudes)
{
    volk_32fc_magnitude_32f(spare(x, 0), x->a, n);
    volk_32f_x2_divide_32f(spare(x, 0), x->u, spare(x, 0), n);
    volk_32fc_32f_multiply_32fc(x->out, x->a, spare(x, 0), n);
}

PEER(mask_overlap)
{
    *x->out = 0;
    volk_32fc_magnitude_32f(spare(x, 0), x->a, n);
    volk_32f_x2_dot_prod_32f(x->real_out, spare(x, 0), x->u, n);
}

PEER(phases_in_steps)
{
    volk_32fc_s32f_atan2_32f(x->real_out, x->a, M_PI / 2, n);
    for (size_t i = 0; i < n; i++)
        x->real_out[i] += x->real_out[i] < 0 ? 4.5F : 0.5F;
}

PEER(least_power)
{
    uint32_t place;
    volk_32fc_magnitude_squared_32f(spare(x, 0), x->a, n);
    volk_32f_index_min_32u(&place, spare(x, 0), n);
    *x->out = spare(x, 0)[place];
}

PEER(rough_exponentials)
{
    volk_32f_s32f_add_32f(x->real_out, x->u, -1.5F, n);
    volk_32f_exp_32f(x->real_out, x->real_out, n); /* its fast one is out by up to 7% */
}

#define NAMED(name) "bt_" #name, name

/* For the other kernels, VOLK lacks a part of the work, or would need five passes or more. */
static const struct {
    const char *name;
    void (*run)(const kernel_data *data, size_t n);
} peers[] = {
    {NAMED(dot_conjugate)},
    {NAMED(dot_rows)},
    {NAMED(energy)},
    {NAMED(match_windows)},
    {NAMED(sum)},
    {NAMED(add_scaled)},
    {NAMED(add_weighted)},
    {NAMED(set_magnitudes)},
    {NAMED(phase_ramp)},
    {NAMED(argmax)},
    {NAMED(multiply_without_mean)},
    {NAMED(derotate)},
    {NAMED(fold)},
    {NAMED(count_beyond)},
    {NAMED(combine)},
    {NAMED(impose_magnitudes)},
    {NAMED(mask_overlap)},
    {NAMED(phases_in_steps)},

    {NAMED(least_power)},
    {NAMED(rough_exponentials)},
};

/* Writes a kernel's name, and returns its usual length: 0 past the last kernel. */
PROBE probe_kernel_name(size_t index, char *name, size_t capacity)
{
    if (index >= kernel_count)
        return 0;
    snprintf(name, capacity, "%s", kernels[index].name);
    return kernels[index].usual;
}

/* Seconds for one call, the way "ours", "plain" or "volk". NaN if VOLK has no peer for it. */
PROBE probe_kernel(size_t index, const char *way, size_t repeats)
{
    const kernel *own = &kernels[index];
    size_t peer = 0;
    while (peer < BT_COUNT(peers) && strcmp(peers[peer].name, own->name) != 0)
        peer++;
    const bool by_volk = strcmp(way, "volk") == 0;
    const bool plain = strcmp(way, "plain") == 0;
    if (by_volk && peer == BT_COUNT(peers))
        return NAN;
    BT_SCOPED kernel_data *data = kernel_data_create();
    BT_SCOPED kernel_data *expected = kernel_data_create();
    own->run(expected, own->usual, true);
    double seconds = 0;
    for (size_t repeat = 0; repeat <= repeats; repeat++) {
        if (by_volk)
            peers[peer].run(data, own->usual);
        else
            own->run(data, own->usual, plain);
        if (repeat > 0)
            continue;
        const double off = kernel_difference(data, expected);
        require(off < 1e-3 + own->tolerance, "%s, %s, is out by %g", own->name, way, off);
        seconds = -cpu_seconds();
    }
    return (seconds + cpu_seconds()) / repeats;
}
