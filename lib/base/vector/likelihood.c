#include "base/vector/likelihood.h"

#include "base/vector/simd.h"

/* libm's logarithm and exponential do not vectorise. These read a float's own exponent, bend the
 * straight line between powers of two, and are within 1% (or 0.01). */
static inline float rough_log(float x)
{
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float fraction = (bits & 0x7fffff) * 0x1p-23F;
    return (float)M_LN2 * (bits * 0x1p-23F - 127 + 0.346F * fraction * (1 - fraction));
}

/* For x up to 0. */
static inline float rough_exp(float x)
{
    const float above_floor = x * (float)M_LOG2E + 60;
    const float exponent = 0.5F * (above_floor + fabsf(above_floor)) + (127 - 60);
    const float fraction = exponent - (int32_t)exponent;
    const int32_t bits = (exponent - 0.34F * fraction * (1 - fraction)) * 0x1p23F;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* (I0(x)·exp(-x))^-2, whose logarithm this gives within 0.14. */
static inline float bessel_rest_power(float x)
{
    return 1 + x * (1.7F + 6.6F * x) / (1 + x);
}

void bt_add_misfits_plain(float *residues, const float *amplitudes, const float *gains, float heard,
                          float lift, size_t n)
{
    for (size_t i = 0; i < n; i++)
        residues[i] += pow(heard - sqrt(pow((double)amplitudes[i] * gains[i], 2) + lift), 2);
}

BT_VECTORISED static void add_misfits(float *restrict residues, const float *amplitudes,
                                      const float *gains, float heard, float lift, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float signal = amplitudes[i] * gains[i];
        const float off = heard - sqrtf(signal * signal + lift);
        residues[i] += off * off;
    }
}

void bt_add_misfits(float *residues, const float *amplitudes, const float *gains, float heard,
                    float lift, size_t n)
{
    add_misfits(residues, amplitudes, gains, heard, lift, n);
}

void bt_sum_terms_plain(float *re, float *im, float *energy, const bt_term *terms, size_t count,
                        size_t n)
{
    for (size_t i = 0; i < n; i++) {
        double complex sum = 0;
        double power = energy[i];
        for (const bt_term *term = terms; term < terms + count; term++) {
            sum += CMPLX(term->re[i], term->im[i]) * term->factor;
            power += (double)term->powers[i] * term->weight;
        }
        re[i] = creal(sum);
        im[i] = cimag(sum);
        energy[i] = power;
    }
}

/* With the count known to the compiler, the sums stay in registers. */
static inline __attribute__((always_inline)) void add_terms(float *re, float *im, float *energy,
                                                            const bt_term *terms, size_t count,
                                                            bool are_first, size_t n)
{
    bt_term held[4];
    /* Field by field, as they were just written: a wider load would have to wait for them. */
    const volatile bt_term *given = terms;
    for (size_t k = 0; k < count; k++)
        held[k] =
            (bt_term){given[k].re, given[k].im, given[k].powers, given[k].factor, given[k].weight};
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        float x = are_first ? 0 : re[i];
        float y = are_first ? 0 : im[i];
        float power = energy[i];
#pragma GCC unroll 4
        for (size_t k = 0; k < count; k++) {
            x += crealf(held[k].factor) * held[k].re[i] - cimagf(held[k].factor) * held[k].im[i];
            y += crealf(held[k].factor) * held[k].im[i] + cimagf(held[k].factor) * held[k].re[i];
            power += held[k].powers[i] * held[k].weight;
        }
        re[i] = x;
        im[i] = y;
        energy[i] = power;
    }
}

BT_VECTORISED_WIDELY static void sum_terms(float *re, float *im, float *energy,
                                           const bt_term *terms, size_t count, size_t n)
{
    size_t done = count >= 4 ? 4 : 1;
    if (done == 4)
        add_terms(re, im, energy, terms, 4, true, n);
    else
        add_terms(re, im, energy, terms, 1, true, n);
    for (; done + 4 <= count; done += 4)
        add_terms(re, im, energy, terms + done, 4, false, n);
    for (; done < count; done++)
        add_terms(re, im, energy, terms + done, 1, false, n);
}

void bt_sum_terms(float *re, float *im, float *energy, const bt_term *terms, size_t count, size_t n)
{
    sum_terms(re, im, energy, terms, count, n);
}

/* I0(x)·exp(-x) is the mean of exp(x·(cos t - 1)) around a circle. This serves up to x = 100. */
void bt_add_evidence_plain(float *correlation, float *log_rest, const float *re, const float *im,
                           float least_amplitude, size_t n)
{
    const int steps = 32;
    for (size_t i = 0; i < n; i++) {
        const double magnitude = hypot(re[i], im[i]);
        double sum = 0;
        for (int step = 0; step < steps; step++)
            sum += exp(2 * least_amplitude * magnitude * (cos(M_PI * (step + 0.5) / steps) - 1));
        correlation[i] += magnitude;
        log_rest[i] += log(sum / steps);
    }
}

BT_VECTORISED_WIDELY static void add_evidence(float *restrict correlation, float *restrict log_rest,
                                              const float *re, const float *im, float twice_least,
                                              size_t n)
{
    /* In one loop, each value's chain of steps is too long for the CPU to overlap with the next. */
    enum { PIECE = 512 };
    _Alignas(64) float x[PIECE];
    for (size_t done = 0; done < n; done += PIECE) {
        const size_t count = BT_MIN(n - done, PIECE);
        for (size_t i = 0, at = done; i < count; i++, at++) {
            const float magnitude = sqrtf(re[at] * re[at] + im[at] * im[at]);
            correlation[at] += magnitude;
            x[i] = twice_least * magnitude;
        }
        for (size_t i = 0; i < count; i++)
            x[i] = bessel_rest_power(x[i]);
        for (size_t i = 0; i < count; i++)
            log_rest[done + i] += -0.5F * rough_log(x[i]);
    }
}

void bt_add_evidence(float *correlation, float *log_rest, const float *re, const float *im,
                     float least_amplitude, size_t n)
{
    add_evidence(correlation, log_rest, re, im, 2 * least_amplitude, n);
}

float bt_log_likelihoods_plain(float *out, const float *correlation, const float *energy,
                               const float *log_rest, float least_amplitude, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double amplitude = fmax((double)correlation[i] / energy[i], least_amplitude);
        out[i] = amplitude * (2 * correlation[i] - amplitude * energy[i]) + log_rest[i];
    }
    return out[bt_argmax_plain(out, n)];
}

/* Between a float's bits and an integer that is in the same order, either way. Compilers vectorise
 * the maximum of integers. */
static inline int32_t in_order(int32_t bits)
{
    return bits < 0 ? bits ^ INT32_MAX : bits;
}

BT_VECTORISED_WIDELY static float log_likelihoods(float *restrict out, const float *correlation,
                                                  const float *energies, const float *log_rest,
                                                  float least, size_t n)
{
    union {
        float value;
        int32_t bits;
    } each;
    int32_t highest = INT32_MIN;
    for (size_t i = 0; i < n; i++) {
        const float energy = energies[i] + 1e-20F;
        const float excess = correlation[i] / energy - least;
        const float amplitude = least + 0.5F * (excess + fabsf(excess));
        out[i] = each.value = amplitude * (2 * correlation[i] - amplitude * energy) + log_rest[i];
        highest = BT_MAX(highest, in_order(each.bits));
    }
    each.bits = in_order(highest);
    return each.value;
}

float bt_log_likelihoods(float *out, const float *correlation, const float *energy,
                         const float *log_rest, float least_amplitude, size_t n)
{
    return log_likelihoods(out, correlation, energy, log_rest, least_amplitude, n);
}

void bt_rough_exponentials_plain(float *x, float highest, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = fmax(exp((double)x[i] - highest), 0x1p-60);
}

BT_VECTORISED_WIDELY static void rough_exponentials(float *x, float highest, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = rough_exp(x[i] - highest);
}

void bt_rough_exponentials(float *x, float highest, size_t n)
{
    rough_exponentials(x, highest, n);
}
