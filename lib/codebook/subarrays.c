/* Wide sectors from parts of the array: JOINT (Xiao, He, Xia and Xia, 2016), its successor EJOINT,
 * and plain deactivation.
 *
 * The first two are reconstructions, made without the full text of their papers. JOINT agrees with
 * the closed form in a third party's implementation. EJOINT (Xiao, Dong, Bai, Xia and Xia, 2018)
 * follows the outline by Qi et al. */
#include "base/vector.h"
#include "codebook/quantise.h"

#include <string.h>

void bt_design_subarrays(const beamtrain_designer *designer, unsigned layer, unsigned sector,
                         bool all_on, bt_complex *codeword)
{
    const size_t antennas = designer->antennas;
    const unsigned height = bt_log2(antennas) - layer;
    const size_t subarrays = (size_t)1 << (height + 1) / 2;
    const size_t length = antennas / subarrays;
    const size_t active = all_on || height % 2 == 0 ? subarrays : subarrays / 2;
    const double width = ldexp(2, -(int)layer);
    const double spacing = width / active;

    memset(codeword, 0, antennas * sizeof *codeword);
    double phase = 0;
    for (size_t subarray = 0; subarray < active; subarray++) {
        const double theta = -1 + sector * width + (subarray + 0.5) * spacing;
        bt_phase_ramp(codeword + subarray * length, phase, M_PI * theta, length);
        /* Neighbours add in phase halfway between their directions. */
        phase += M_PI * (length * (theta + spacing / 2) - (length - 1) * spacing / 2);
    }
    bt_normalise(codeword, antennas);
    bt_quantise_nearest(designer, codeword);
}

void bt_design_short_dft(const beamtrain_designer *designer, unsigned layer, unsigned sector,
                         bt_complex *codeword)
{
    const size_t length = (size_t)1 << layer;
    memset(codeword, 0, designer->antennas * sizeof *codeword);
    beamtrain_steering_vector(length, beamtrain_beam_theta(length, sector), codeword);
    bt_quantise_nearest(designer, codeword);
}
