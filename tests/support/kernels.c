#include "support/kernels.h"

#include "base/random.h"
#include "base/vector/plain.h"

#include <string.h>

#define RUN(name) static void name(const kernel_data *x, size_t n, bool plain)
#define EITHER(function) (plain ? function##_plain : (function))

static bt_complex *copy_of_a(const kernel_data *x, size_t n)
{
    return memcpy(x->out, x->a, n * sizeof *x->out);
}

// clang-format off
RUN(dot_conjugate) { *x->out = EITHER(bt_dot_conjugate)(x->a, x->b, n); }
RUN(dot_rows) { EITHER(bt_dot_rows)(x->out, x->a, x->b, KERNEL_STREAMS, n); }
RUN(energy) { *x->out = EITHER(bt_energy)(x->a, n); }
RUN(match_windows)
{
    const bt_windows windows = {x->a, n, n + 3, KERNEL_WINDOWS};
    EITHER(bt_match_windows)(x->out, x->real_out + 2 * KERNEL_WINDOWS, &windows,
                             x->tone, 0);
}
RUN(sum) { *x->out = EITHER(bt_sum)(x->a, n); }
RUN(add_scaled) { EITHER(bt_add_scaled)(x->out, x->a, x->b, n); }
RUN(add_weighted) { EITHER(bt_add_weighted)(x->real_out, x->u, *x->v, n); }
RUN(set_magnitudes) { EITHER(bt_set_magnitudes)(copy_of_a(x, n), *x->v, n); }
RUN(phase_ramp) { EITHER(bt_phase_ramp)(x->out, 0, *x->v, n); }
RUN(argmax) { *x->out = EITHER(bt_argmax)(x->u, n); }
RUN(multiply_without_mean) { EITHER(bt_multiply_without_mean)(x->out, x->a, x->b, n); }
RUN(derotate) { EITHER(bt_derotate)(x->out, x->a, x->b, n, *x->c, *x->d); }
RUN(fold) { EITHER(bt_fold)(x->out, BT_MIN(KERNEL_FOLD, n), x->a, n); }
RUN(halve_rate) { EITHER(bt_halve_rate)(x->out, x->a, n); }
RUN(peak_powers) { EITHER(bt_peak_powers)(x->real_out, x->a, n); }
RUN(segments_with_peaks) { *x->out = EITHER(bt_segments_with_peaks)(x->a, n, 12, logf(n) + 1); }
RUN(count_beyond) { *x->out = EITHER(bt_count_beyond)(x->a, n, 2); }
RUN(combine)
{
    const bt_complex *inputs[KERNEL_STREAMS] = {x->a, x->b, x->c, x->d};
    EITHER(bt_combine)(x->out, inputs, x->d, KERNEL_STREAMS, n);
}
RUN(add_stretched) { EITHER(bt_add_stretched)(x->out, x->disc_re, x->disc_im, n, 3); }
RUN(impose_magnitudes) { EITHER(bt_impose_magnitudes)(copy_of_a(x, n), x->u, n); }
RUN(mask_overlap) { *x->out = EITHER(bt_mask_overlap)(x->a, x->u, n); }
RUN(phases_in_steps) { EITHER(bt_phases_in_steps)(x->real_out, x->a, n, 4, 0.5F); }
RUN(stress_nulls) { x->out[n] = EITHER(bt_stress_nulls)(copy_of_a(x, n), n, 0.3F); }
RUN(least_power) { *x->out = EITHER(bt_least_power)(x->a, n); }
RUN(shape_cost)
{
    *x->out = EITHER(bt_shape_cost)(&(bt_shape){n, x->u, x->v, x->w}, x->a, x->b, *x->c);
}
RUN(add_misfits) { EITHER(bt_add_misfits)(x->real_out, x->u, x->v, *x->w, 0.7F, n); }
RUN(sum_terms)
{
    bt_term terms[9];
    for (size_t k = 0; k < BT_COUNT(terms); k++)
        terms[k] = (bt_term){x->u + k, x->v + k, x->w + k, x->a[k], x->u[k]};
    const size_t count = 1 + n % BT_COUNT(terms);
    EITHER(bt_sum_terms)(x->real_out, x->real_out + n, x->real_out + 2 * n, terms, count, n);
}
RUN(add_evidence) { EITHER(bt_add_evidence)(x->real_out, x->real_out + n, x->u, x->v, 2, n); }
RUN(log_likelihoods)
{
    x->real_out[n] = EITHER(bt_log_likelihoods)(x->real_out, x->u, x->v, x->w, n % 3 == 1 ? 90 : 0.8F, n);
}
RUN(rough_exponentials)
{
    EITHER(bt_rough_exponentials)(memcpy(x->real_out, x->u, n * sizeof *x->u), 1.5F, n);
}
// clang-format on

#define NAMED(name) "bt_" #name, name

const kernel kernels[] = {
    {NAMED(dot_conjugate), 1e-5, 128, 1},
    {NAMED(dot_rows), 1e-5, 16, 1},
    {NAMED(energy), 1e-6, 512, 1},
    {NAMED(match_windows), 1e-5, 32, 1},
    {NAMED(sum), 1e-5, 512, 1},
    {NAMED(add_scaled), 1e-6, 128, 1},
    {NAMED(add_weighted), 1e-6, 384, 1},
    {NAMED(set_magnitudes), 1e-6, 128, 1},
    {NAMED(phase_ramp), 1e-6, 512, 1},
    {NAMED(argmax), 0, 256, 1},
    {NAMED(multiply_without_mean), 2e-6, 512, 1},
    {NAMED(derotate), 2e-6, 512, 1},
    {NAMED(fold), 2e-6, 1000, 1},
    {NAMED(halve_rate), 1e-6, 2048, 8},
    {NAMED(peak_powers), 1e-6, 256, 4},
    {NAMED(segments_with_peaks), 0, 256, 4},
    {NAMED(count_beyond), 0, 256, 1},
    {NAMED(combine), 2e-6, 256, 1},
    {NAMED(add_stretched), 1e-5, 256, 1},
    {NAMED(impose_magnitudes), 1e-6, 1024, 1},
    {NAMED(mask_overlap), 1e-6, 1024, 8},
    {NAMED(phases_in_steps), 2e-6, 128, 1},
    {NAMED(stress_nulls), 2e-6, 1024, 8},
    {NAMED(least_power), 1e-7, 1024, 1},
    {NAMED(shape_cost), 2e-6, 2048, 1},
    {NAMED(add_misfits), 1e-6, 1024, 1},
    {NAMED(sum_terms), 2e-6, 384, 1},
    {NAMED(add_evidence), 0.07, 384, 1},
    {NAMED(log_likelihoods), 1e-6, 2048, 1},
    {NAMED(rough_exponentials), 0.01, 2048, 1},
};
const size_t kernel_count = BT_COUNT(kernels);

static bt_complex *noise(kernel_data *data, bt_random *random)
{
    bt_complex *values = bt_part(data, KERNEL_ROOM + 1, sizeof *values, NULL);
    bt_random_add_noise(random, values, KERNEL_ROOM + 1, 1);
    return values + 1;
}

static float *uniform(kernel_data *data, bt_random *random)
{
    float *values = bt_part(data, KERNEL_ROOM + 1, sizeof *values, NULL);
    for (size_t i = 0; i <= KERNEL_ROOM; i++)
        values[i] = bt_random_uniform(random, 0.1, 1.5);
    return values + 1;
}

static int32_t *within_disc(kernel_data *data, bt_random *random)
{
    int32_t *values = bt_part(data, KERNEL_ROOM, sizeof *values, NULL);
    for (size_t i = 0; i < KERNEL_ROOM; i++)
        values[i] = (int32_t)(0x1p31 * bt_random_uniform(random, -0.7, 0.7));
    return values;
}

kernel_data *kernel_data_create(void)
{
    kernel_data *data = bt_allocate(1, sizeof *data, NULL);
    bt_random random = bt_random_stream(1, 0);
    const bt_complex **noises[] = {&data->a, &data->b, &data->c, &data->d};
    for (size_t i = 0; i < BT_COUNT(noises); i++)
        *noises[i] = noise(data, &random);
    bt_complex *tone = noise(data, &random);
    for (size_t i = BT_TONE_PERIOD; i < KERNEL_ROOM; i++)
        tone[i] = tone[i - BT_TONE_PERIOD];
    data->tone = tone;
    data->u = uniform(data, &random);
    data->v = uniform(data, &random);
    data->w = uniform(data, &random);
    data->disc_re = within_disc(data, &random);
    data->disc_im = within_disc(data, &random);
    data->scratch = noise(data, &random);
    data->out = noise(data, &random);
    data->real_out = (float *)data->out;
    return data;
}

double kernel_difference(const kernel_data *found, const kernel_data *expected)
{
    double worst = 0;
    for (int i = -2; i < 2 * KERNEL_ROOM; i++) {
        const float value = expected->real_out[i];
        const double off = fabsf(found->real_out[i] - value) / BT_MAX(fabsf(value), 1);
        worst = isnan(off) ? INFINITY : BT_MAX(worst, off);
    }
    return worst;
}
