#include "base/vector.h"

#include "base/vector/simd.h"

#include <volk/volk.h>

/* A sum in single precision is good for about this many terms. */
enum { FLOAT_TERMS = 4096 };

double complex bt_dot_conjugate_plain(const bt_complex *a, const bt_complex *b, size_t n)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * conj(b[i]);
    return sum;
}

/* For the lengths of codewords, at which VOLK's two chains of additions take twice as long. */
enum { SHORT_DOT = 256, SHORT_DOT_STEP = 8 };

static inline __attribute__((always_inline)) bt_complex dot_in_lanes(const bt_complex *a,
                                                                     const bt_complex *b, size_t n)
{
    bt_quad straight[2] = {{0}};
    bt_quad crossed[2] = {{0}};
    for (size_t i = 0; i < n; i += SHORT_DOT_STEP) {
        for (size_t chain = 0; chain < 2; chain++) {
            const bt_quad x = BT_QUAD_AT(a + i + 4 * chain);
            const bt_quad y = BT_QUAD_AT(b + i + 4 * chain);
            straight[chain] += x * y;
            crossed[chain] += BT_SWAPPED(x) * y;
        }
    }
    const bt_quad re = straight[0] + straight[1];
    const bt_quad im = crossed[0] + crossed[1];
    const bt_quad both =
        (bt_quad){re[0], im[0], re[2], im[2], re[4], im[4], re[6], im[6]} +
        (bt_quad){re[1], im[1], re[3], im[3], re[5], im[5], re[7], im[7]} * BT_QUAD_OF(1, -1);
    return __builtin_complex(BT_TOTAL(both, 0), BT_TOTAL(both, 1));
}

BT_VECTORISED static double complex short_dot(const bt_complex *a, const bt_complex *b, size_t n)
{
    return dot_in_lanes(a, b, n);
}

double complex bt_dot_conjugate(const bt_complex *a, const bt_complex *b, size_t n)
{
    if (n <= SHORT_DOT && n % SHORT_DOT_STEP == 0)
        return short_dot(a, b, n);
    double complex sum = 0;
    for (size_t done = 0; done < n; done += FLOAT_TERMS) {
        bt_complex part;
        /* The aligned kernel may add in another order, so only the unaligned one is used. */
        volk_32fc_x2_conjugate_dot_prod_32fc_u(&part, a + done, b + done,
                                               BT_MIN(FLOAT_TERMS, n - done));
        sum += part;
    }
    return sum;
}

void bt_dot_rows_plain(bt_complex *out, const bt_complex *x, const bt_complex *rows, size_t count,
                       size_t n)
{
    for (size_t k = 0; k < count; k++)
        out[k] = bt_dot_conjugate_plain(x, rows + k * n, n);
}

BT_VECTORISED static void short_dots(bt_complex *out, const bt_complex *x, const bt_complex *rows,
                                     size_t count, size_t n)
{
    for (size_t k = 0; k < count; k++)
        out[k] = dot_in_lanes(x, rows + k * n, n);
}

void bt_dot_rows(bt_complex *out, const bt_complex *x, const bt_complex *rows, size_t count,
                 size_t n)
{
    if (n <= SHORT_DOT && n % SHORT_DOT_STEP == 0) {
        short_dots(out, x, rows, count, n);
        return;
    }
    for (size_t k = 0; k < count; k++)
        out[k] = bt_dot_conjugate(x, rows + k * n, n);
}

double bt_energy_plain(const bt_complex *x, size_t n)
{
    return creal(bt_dot_conjugate_plain(x, x, n));
}

/* A dot product would spend half its time on the imaginary part. */
BT_VECTORISED static float sum_of_squares(const bt_complex *x, size_t n)
{
    bt_quad chains[4] = {{0}};
    size_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (size_t chain = 0; chain < 4; chain++)
            chains[chain] += BT_QUAD_AT(x + i + 4 * chain) * BT_QUAD_AT(x + i + 4 * chain);
    const bt_quad all = (chains[0] + chains[1]) + (chains[2] + chains[3]);
    float sum = BT_TOTAL(all, 0) + BT_TOTAL(all, 1);
    for (; i < n; i++)
        sum += bt_power(x[i]);
    return sum;
}

double bt_energy(const bt_complex *x, size_t n)
{
    double sum = 0;
    for (size_t done = 0; done < n; done += FLOAT_TERMS)
        sum += sum_of_squares(x + done, BT_MIN(FLOAT_TERMS, n - done));
    return sum;
}

double complex bt_sum_plain(const bt_complex *x, size_t n)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i];
    return sum;
}

BT_VECTORISED static bt_complex sum_in_lanes(const bt_complex *x, size_t n)
{
    bt_quad chains[4] = {{0}};
    size_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (size_t chain = 0; chain < 4; chain++)
            chains[chain] += BT_QUAD_AT(x + i + 4 * chain);
    const bt_quad all = (chains[0] + chains[1]) + (chains[2] + chains[3]);
    bt_complex sum = __builtin_complex(BT_TOTAL(all, 0), BT_TOTAL(all, 1));
    for (; i < n; i++)
        sum += x[i];
    return sum;
}

double complex bt_sum(const bt_complex *x, size_t n)
{
    double complex sum = 0;
    for (size_t done = 0; done < n; done += FLOAT_TERMS)
        sum += sum_in_lanes(x + done, BT_MIN(FLOAT_TERMS, n - done));
    return sum;
}

void bt_multiply(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n)
{
    volk_32fc_x2_multiply_32fc_u(out, a, b, n);
}

void bt_multiply_conjugate(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n)
{
    volk_32fc_x2_multiply_conjugate_32fc_u(out, a, b, n);
}

void bt_powers(float *out, const bt_complex *x, size_t n)
{
    volk_32fc_magnitude_squared_32f_u(out, x, n);
}

void bt_scale(bt_complex *x, float factor, size_t n)
{
    volk_32f_s32f_multiply_32f_u((float *)x, (const float *)x, factor, 2 * n);
}

void bt_add_scaled_plain(bt_complex *sum, const bt_complex *x, const bt_complex *factor, size_t n)
{
    for (size_t i = 0; i < n; i++)
        sum[i] += (double complex)x[i] * *factor;
}

BT_VECTORISED static void add_scaled(bt_complex *restrict sum, const bt_complex *restrict x,
                                     const bt_complex *factor, size_t n)
{
    const bt_quad scale = BT_QUAD_OF(crealf(*factor), cimagf(*factor));
    size_t i = 0;
    for (; i + 4 <= n; i += 4)
        BT_QUAD_AT(sum + i) += BT_PRODUCT(BT_QUAD_AT(x + i), scale);
    for (; i < n; i++)
        sum[i] += x[i] * *factor;
}

void bt_add_scaled(bt_complex *sum, const bt_complex *x, const bt_complex *factor, size_t n)
{
    add_scaled(sum, x, factor, n);
}

void bt_add_weighted_plain(float *sum, const float *x, float weight, size_t n)
{
    for (size_t i = 0; i < n; i++)
        sum[i] += (double)x[i] * weight;
}

BT_VECTORISED static void add_weighted(float *restrict sum, const float *restrict x, float weight,
                                       size_t n)
{
    for (size_t i = 0; i < n; i++)
        sum[i] += x[i] * weight;
}

void bt_add_weighted(float *sum, const float *x, float weight, size_t n)
{
    add_weighted(sum, x, weight, n);
}

float bt_dot_real(const float *a, const float *b, size_t n)
{
    float sum;
    volk_32f_x2_dot_prod_32f_u(&sum, a, b, n);
    return sum;
}

float bt_sum_real(const float *x, size_t n)
{
    float sum;
    volk_32f_accumulator_s32f_u(&sum, x, n);
    return sum;
}

void bt_normalise(bt_complex *x, size_t n)
{
    const double energy = bt_energy(x, n);
    if (energy > 0)
        bt_scale(x, 1 / sqrt(energy), n);
}

void bt_set_magnitudes_plain(bt_complex *x, float magnitude, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = x[i] == 0 ? magnitude : x[i] * (magnitude / cabs(x[i]));
}

BT_VECTORISED static void set_magnitudes(float *parts, float magnitude, size_t n)
{
    /* No branch, so that the compiler vectorises it. The nudge is lost in any normal value. */
    const float nudge = 1e-18F;
    for (size_t i = 0; i < n; i++) {
        const float re = parts[2 * i] + nudge;
        const float im = parts[2 * i + 1];
        const float factor = magnitude / sqrtf(re * re + im * im);
        parts[2 * i] = re * factor;
        parts[2 * i + 1] = im * factor;
    }
}

void bt_set_magnitudes(bt_complex *x, float magnitude, size_t n)
{
    set_magnitudes((float *)x, magnitude, n);
}

void bt_phase_ramp_plain(bt_complex *out, double start, double step, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = bt_phasor(start + step * i);
}

/* Not VOLK's rotator, whose phase drifts. In double, a million steps lose less than a float can
 * show. */
BT_VECTORISED static void turn_in_lanes(float *parts, double complex first, double complex turn,
                                        size_t n)
{
    enum { WIDTH = 8 };
    double re[WIDTH] = {creal(first)};
    double im[WIDTH] = {cimag(first)};
#pragma GCC unroll 4
    for (size_t known = 1; known < WIDTH; known *= 2) {
        for (size_t lane = 0; lane < known; lane++) {
            re[known + lane] = re[lane] * creal(turn) - im[lane] * cimag(turn);
            im[known + lane] = re[lane] * cimag(turn) + im[lane] * creal(turn);
        }
        turn *= turn;
    }
    for (; n >= WIDTH; n -= WIDTH, parts += 2 * WIDTH) {
#pragma omp simd
        for (size_t lane = 0; lane < WIDTH; lane++) {
            const double x = re[lane];
            const double y = im[lane];
            parts[2 * lane] = (float)x;
            parts[2 * lane + 1] = (float)y;
            re[lane] = x * creal(turn) - y * cimag(turn);
            im[lane] = x * cimag(turn) + y * creal(turn);
        }
    }
    for (size_t lane = 0; lane < n; lane++) {
        parts[2 * lane] = (float)re[lane];
        parts[2 * lane + 1] = (float)im[lane];
    }
}

void bt_phase_ramp(bt_complex *out, double start, double step, size_t n)
{
    turn_in_lanes((float *)out, start == 0 ? 1 : bt_exp_j(start), bt_exp_j(step), n);
}

size_t bt_argmax_plain(const float *x, size_t n)
{
    size_t peak = 0;
    for (size_t i = 1; i < n; i++)
        if (x[i] > x[peak])
            peak = i;
    return peak;
}

BT_VECTORISED static float largest(const float *x, size_t n)
{
    float most = x[0];
    size_t i = 0;
    if (n >= 32) {
        const bt_quad first = BT_QUAD_OF(most, most);
        bt_quad chains[4] = {first, first, first, first};
        for (; i + 32 <= n; i += 32)
            for (size_t chain = 0; chain < 4; chain++)
                chains[chain] = BT_LARGER(BT_QUAD_AT(x + i + 8 * chain), chains[chain]);
        const bt_quad halves[] = {BT_LARGER(chains[0], chains[1]), BT_LARGER(chains[2], chains[3])};
        const bt_quad all = BT_LARGER(halves[0], halves[1]);
        for (size_t lane = 0; lane < 8; lane++)
            most = BT_MAX(all[lane], most);
    }
    for (; i < n; i++)
        most = BT_MAX(x[i], most);
    return most;
}

float bt_largest(const float *x, size_t n)
{
    return largest(x, n);
}

BT_VECTORISED static size_t first_equal(const float *x, size_t n, float value)
{
    const uint32_t none = UINT32_MAX;
    uint32_t first = none;
    for (uint32_t i = 0; i < (uint32_t)n; i++) {
        const uint32_t place = i | -(uint32_t)(x[i] != value);
        first = BT_MIN(first, place);
    }
    return first == none ? 0 : first;
}

size_t bt_argmax(const float *x, size_t n)
{
    /* Not VOLK's, whose choice among equal values depends on the CPU. */
    return n > 1 ? first_equal(x, n, largest(x, n)) : 0;
}

size_t bt_strongest(const bt_complex *x, size_t n)
{
    size_t peak = 0;
    for (size_t i = 0; i < n; i++)
        if (bt_power(x[i]) > bt_power(x[peak]))
            peak = i;
    return peak;
}

void bt_multiply_without_mean_plain(bt_complex *out, const bt_complex *x, const bt_complex *factors,
                                    size_t n)
{
    const double complex mean = bt_sum_plain(x, n) / n;
    for (size_t i = 0; i < n; i++)
        out[i] = (x[i] - mean) * factors[i];
}

BT_VECTORISED static void subtract_and_multiply(bt_complex *restrict out, const bt_complex *x,
                                                bt_complex dc, const bt_complex *factors, size_t n)
{
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const bt_quad centred = BT_QUAD_AT(x + i) - BT_QUAD_OF(crealf(dc), cimagf(dc));
        const bt_quad factor = BT_QUAD_AT(factors + i);
        BT_QUAD_AT(out + i) = BT_PRODUCT(centred, factor);
    }
    for (; i < n; i++)
        out[i] = (x[i] - dc) * factors[i];
}

void bt_multiply_without_mean(bt_complex *out, const bt_complex *x, const bt_complex *factors,
                              size_t n)
{
    subtract_and_multiply(out, x, (bt_complex)(bt_sum(x, n) / n), factors, n);
}
