#include <beamtrain/codewords.h>

#include "base/vector.h"

void beamtrain_steering_vector(size_t antennas, double theta, bt_complex *codeword)
{
    bt_phase_ramp(codeword, 0, M_PI * theta, antennas);
    bt_scale(codeword, 1 / sqrt(antennas), antennas);
}

void beamtrain_gains(size_t antennas, const bt_complex *codeword, const double *thetas, size_t n,
                     float *gains)
{
    for (size_t i = 0; i < n; i++) {
        const double complex turn = cexp(-I * M_PI * thetas[i]);
        double complex sum = 0;
        for (size_t element = antennas; element-- > 0;)
            sum = sum * turn + codeword[element];
        gains[i] = cabs(sum);
    }
}

double beamtrain_beam_theta(size_t beams, size_t beam)
{
    return -1 + (2.0 * beam + 1) / beams;
}

size_t beamtrain_beam_of_theta(size_t beams, double theta)
{
    return (size_t)fmin(fmax(floor((theta + 1) / 2 * beams), 0), beams - 1.0);
}

void beamtrain_element_weights(size_t antennas, const bt_complex *codeword, bt_complex *weights)
{
    for (size_t n = 0; n < antennas; n++)
        weights[n] = conjf(codeword[n]);
}
