/* The BS's multi-lobe codeword as the paper prints it: a phased sum of DFT beams. */
#include "base/vector.h"
#include "codebook/quantise.h"

bool bt_design_ideal(beamtrain_designer *designer, const bool *covered, bt_complex *codeword,
                     bt_error *error)
{
    const size_t antennas = designer->antennas;
    size_t count = 0;
    if (!bt_designer_count_covered(designer, covered, &count, error))
        return false;
    for (size_t beam = 0; beam < antennas; beam++)
        designer->beams.frequency[beam] = covered[beam] ? designer->beam_phases[beam] : 0;
    bt_fft_inverse(&designer->beams);
    bt_multiply(codeword, designer->beams.time, designer->beam_twist, antennas);
    bt_scale(codeword, 1 / sqrt((double)antennas * count), antennas); /* the beams are orthogonal */
    return true;
}

bool beamtrain_design_multilobe(beamtrain_designer *designer, const bool *covered,
                                bt_complex *codeword, bt_error *error)
{
    if (!bt_design_ideal(designer, covered, codeword, error))
        return false;
    bt_quantise_nearest(designer, codeword);
    return true;
}
