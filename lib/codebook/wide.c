/* The beam that carries control frames, before anyone knows a direction.
 *
 * AMCF over all of theta leaves narrow nulls 15 dB deep, which cost it little squared error but
 * would lose every user in them. This design descends on a cost that rises steeply in a null.
 *
 * A UE works out the BS's codewords on its own CPU, and playback on a third. So the descent must
 * converge: steps of a fixed size would be chaotic, and make another beam of each rounding error.
 */
#include "base/random.h"
#include "base/vector/design.h"
#include "codebook/quantise.h"

#include <string.h>

enum { STARTS = 4, STEPS = 150 };

/* For up to a quarter turn, by the series. libm's sine is slower, and VOLK's differs by CPU. */
static inline bt_complex small_phasor(double radians)
{
    double cosine = 1;
    double sine = 1;
    for (int power = 16; power > 0; power -= 2) {
        cosine = 1 - cosine * (radians * radians * (1.0 / (power * (power - 1))));
        sine = 1 - sine * (radians * radians * (1.0 / (power * (power + 1))));
    }
    return (float)cosine + I * (float)(sine * radians);
}

typedef struct {
    float softness;
    float rate;
    float momentum;
} descent;

/* One step down the sum of (power + softness)^-3. `turns` holds each element's last, in radians. */
static void descend(beamtrain_designer *designer, descent step, float *turns, bt_complex *codeword)
{
    bt_designer_to_pattern(designer, codeword);
    const float total_weight =
        bt_stress_nulls(designer->grid.frequency, designer->grid.size, step.softness);
    bt_complex *slope = designer->beams.time;
    bt_designer_from_pattern(designer, slope);
    bt_multiply_conjugate(slope, slope, codeword, designer->antennas);

    const size_t antennas = designer->antennas;
    const float *slopes = (const float *)slope + 1; /* the imaginary parts */
    const float scale = step.rate * designer->span / total_weight;
    for (size_t n = 0; n < antennas; n++) {
        const float turn = step.momentum * turns[n] + scale * slopes[2 * n];
        turns[n] = BT_MIN(BT_MAX(turn, -1), 1);
    }
    for (size_t n = 0; n < antennas; n++)
        codeword[n] *= small_phasor(turns[n]);
}

static float weakest_power(beamtrain_designer *designer, const bt_complex *codeword)
{
    bt_designer_to_pattern(designer, codeword);
    return bt_least_power(designer->grid.frequency, designer->grid.size);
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
        float turns[BEAMTRAIN_MAX_ANTENNAS] = {0};
        for (int step = STEPS; step > 0; step--) {
            const double heat = pow((double)step / STEPS, 2);
            descend(designer, (descent){0.02 + heat, 0.03 + 0.6 * heat, 0.85}, turns, candidate);
        }
        const float power = weakest_power(designer, candidate);
        if (power > best_power * (1 + BT_TIE)) {
            best_power = power;
            memcpy(codeword, candidate, antennas * sizeof *codeword);
        }
    }
    bt_designer_set_modulus(designer, codeword);
}

static void adapt(beamtrain_designer *designer, bt_complex *codeword)
{
    float turns[BEAMTRAIN_MAX_ANTENNAS];
    memset(turns, 0, designer->antennas * sizeof *turns);
    descend(designer, (descent){.softness = 0.3, .rate = 0.2}, turns, codeword);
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
