#include "beams/quantise.h"

#include "base/vector.h"

#include <string.h>

enum { COMMON_PHASES = 64 };

/* In steps. It keeps the phases of DFT beams and chirps off the boundaries between levels. */
static const float off_boundary = 0.00618F;

static bt_complex phasor(float radians)
{
    return cosf(radians) + I * sinf(radians);
}

float bt_phase_step(const beamtrain_designer *designer)
{
    return 2 * M_PI / (1U << designer->phase_bits);
}

bt_complex bt_nearest_level(const beamtrain_designer *designer, bt_complex z)
{
    const float step = bt_phase_step(designer);
    return phasor(step * rintf(cargf(z) / step + off_boundary));
}

void bt_quantise_nearest(const beamtrain_designer *designer, bt_complex *codeword)
{
    if (designer->phase_bits == 0)
        return;
    /* As the common phase turns through one step, the elements drop a level, group by group. */
    const float step = bt_phase_step(designer);
    double complex group_overlap[COMMON_PHASES] = {0};
    uint8_t group[BEAMTRAIN_MAX_ANTENNAS];
    double complex overlap = 0;
    for (size_t n = 0; n < designer->antennas; n++) {
        const float position = cargf(codeword[n]) / step - off_boundary;
        const float level = ceilf(position);
        const bt_complex rounded = sqrtf(bt_power(codeword[n])) * phasor(step * level);
        group[n] = BT_MIN((position - level + 1) * COMMON_PHASES, COMMON_PHASES - 1);
        group_overlap[group[n]] += rounded * conjf(codeword[n]);
        overlap += rounded * conjf(codeword[n]);
        codeword[n] = rounded;
    }
    const bt_complex drop = phasor(-step);
    float best = bt_power(overlap);
    size_t dropped = 0;
    for (size_t next = 0; next < COMMON_PHASES; next++) {
        overlap += group_overlap[next] * (drop - 1);
        if (bt_power(overlap) > best * (1 + BT_TIE)) {
            best = bt_power(overlap);
            dropped = next + 1;
        }
    }
    for (size_t n = 0; n < designer->antennas; n++)
        codeword[n] *= group[n] < dropped ? drop : 1;
}

/* Puts on its level every element that is within `reach` steps of one. */
static void capture(const beamtrain_designer *designer, float reach, bt_complex *codeword)
{
    const float step = bt_phase_step(designer);
    const float modulus = 1 / sqrt(designer->antennas);
    for (size_t n = 0; n < designer->antennas; n++) {
        const float position = cargf(codeword[n]) / step;
        if (fabsf(position - rintf(position)) <= reach)
            codeword[n] = modulus * phasor(step * rintf(position));
    }
}

void bt_quantise_towards(beamtrain_designer *designer, const bt_goal *goal, bt_complex *codeword)
{
    if (designer->phase_bits == 0)
        return;
    const size_t antennas = designer->antennas;
    bt_complex unquantised[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex candidate[BEAMTRAIN_MAX_ANTENNAS];
    memcpy(unquantised, codeword, antennas * sizeof *codeword);
    bt_quantise_nearest(designer, codeword);
    float best = goal->score(designer, codeword);
    for (unsigned attempt = 0; attempt < goal->attempts; attempt++) {
        const bt_complex common =
            phasor(bt_phase_step(designer) * (attempt + off_boundary) / goal->attempts);
        for (size_t n = 0; n < antennas; n++)
            candidate[n] = unquantised[n] * common;
        for (unsigned stage = 1; stage < goal->stages; stage++) {
            capture(designer, 0.5F * stage / goal->stages, candidate);
            goal->adapt(designer, candidate);
        }
        capture(designer, 0.5F, candidate);
        const float score = goal->score(designer, candidate);
        if (score > best * (1 + BT_TIE)) {
            best = score;
            memcpy(codeword, candidate, antennas * sizeof *codeword);
        }
    }
}
