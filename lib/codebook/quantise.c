#include "codebook/quantise.h"

#include "base/vector/design.h"

#include <string.h>

enum { COMMON_PHASES = 64 };

/* In steps. It keeps the phases of DFT beams and chirps off the boundaries between levels. */
static const float off_boundary = 0.00618F;

static unsigned count_levels(const beamtrain_designer *designer)
{
    return 1U << designer->phase_bits;
}

static bt_complex level_phasor(const beamtrain_designer *designer, int level)
{
    return designer->levels[(unsigned)level & (count_levels(designer) - 1)];
}

bool beamtrain_designer_set_phase_bits(beamtrain_designer *designer, unsigned bits, bt_error *error)
{
    if (bits > BEAMTRAIN_MAX_PHASE_BITS)
        return bt_refuse(error, "phase bits is %u, and must be at most %d", bits,
                         BEAMTRAIN_MAX_PHASE_BITS);
    bt_complex *levels = bt_part(designer, 1U << bits, sizeof *levels, error);
    if (!levels)
        return false;
    bt_free(designer->levels);
    designer->levels = levels;
    designer->phase_bits = bits;
    bt_phase_ramp(levels, 0, bt_phase_step(designer), count_levels(designer));
    return true;
}

double bt_phase_step(const beamtrain_designer *designer)
{
    return 2 * M_PI / count_levels(designer);
}

/* The whole part of each is the nearest level. */
static void find_positions(const beamtrain_designer *designer, const bt_complex *z,
                           float *positions)
{
    bt_phases_in_steps(positions, z, designer->antennas, count_levels(designer),
                       0.5F + off_boundary);
}

void bt_nearest_levels(const beamtrain_designer *designer, const bt_complex *z, bt_complex *phasors)
{
    float positions[BEAMTRAIN_MAX_ANTENNAS];
    find_positions(designer, z, positions);
    for (size_t n = 0; n < designer->antennas; n++)
        phasors[n] = level_phasor(designer, (int)positions[n]);
}

void bt_quantise_nearest(const beamtrain_designer *designer, bt_complex *codeword)
{
    if (designer->phase_bits == 0)
        return;
    /* As the common phase turns back through one step, the elements drop a level, group by group.
     */
    double complex group_overlap[COMMON_PHASES] = {0};
    uint8_t group[BEAMTRAIN_MAX_ANTENNAS];
    float positions[BEAMTRAIN_MAX_ANTENNAS];
    find_positions(designer, codeword, positions);
    double complex overlap = 0;
    for (size_t n = 0; n < designer->antennas; n++) {
        const float position = positions[n];
        const int level = (int)position;
        const bt_complex rounded = sqrtf(bt_power(codeword[n])) * level_phasor(designer, level);
        group[n] = (position - level) * COMMON_PHASES;
        group_overlap[group[n]] += rounded * conjf(codeword[n]);
        overlap += rounded * conjf(codeword[n]);
        codeword[n] = rounded;
    }
    const bt_complex drop = level_phasor(designer, -1);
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

/* Puts on its level every element that is within `reach` radians of one. */
static void capture(const beamtrain_designer *designer, float reach, bt_complex *codeword)
{
    const float modulus = 1 / sqrt(designer->antennas);
    const float slope = tanf(reach);
    bt_complex nearest[BEAMTRAIN_MAX_ANTENNAS];
    bt_nearest_levels(designer, codeword, nearest);
    for (size_t n = 0; n < designer->antennas; n++) {
        const bt_complex offset = codeword[n] * conjf(nearest[n]);
        /* An index and not a branch, which the CPU would guess wrong half the time. */
        const bt_complex choices[] = {
            codeword[n], modulus * (designer->taper ? designer->taper[n] : 1) * nearest[n]};
        codeword[n] = choices[fabsf(cimagf(offset)) <= slope * crealf(offset)];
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
        const bt_complex common = bt_phasor(bt_phase_step(designer) * attempt / goal->attempts);
        memcpy(candidate, unquantised, antennas * sizeof *codeword);
        for (size_t n = 0; n < antennas; n++)
            candidate[n] *= common;
        for (unsigned stage = 1; stage < goal->stages; stage++) {
            capture(designer, bt_phase_step(designer) / 2 * stage / goal->stages, candidate);
            goal->adapt(designer, candidate);
        }
        bt_nearest_levels(designer, candidate, candidate);
        bt_scale(candidate, 1 / sqrt(antennas), antennas);
        bt_designer_taper(designer, candidate);
        const float score = goal->score(designer, candidate);
        if (score > best * (1 + BT_TIE)) {
            best = score;
            memcpy(codeword, candidate, antennas * sizeof *codeword);
        }
    }
}

void beamtrain_design_pencil(beamtrain_designer *designer, double theta, bt_complex *codeword)
{
    beamtrain_steering_vector(designer->antennas, theta, codeword);
    bt_designer_taper(designer, codeword);
    bt_quantise_nearest(designer, codeword);
}
