/* Constant-modulus codewords by alternating minimisation (the paper's Algorithm 1). */
#include "base/random.h"
#include "base/vector/design.h"
#include "codebook/quantise.h"

#include <string.h>

/* Two hundred more improve the mean squared gain error by under 1%. */
enum { ITERATIONS = 20 };

enum { SMALL_ARRAY = 32 };

static const float least_separation = 0.1F;

/* The codeword, of any modulus, whose pattern has this one's phases and the mask's magnitudes. */
static void fit_mask(beamtrain_designer *designer, const bt_complex *codeword, bt_complex *fitted)
{
    bt_complex *pattern = designer->grid.frequency;
    bt_designer_to_pattern(designer, codeword);
    bt_impose_magnitudes(pattern, designer->mask, designer->grid.size);
    bt_designer_from_pattern(designer, fitted);
}

static void iterate(beamtrain_designer *designer, bt_complex *codeword)
{
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        fit_mask(designer, codeword, codeword);
        bt_designer_set_modulus(designer, codeword);
    }
}

/* An iteration with a longer stride. The plain one is too short to leave a phase level. */
static void adapt(beamtrain_designer *designer, bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    bt_complex *fitted = designer->beams.time;
    fit_mask(designer, codeword, fitted);
    const float inertia = 0.2 * creal(bt_dot_conjugate(fitted, codeword, antennas));
    for (size_t n = 0; n < antennas; n++)
        codeword[n] = fitted[n] - inertia * codeword[n];
    bt_designer_set_modulus(designer, codeword);
}

/* By how much of the flat gain the weakest beam centre inside the mask leads the strongest one
 * outside it, in the pattern last made. Training takes wrong turns where this is negative. */
static float separation(const beamtrain_designer *designer)
{
    float weakest = INFINITY;
    float strongest = 0;
    float beams_inside = 0;
    for (size_t beam = 0; beam < designer->antennas; beam++) {
        const size_t left = beam * BT_GRID_POINTS_PER_BEAM + BT_GRID_POINTS_PER_BEAM / 2 - 1;
        const bt_complex *beside_centre = designer->grid.frequency + left;
        const float gain = sqrtf(bt_power(beside_centre[0] + beside_centre[1])) / 2;
        const bool inside = designer->mask[left] > 0 || designer->mask[left + 1] > 0;
        beams_inside += inside;
        weakest = inside ? BT_MIN(weakest, gain) : weakest;
        strongest = inside ? strongest : BT_MAX(strongest, gain);
    }
    if (beams_inside == 0)
        return 1;
    /* A hole in a lobe is worse than a leak, even where nothing outside is stronger. */
    const float flat = sqrtf(designer->antennas / beams_inside);
    return fminf((weakest - strongest) / flat, 4 * weakest / flat - 1);
}

/* A pattern's energy is fixed, so its overlap with the mask rises as the squared gain error falls.
 * Too little separation costs more than any overlap can make up. */
static float merit(beamtrain_designer *designer, const bt_complex *codeword)
{
    bt_designer_to_pattern(designer, codeword);
    const float overlap =
        bt_mask_overlap(designer->grid.frequency, designer->mask, designer->grid.size);
    const float shortfall = least_separation - separation(designer);
    return shortfall > 0 ? -shortfall : overlap;
}

static void design_from_start(beamtrain_designer *designer, bt_complex *codeword)
{
    /* Effort goes where there is most to gain: coarse phase shifters, and small arrays. */
    const bool coarse = designer->phase_bits <= 3;
    const bt_goal goal = {adapt, merit,
                          .attempts = coarse && designer->antennas <= SMALL_ARRAY ? 8 : 1,
                          .stages = coarse ? 24 : 6};
    /* The chirps end with the last live position. */
    memset(codeword + designer->span, 0, (designer->antennas - designer->span) * sizeof *codeword);
    bt_designer_taper(designer, codeword);
    iterate(designer, codeword);
    bt_quantise_towards(designer, &goal, codeword);
}

static void zadoff_chu_start(size_t antennas, double start, double width, bt_complex *codeword)
{
    for (size_t n = 1; n <= antennas; n++) {
        const double sweep = width * n * (n + antennas % 2) / (2.0 * antennas);
        codeword[n - 1] = bt_phasor(M_PI * (sweep + n * start));
    }
}

bool beamtrain_design_amcf(beamtrain_designer *designer, double start, double width,
                           bt_complex *codeword, bt_error *error)
{
    const double rounding = 1e-9;
    if (!(width > 0 && start >= -1 - rounding && start + width <= 1 + rounding))
        return bt_refuse(error, "start %g and width %g do not give a range of theta within -1 to 1",
                         start, width);
    /* A grid sector that the beam's edge cuts is wanted in part, so that any width has a mask. */
    const double sector = 2.0 / designer->grid.size;
    for (size_t point = 0; point < designer->grid.size; point++) {
        const double low = -1 + point * sector;
        const double overlap = fmin(low + sector, start + width) - fmax(low, start);
        designer->mask[point] = fmax(overlap, 0) / fmin(sector, width);
    }
    zadoff_chu_start(designer->span, start, width, codeword);
    design_from_start(designer, codeword);
    return true;
}

/* A chirp that walks through the lobes: element n points at their (n + 1/2) / N quantile. */
static void walking_chirp_start(const beamtrain_designer *designer, const bool *covered,
                                size_t count, bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    size_t beam = 0;
    size_t covered_below = 0;
    double phase = 0;
    for (size_t n = 0; n < designer->span; n++) {
        const double quantile = (n + 0.5) / designer->span * count;
        while (!covered[beam] || covered_below + 1 <= quantile)
            covered_below += covered[beam++];
        phase += M_PI * (-1 + 2 * (beam + quantile - covered_below) / antennas);
        codeword[n] = bt_phasor(phase);
    }
}

/* The iteration can leave a hole in a lobe, as when evenly spaced lobes make the chirp symmetric.
 * Then it starts again from a shaken chirp. */
static void design_lobes(beamtrain_designer *designer, const bool *covered, size_t count,
                         bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    bt_complex candidate[BEAMTRAIN_MAX_ANTENNAS];
    bt_random random = bt_random_stream(antennas, 0);
    const int starts = antennas <= SMALL_ARRAY ? 8 : 3;
    float best = -INFINITY;
    for (int start = 0; start < starts && best <= 0; start++) {
        walking_chirp_start(designer, covered, count, candidate);
        for (size_t n = 0; n < designer->span && start > 0; n++)
            candidate[n] *= bt_phasor(bt_random_uniform(&random, -0.5, 0.5) * start);
        design_from_start(designer, candidate);
        const float found = merit(designer, candidate);
        if (found > best + BT_TIE) {
            best = found;
            memcpy(codeword, candidate, antennas * sizeof *codeword);
        }
    }
}

static void mask_beams(beamtrain_designer *designer, const bool *covered)
{
    for (size_t point = 0; point < designer->grid.size; point++)
        designer->mask[point] = covered[point / BT_GRID_POINTS_PER_BEAM] ? 1 : 0;
}

bool beamtrain_design_phase_only(beamtrain_designer *designer, const bool *covered,
                                 bt_complex *codeword, bt_error *error)
{
    size_t count = 0;
    if (!bt_designer_count_covered(designer, covered, &count, error))
        return false;
    mask_beams(designer, covered);
    design_lobes(designer, covered, count, codeword);
    return true;
}

/* From the phase-only codeword, the same iteration with the magnitudes left free. */
void bt_design_free_lobes(beamtrain_designer *designer, const bool *covered, bt_complex *codeword)
{
    beamtrain_design_phase_only(designer, covered, codeword, NULL);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        fit_mask(designer, codeword, codeword);
        for (size_t n = 0; n < designer->antennas; n++)
            codeword[n] *= designer->taper[n] > 0;
        bt_normalise(codeword, designer->antennas);
    }
    bt_quantise_nearest(designer, codeword);
}

void bt_design_phase_only_like(beamtrain_designer *designer, const bool *covered,
                               bt_complex *codeword)
{
    size_t count = 0;
    bt_designer_count_covered(designer, covered, &count, NULL);
    bt_designer_to_pattern(designer, codeword);
    mask_beams(designer, covered);
    for (size_t point = 0; point < designer->grid.size; point++)
        designer->mask[point] *= sqrtf(bt_power(designer->grid.frequency[point]));
    design_lobes(designer, covered, count, codeword);
}
