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

/* ln(I0(x)·exp(-x)), within 0.07. */
static inline float log_bessel_rest(float x)
{
    return -0.5F * rough_log(1 + x * (1.7F + 6.6F * x) / (1 + x));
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

void bt_add_scaled_parts_plain(float *sum_re, float *sum_im, const float *re, const float *im,
                               bt_complex factor, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double complex product = CMPLX(re[i], im[i]) * factor;
        sum_re[i] += creal(product);
        sum_im[i] += cimag(product);
    }
}

BT_VECTORISED static void add_scaled_parts(float *restrict sum_re, float *restrict sum_im,
                                           const float *re, const float *im, bt_complex factor,
                                           size_t n)
{
    for (size_t i = 0; i < n; i++) {
        sum_re[i] += crealf(factor) * re[i] - cimagf(factor) * im[i];
        sum_im[i] += crealf(factor) * im[i] + cimagf(factor) * re[i];
    }
}

void bt_add_scaled_parts(float *sum_re, float *sum_im, const float *re, const float *im,
                         bt_complex factor, size_t n)
{
    add_scaled_parts(sum_re, sum_im, re, im, factor, n);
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

BT_VECTORISED static void add_evidence(float *restrict correlation, float *restrict log_rest,
                                       const float *re, const float *im, float twice_least,
                                       size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float magnitude = sqrtf(re[i] * re[i] + im[i] * im[i]);
        correlation[i] += magnitude;
        log_rest[i] += log_bessel_rest(twice_least * magnitude);
    }
}

void bt_add_evidence(float *correlation, float *log_rest, const float *re, const float *im,
                     float least_amplitude, size_t n)
{
    add_evidence(correlation, log_rest, re, im, 2 * least_amplitude, n);
}

void bt_log_likelihoods_plain(float *out, const float *correlation, const float *energy,
                              const float *log_rest, float least_amplitude, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double amplitude = fmax((double)correlation[i] / energy[i], least_amplitude);
        out[i] = amplitude * (2 * correlation[i] - amplitude * energy[i]) + log_rest[i];
    }
}

BT_VECTORISED static void log_likelihoods(float *restrict out, const float *correlation,
                                          const float *energies, const float *log_rest, float least,
                                          size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float energy = energies[i] + 1e-20F;
        const float excess = correlation[i] / energy - least;
        const float amplitude = least + 0.5F * (excess + fabsf(excess));
        out[i] = amplitude * (2 * correlation[i] - amplitude * energy) + log_rest[i];
    }
}

void bt_log_likelihoods(float *out, const float *correlation, const float *energy,
                        const float *log_rest, float least_amplitude, size_t n)
{
    log_likelihoods(out, correlation, energy, log_rest, least_amplitude, n);
}

void bt_rough_exponentials_plain(float *x, float highest, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = fmax(exp((double)x[i] - highest), 0x1p-60);
}

BT_VECTORISED static void rough_exponentials(float *x, float highest, size_t n)
{
    for (size_t i = 0; i < n; i++)
        x[i] = rough_exp(x[i] - highest);
}

void bt_rough_exponentials(float *x, float highest, size_t n)
{
    rough_exponentials(x, highest, n);
}
