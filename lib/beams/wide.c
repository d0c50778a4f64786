/* The beam that carries control frames, before anyone knows a direction.
 *
 * AMCF over all of theta leaves narrow nulls 15 dB deep, which cost it little squared error but
 * would lose every user in them. This design descends on a cost that rises steeply in a null. */
#include "base/random.h"
#include "base/simd.h"
#include "base/vector.h"
#include "beams/quantise.h"

#include <string.h>

enum { STARTS = 4, STEPS = 150 };

/* For up to a quarter turn, by the series. Unlike libm's sine, it vectorises. */
static inline bt_complex small_phasor(double radians)
{
    double cosine = 1;
    double sine = 1;
#pragma GCC unroll 8
    for (int power = 16; power > 0; power -= 2) {
        cosine = 1 - cosine * (radians * radians * (1.0 / (power * (power - 1))));
        sine = 1 - sine * (radians * radians * (1.0 / (power * (power + 1))));
    }
    return (float)cosine + I * (float)(sine * radians);
}

/* One step down the sum of (power + softness)^-3, turning no element by more than largest_turn. */
BT_VECTORISED static void descend(beamtrain_designer *designer, bt_complex *codeword,
                                  float softness, double largest_turn)
{
    bt_complex *pattern = designer->grid.frequency;
    bt_designer_to_pattern(designer, codeword);
    for (size_t point = 0; point < designer->grid.size; point++) {
        const float level = bt_power(pattern[point]) + softness;
        pattern[point] *= 1 / (level * level * level * level);
    }
    bt_complex *slope = designer->beams.time;
    bt_designer_from_pattern(designer, slope);
    bt_multiply_conjugate(slope, slope, codeword, designer->antennas);

    const size_t antennas = designer->antennas;
    const float *slopes = (const float *)slope + 1; /* the imaginary parts */
    float steepest = 1e-20F;
#pragma omp simd reduction(max : steepest)
    for (size_t n = 0; n < antennas; n++)
        steepest = BT_MAX(steepest, fabsf(slopes[2 * n]));
#pragma omp simd
    for (size_t n = 0; n < antennas; n++)
        codeword[n] *= small_phasor(largest_turn * slopes[2 * n] / steepest);
}

BT_VECTORISED static float weakest_power(beamtrain_designer *designer, const bt_complex *codeword)
{
    bt_designer_to_pattern(designer, codeword);
    float weakest = INFINITY;
#pragma omp simd reduction(min : weakest)
    for (size_t point = 0; point < designer->grid.size; point++)
        weakest = BT_MIN(weakest, bt_power(designer->grid.frequency[point]));
    return weakest;
}

static void design_unquantised(beamtrain_designer *designer, bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    const size_t span = designer->span;
    /* Two phase shifters always make a null. It does least harm along the array's axis. */
    beamtrain_steering_vector(antennas, 0, codeword);
    bt_designer_taper(designer, codeword);
    if (span <= 2)
        return;

    bt_complex candidate[BEAMTRAIN_MAX_ANTENNAS];
    bt_random random = bt_random_stream(antennas, 0);
    float best_power = 0;
    for (int start = 0; start < STARTS; start++) {
        /* Chirps that overlap their own ends a little. The jitter breaks their symmetry. */
        const double sweep = 1 + start / (4 * sqrt(span));
        for (size_t n = 0; n < antennas; n++)
            candidate[n] =
                bt_phasor(M_PI * sweep * n * n / span + bt_random_uniform(&random, -0.1, 0.1));
        bt_designer_taper(designer, candidate);
        bt_normalise(candidate, antennas);
        for (int step = STEPS; step > 0; step--) {
            const double heat = pow((double)step / STEPS, 2);
            descend(designer, candidate, 0.02 + heat, 0.01 + 0.4 * heat);
        }
        const float power = weakest_power(designer, candidate);
        if (power > best_power) {
            best_power = power;
            memcpy(codeword, candidate, antennas * sizeof *codeword);
        }
    }
    bt_designer_set_modulus(designer, codeword);
}

static void adapt(beamtrain_designer *designer, bt_complex *codeword)
{
    descend(designer, codeword, 0.3, 0.5 * bt_phase_step(designer));
}

void bt_design_wide(beamtrain_designer *designer, double shift, bt_complex *codeword)
{
    if (!designer->has_wide)
        design_unquantised(designer, designer->wide);
    designer->has_wide = true;
    bt_phase_ramp(codeword, 0, M_PI * shift, designer->antennas);
    bt_multiply(codeword, codeword, designer->wide, designer->antennas);
    const bt_goal goal = {adapt, weakest_power, .attempts = 8, .stages = 32};
    bt_quantise_towards(designer, &goal, codeword);
}

void beamtrain_design_wide(beamtrain_designer *designer, bt_complex *codeword)
{
    bt_design_wide(designer, 0, codeword);
}
