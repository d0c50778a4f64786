/* Constant-modulus codewords by alternating minimisation (the paper's Algorithm 1). */
#include "base/vector.h"
#include "beams/designer.h"

/* Two hundred more improve the mean squared gain error by under 1%. */
enum { ITERATIONS = 20 };

/* Keeps the pattern's phases and gives it the mask's magnitudes. */
static void impose_mask(beamtrain_designer *designer)
{
    bt_complex *pattern = designer->grid.frequency;
    bt_set_magnitudes(pattern, 1, designer->grid.size);
    for (size_t point = 0; point < designer->grid.size; point++)
        pattern[point] *= designer->mask[point];
}

static void iterate(beamtrain_designer *designer, bt_complex *codeword)
{
    const float modulus = 1 / sqrt(designer->antennas);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        bt_designer_to_pattern(designer, codeword);
        impose_mask(designer);
        bt_designer_from_pattern(designer, codeword);
        bt_set_magnitudes(codeword, modulus, designer->antennas);
    }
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
    /* A grid cell that the beam's edge cuts is wanted in part, so that any width has a mask. */
    const double cell = 2.0 / designer->grid.size;
    for (size_t point = 0; point < designer->grid.size; point++) {
        const double low = -1 + point * cell;
        const double overlap = fmin(low + cell, start + width) - fmax(low, start);
        designer->mask[point] = fmax(overlap, 0) / fmin(cell, width);
    }
    zadoff_chu_start(designer->antennas, start, width, codeword);
    iterate(designer, codeword);
    return true;
}

/* A chirp that walks through the lobes: element n points at their (n + 1/2) / N quantile. */
static void walking_chirp_start(size_t antennas, const bool *covered, size_t count,
                                bt_complex *codeword)
{
    size_t beam = 0;
    size_t covered_below = 0;
    double phase = 0;
    for (size_t n = 0; n < antennas; n++) {
        const double quantile = (n + 0.5) / antennas * count;
        while (!covered[beam] || covered_below + 1 <= quantile)
            covered_below += covered[beam++];
        phase += M_PI * (-1 + 2 * (beam + quantile - covered_below) / antennas);
        codeword[n] = bt_phasor(phase);
    }
}

bool beamtrain_design_phase_only(beamtrain_designer *designer, const bool *covered,
                                 bt_complex *codeword, bt_error *error)
{
    size_t count = 0;
    if (!bt_designer_count_covered(designer, covered, &count, error))
        return false;
    for (size_t point = 0; point < designer->grid.size; point++)
        designer->mask[point] = covered[point / BT_GRID_POINTS_PER_BEAM] ? 1 : 0;
    walking_chirp_start(designer->antennas, covered, count, codeword);
    iterate(designer, codeword);
    return true;
}
