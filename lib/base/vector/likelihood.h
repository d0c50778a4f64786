/* Kernels that weigh many directions against what was heard. No two arrays may overlap.
 * schemes/refined/belief.c gives the likelihood that most of them serve. */
#ifndef BT_VECTOR_LIKELIHOOD_H
#define BT_VECTOR_LIKELIHOOD_H

#include "base/vector.h"

/* residues[i] += (heard - sqrt((amplitudes[i]·gains[i])² + lift))² */
void bt_add_misfits(float *residues, const float *amplitudes, const float *gains, float heard,
                    float lift, size_t n);

/* A factor times many values, with their powers. Each part has an array of its own. */
typedef struct {
    const float *re;
    const float *im;
    const float *powers;
    bt_complex factor;
    float weight; /* of the powers */
} bt_term;

/* Sets re and im to the sum of one or more terms, and adds their weighted powers to the energy. */
void bt_sum_terms(float *re, float *im, float *energy, const bt_term *terms, size_t count,
                  size_t n);

/* Adds each magnitude to its correlation. With x twice the least amplitude times that magnitude, it
 * adds ln(I0(x)·exp(-x)) to the rest, within 0.07. */
void bt_add_evidence(float *correlation, float *log_rest, const float *re, const float *im,
                     float least_amplitude, size_t n);

/* a·(2·correlation - a·energy) + log_rest, at the best amplitude a that is not below the least.
 * Returns the highest. */
float bt_log_likelihoods(float *out, const float *correlation, const float *energy,
                         const float *log_rest, float least_amplitude, size_t n);

/* x[i] = exp(x[i] - highest), within 1%. It stops falling at 2^-60, well before products with it
 * could be subnormal, and slow. */
void bt_rough_exponentials(float *x, float highest, size_t n);

#endif
