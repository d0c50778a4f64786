/* Complex arithmetic. This and the headers in vector/ are the one layer that calls VOLK or is
 * vectorised by hand. C only. */
#ifndef BT_VECTOR_H
#define BT_VECTOR_H

#include "base/base.h"

#include <complex.h>
#include <math.h>

static inline float bt_power(bt_complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* exp(j·radians), from libm in double: the sine in VOLK 2.5 has the wrong sign below -pi. */
static inline double complex bt_exp_j(double radians)
{
    return __builtin_complex(cos(radians), sin(radians));
}

static inline bt_complex bt_phasor(double radians)
{
    return (bt_complex)bt_exp_j(radians);
}

/* A power ratio in dB, floored so that silence stays finite. */
static inline double bt_to_db(double ratio)
{
    return 10 * log10(fmax(ratio, 1e-30));
}

static inline double bt_from_db(double db)
{
    return pow(10, db / 10);
}

/* The sum of a[i]·conj(b[i]). Its bits do not depend on where a and b lie in memory. */
double complex bt_dot_conjugate(const bt_complex *a, const bt_complex *b, size_t n);
double bt_energy(const bt_complex *x, size_t n);
double complex bt_sum(const bt_complex *x, size_t n);

/* out[k] is that sum for x and row k of rows[count][n], to the bit. */
void bt_dot_rows(bt_complex *out, const bt_complex *x, const bt_complex *rows, size_t count,
                 size_t n);

/* Element by element. out may be an input. */
void bt_multiply(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n);
void bt_multiply_conjugate(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n);
void bt_powers(float *out, const bt_complex *x, size_t n);
void bt_scale(bt_complex *x, float factor, size_t n);

/* sum[i] += x[i]·factor. They must not overlap. */
void bt_add_scaled(bt_complex *sum, const bt_complex *x, const bt_complex *factor, size_t n);

/* For real values: sum[i] += x[i]·weight, the sum of a[i]·b[i], and the sum of x[i]. */
void bt_add_weighted(float *sum, const float *x, float weight, size_t n);
float bt_dot_real(const float *a, const float *b, size_t n);
float bt_sum_real(const float *x, size_t n);

/* Scales x to unit norm. Zeros stay zeros. */
void bt_normalise(bt_complex *x, size_t n);

/* Keeps each phase and sets the magnitude. Zero, which has no phase, is given phase 0. */
void bt_set_magnitudes(bt_complex *x, float magnitude, size_t n);

/* out[i] = exp(j·(start + step·i)), in radians. */
void bt_phase_ramp(bt_complex *out, double start, double step, size_t n);

/* n is at least 1. */
float bt_largest(const float *x, size_t n);

/* The first of the largest values, or magnitudes. */
size_t bt_argmax(const float *x, size_t n);
size_t bt_strongest(const bt_complex *x, size_t n);

/* out[i] = (x[i] - the mean of x)·factors[i]. out must not overlap them. */
void bt_multiply_without_mean(bt_complex *out, const bt_complex *x, const bt_complex *factors,
                              size_t n);

#endif
