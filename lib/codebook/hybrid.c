/* Codewords for several RF chains, each behind its own phase shifters.
 *
 * Two phasors of fixed lengths reach every point of a ring, so chains are fitted two at a time,
 * each pair to what the pairs before it missed. */
#include "base/vector.h"
#include "codebook/quantise.h"

#include <string.h>

enum { REFINEMENTS = 12 };

typedef struct {
    bt_complex digital[2];
    bt_complex analog[2][BEAMTRAIN_MAX_ANTENNAS];
    double missed; /* energy */
} chain_pair;

/* A miss is a small difference of large values, so its ties are wider than a score's. */
static bool clearly_less(double miss, double other)
{
    return miss < other * (1 - 100 * BT_TIE);
}

static bt_complex pair_output(const chain_pair *pair, size_t n)
{
    return pair->digital[0] * pair->analog[0][n] + pair->digital[1] * pair->analog[1][n];
}

/* The two chains' outputs and the wanted value form a triangle, which is laid on one side (1 or -1)
 * of the wanted value. The second chain makes up for the rounding of the first. */
static void lay_triangles(const beamtrain_designer *designer, const bt_complex *target, float side,
                          chain_pair *pair)
{
    const bt_complex first = pair->digital[0];
    const bt_complex second = pair->digital[1];
    float powers[BEAMTRAIN_MAX_ANTENNAS];
    bt_powers(powers, target, designer->antennas);
    for (size_t n = 0; n < designer->antennas; n++) {
        /* The law of cosines, with both parts scaled by twice the product of the two sides. */
        const float along = powers[n] + bt_power(first) - bt_power(second);
        const float across_squared = 4 * powers[n] * bt_power(first) - along * along;
        pair->analog[0][n] =
            target[n] * conjf(first) * CMPLXF(along, side * sqrtf(BT_MAX(across_squared, 0)));
    }
    bt_nearest_levels(designer, pair->analog[0], pair->analog[0]);
    for (size_t n = 0; n < designer->antennas; n++)
        pair->analog[1][n] = (target[n] - first * pair->analog[0][n]) * conjf(second);
    bt_nearest_levels(designer, pair->analog[1], pair->analog[1]);
}

/* The power by which the pair misses each element. */
static void find_misses(size_t antennas, const bt_complex *target, const chain_pair *pair,
                        float *misses)
{
    bt_complex errors[BEAMTRAIN_MAX_ANTENNAS];
    for (size_t n = 0; n < antennas; n++)
        errors[n] = target[n] - pair_output(pair, n);
    bt_powers(misses, errors, antennas);
}

static void fit_analog(const beamtrain_designer *designer, const bt_complex *target,
                       chain_pair *pair)
{
    chain_pair mirrored;
    memcpy(mirrored.digital, pair->digital, sizeof pair->digital);
    lay_triangles(designer, target, 1, pair);
    lay_triangles(designer, target, -1, &mirrored);
    float misses[2][BEAMTRAIN_MAX_ANTENNAS];
    find_misses(designer->antennas, target, pair, misses[0]);
    find_misses(designer->antennas, target, &mirrored, misses[1]);
    /* An index and not a branch, which the CPU would guess wrong half the time. */
    const chain_pair *const choices[] = {pair, &mirrored};
    for (size_t n = 0; n < designer->antennas; n++) {
        const chain_pair *better = choices[clearly_less(misses[1][n], misses[0][n])];
        pair->analog[0][n] = better->analog[0][n];
        pair->analog[1][n] = better->analog[1][n];
    }
}

/* Least squares. Parallel columns leave the second chain nothing to add. */
static void fit_digital(size_t antennas, const bt_complex *target, chain_pair *pair)
{
    const double complex cross =
        bt_dot_conjugate(pair->analog[1], pair->analog[0], antennas) / antennas;
    const double complex first = bt_dot_conjugate(target, pair->analog[0], antennas) / antennas;
    const double complex second = bt_dot_conjugate(target, pair->analog[1], antennas) / antennas;
    const double independence = 1 - creal(cross * conj(cross));
    pair->digital[1] = independence > 1e-4 ? (second - conj(cross) * first) / independence : 0;
    pair->digital[0] = first - cross * pair->digital[1];
}

static void refine(const beamtrain_designer *designer, const bt_complex *target, chain_pair *pair)
{
    fit_analog(designer, target, pair);
    fit_digital(designer->antennas, target, pair);
    float misses[BEAMTRAIN_MAX_ANTENNAS];
    find_misses(designer->antennas, target, pair, misses);
    pair->missed = 0;
    for (size_t n = 0; n < designer->antennas; n++)
        pair->missed += misses[n];
}

static bool keep_better(const chain_pair *candidate, chain_pair *best)
{
    const bool better = clearly_less(candidate->missed, best->missed);
    if (better)
        *best = *candidate;
    return better;
}

static void fit_quantised_pair(const beamtrain_designer *designer, const bt_complex *target,
                               float peak, chain_pair *best)
{
    /* A ring that stops short of the few largest elements has finer steps for the many small. So
     * have chains whose levels interleave. Both turns are in steps. */
    static const float reaches[] = {1, 0.85F, 0.7F};
    static const float common_turns[] = {0, 0.5F};
    static const float offsets[] = {0, 0.1F, 0.2F, 0.3F};
    const double step = bt_phase_step(designer);
    chain_pair candidate = {.missed = INFINITY};
    *best = candidate;
    for (size_t r = 0; r < BT_COUNT(reaches); r++) {
        for (size_t c = 0; c < BT_COUNT(common_turns); c++) {
            for (size_t o = 0; o < BT_COUNT(offsets); o++) {
                candidate.digital[0] = reaches[r] * peak / 2 * bt_phasor(common_turns[c] * step);
                candidate.digital[1] = candidate.digital[0] * bt_phasor(offsets[o] * step);
                refine(designer, target, &candidate);
                keep_better(&candidate, best);
            }
        }
    }
    candidate = *best;
    for (int refinement = 0; refinement < REFINEMENTS; refinement++) {
        refine(designer, target, &candidate);
        if (!keep_better(&candidate, best))
            break;
    }
}

static void fit_pair(const beamtrain_designer *designer, const bt_complex *target, chain_pair *pair)
{
    float peak = 1e-18F;
    for (size_t n = 0; n < designer->antennas; n++)
        peak = fmaxf(peak, sqrtf(bt_power(target[n])));
    if (designer->phase_bits > 0) {
        fit_quantised_pair(designer, target, peak, pair);
        return;
    }
    pair->digital[0] = pair->digital[1] = peak / 2;
    for (size_t n = 0; n < designer->antennas; n++) {
        const double spread = acos(fmin(cabsf(target[n]) / peak, 1));
        pair->analog[0][n] = bt_phasor(cargf(target[n]) + spread);
        pair->analog[1][n] = bt_phasor(cargf(target[n]) - spread);
    }
}

/* The last of an odd number of chains. */
static void fit_single(const beamtrain_designer *designer, const bt_complex *target,
                       chain_pair *pair)
{
    const size_t antennas = designer->antennas;
    memcpy(pair->analog[0], target, antennas * sizeof *target);
    bt_set_magnitudes(pair->analog[0], 1, antennas);
    bt_quantise_nearest(designer, pair->analog[0]);
    pair->digital[0] = bt_dot_conjugate(target, pair->analog[0], antennas) / antennas;
    pair->digital[1] = 0;
}

void bt_fit_hybrid(const beamtrain_designer *designer, unsigned chains, bt_complex *analog,
                   bt_complex *digital, bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    bt_complex missing[BEAMTRAIN_MAX_ANTENNAS];
    memcpy(missing, codeword, antennas * sizeof *codeword);
    chain_pair pair = {0};
    for (unsigned chain = 0; chain < chains; chain++) {
        const unsigned member = chain % 2;
        if (member == 0)
            (chain + 1 < chains ? fit_pair : fit_single)(designer, missing, &pair);
        for (size_t n = 0; n < antennas; n++)
            missing[n] -= pair.digital[member] * pair.analog[member][n];
        if (analog)
            memcpy(analog + chain * antennas, pair.analog[member], antennas * sizeof *analog);
        if (digital)
            digital[chain] = pair.digital[member];
    }
    for (size_t n = 0; n < antennas; n++)
        codeword[n] -= missing[n];
    if (digital)
        bt_scale(digital, 1 / sqrt(bt_energy(codeword, antennas)), chains);
    bt_normalise(codeword, antennas);
}

bool beamtrain_design_hybrid(beamtrain_designer *designer, const bool *covered, unsigned chains,
                             bt_complex *analog, bt_complex *digital, bt_complex *codeword,
                             bt_error *error)
{
    if (chains < 1 || chains > BEAMTRAIN_MAX_CHAINS)
        return bt_refuse(error, "chains is %u, and must be from 1 to %d", chains,
                         BEAMTRAIN_MAX_CHAINS);
    /* The ideal codeword's phases alone would put most of the power outside the lobes. */
    if (!(chains == 1 ? beamtrain_design_phase_only : bt_design_ideal)(designer, covered, codeword,
                                                                       error))
        return false;
    bt_fit_hybrid(designer, chains, analog, digital, codeword);
    return true;
}
