/* Kernels for designing codewords. A pattern is a beam's complex gains in many directions. */
#ifndef BT_VECTOR_DESIGN_H
#define BT_VECTOR_DESIGN_H

#include "base/vector.h"

/* bt_set_magnitudes with a magnitude for each value. */
void bt_impose_magnitudes(bt_complex *x, const float *magnitudes, size_t n);

/* The sum of mask[i]·|pattern[i]|. n is a multiple of 8. */
float bt_mask_overlap(const bt_complex *pattern, const float *mask, size_t n);

/* Each phase as a share of a turn, from 0 to 1 and within 4e-7, times `steps`, plus `offset`. */
void bt_phases_in_steps(float *out, const bt_complex *x, size_t n, float steps, float offset);

/* Weighs each gain by (its power + softness)^-4, and returns the sum of the weights. n is a
 * multiple of 8. */
float bt_stress_nulls(bt_complex *pattern, size_t n, float softness);

float bt_least_power(const bt_complex *x, size_t n);

typedef struct {
    size_t points;
    const float *fills;
    const float *floors;
    const float *spills;
} bt_shape;

/* The sum of fill / (power + floor)^2 + spill·power^2, over pattern + change·wave. */
float bt_shape_cost(const bt_shape *shape, const bt_complex *pattern, const bt_complex *wave,
                    bt_complex change);

#endif
