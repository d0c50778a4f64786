#include "base/vector.h"

#include "base/simd.h"

#include <volk/volk.h>

/* A sum in single precision is good for about this many terms. */
enum { FLOAT_TERMS = 4096 };

/* Sums and searches run in lanes, which the compiler can vectorise with no change to the result. */
enum { LANES = 16 };

/* Lanes that stay in registers, where an array's would go through memory. */
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));

/* For the lengths of codewords, at which VOLK's two chains of additions take twice as long. */
enum { SHORT_DOT = 256 };

BT_VECTORISED static double complex short_dot(const float *a, const float *b, size_t n)
{
    const eight *x = (const eight *)a;
    const eight *y = (const eight *)b;
    eight straight[2] = {{0}};
    eight crossed[2] = {{0}};
    for (size_t i = 0; i < n / 8; i += 2) {
        for (size_t chain = 0; chain < 2; chain++) {
            const eight from = x[i + chain];
            straight[chain] += from * y[i + chain];
            crossed[chain] +=
                (eight){from[1], from[0], from[3], from[2], from[5], from[4], from[7], from[6]} *
                y[i + chain];
        }
    }
    const eight re = straight[0] + straight[1];
    const eight im = crossed[0] + crossed[1];
    const eight pairs = (eight){re[0], im[0], re[2], im[2], re[4], im[4], re[6], im[6]} +
                        (eight){re[1], im[1], re[3], im[3], re[5], im[5], re[7], im[7]} *
                            (eight){1, -1, 1, -1, 1, -1, 1, -1};
    return __builtin_complex((double)((pairs[0] + pairs[4]) + (pairs[2] + pairs[6])),
                             (double)((pairs[1] + pairs[5]) + (pairs[3] + pairs[7])));
}

double complex bt_dot_conjugate(const bt_complex *a, const bt_complex *b, size_t n)
{
    if (n <= SHORT_DOT && 2 * n % LANES == 0)
        return short_dot((const float *)a, (const float *)b, 2 * n);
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

/* A dot product would spend half its time on the imaginary part. */
BT_VECTORISED static float sum_of_squares(const float *parts, size_t n)
{
    eight chains[4] = {{0}};
    size_t done = 0;
    for (; done + 32 <= n; done += 32) {
        const eight *x = (const eight *)(parts + done);
        for (size_t chain = 0; chain < 4; chain++)
            chains[chain] += x[chain] * x[chain];
    }
    const eight all = (chains[0] + chains[1]) + (chains[2] + chains[3]);
    float sum = ((all[0] + all[4]) + (all[2] + all[6])) + ((all[1] + all[5]) + (all[3] + all[7]));
    for (; done < n; done++)
        sum += parts[done] * parts[done];
    return sum;
}

double bt_energy(const bt_complex *x, size_t n)
{
    double sum = 0;
    for (size_t done = 0; done < n; done += FLOAT_TERMS)
        sum += sum_of_squares((const float *)(x + done), 2 * BT_MIN(FLOAT_TERMS, n - done));
    return sum;
}

BT_VECTORISED static double complex sum_in_lanes(const float *parts, size_t n)
{
    eight chains[4] = {{0}};
    size_t done = 0;
    for (; done + 32 <= n; done += 32)
        for (size_t chain = 0; chain < 4; chain++)
            chains[chain] += ((const eight *)(parts + done))[chain];
    const eight all = (chains[0] + chains[1]) + (chains[2] + chains[3]);
    double complex sum =
        ((all[0] + all[4]) + (all[2] + all[6])) + I * ((all[1] + all[5]) + (all[3] + all[7]));
    for (; done < n; done += 2)
        sum += parts[done] + I * parts[done + 1];
    return sum;
}

double complex bt_sum(const bt_complex *x, size_t n)
{
    double complex sum = 0;
    for (size_t done = 0; done < n; done += FLOAT_TERMS)
        sum += sum_in_lanes((const float *)(x + done), 2 * BT_MIN(FLOAT_TERMS, n - done));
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

BT_VECTORISED static void add_scaled(bt_complex *restrict sum, const bt_complex *restrict x,
                                     const bt_complex *factor, size_t n)
{
    const bt_complex scale = *factor;
    for (size_t i = 0; i < n; i++)
        sum[i] += x[i] * scale;
}

void bt_add_scaled(bt_complex *sum, const bt_complex *x, const bt_complex *factor, size_t n)
{
    add_scaled(sum, x, factor, n); /* VOLK has this only with x conjugated */
}

void bt_add_scaled_conjugate(bt_complex *sum, const bt_complex *x, const bt_complex *factor,
                             size_t n)
{
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_x2_s32fc_multiply_conjugate_add2_32fc_u(sum, sum, x, factor, n);
#else
    volk_32fc_x2_s32fc_multiply_conjugate_add_32fc_u(sum, sum, x, *factor, n);
#endif
}

void bt_normalise(bt_complex *x, size_t n)
{
    const double energy = bt_energy(x, n);
    if (energy > 0)
        bt_scale(x, 1 / sqrt(energy), n);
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

/* Not VOLK's rotator, whose phase drifts. In double, a million steps lose less than a float can
 * show. */
BT_VECTORISED static void turn_in_lanes(float *parts, double complex first, double complex turn,
                                        size_t n)
{
    enum { WIDTH = LANES / 2 };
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

BT_VECTORISED static float largest(const float *x, size_t n)
{
    float most = x[0];
#pragma omp simd reduction(max : most)
    for (size_t i = 0; i < n; i++)
        most = x[i] > most ? x[i] : most;
    return most;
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

BT_VECTORISED static void subtract_and_multiply(bt_complex *restrict out, const bt_complex *x,
                                                bt_complex dc, const bt_complex *factors, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = (x[i] - dc) * factors[i];
}

void bt_multiply_without_mean(bt_complex *out, const bt_complex *x, const bt_complex *factors,
                              size_t n)
{
    subtract_and_multiply(out, x, (bt_complex)(bt_sum(x, n) / n), factors, n);
}
