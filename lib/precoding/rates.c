#include <beamtrain/precoding.h>

#include "base/vector.h"

double beamtrain_sinr(const beamtrain_effective_channel *channel, const bt_complex *weights,
                      size_t user)
{
    const bt_complex *gains = channel->gains + user * channel->beams;
    double signal = 0;
    double rest = 1;
    for (size_t sent = 0; sent < channel->users; sent++) {
        double complex heard = 0;
        for (size_t beam = 0; beam < channel->beams; beam++)
            heard += (double complex)gains[beam] * weights[sent * channel->beams + beam];
        *(sent == user ? &signal : &rest) += creal(heard * conj(heard));
    }
    return signal / rest;
}

void beamtrain_water_fill(size_t count, const double *snrs, double total_power, double *powers)
{
    /* Floors are measured from the lowest, so that a little power is not lost beside them. */
    double best = 0;
    for (size_t i = 0; i < count; i++)
        best = fmax(best, snrs[i]);
    for (size_t i = 0; i < count; i++)
        powers[i] = snrs[i] > 0 ? 1 / snrs[i] - 1 / best : INFINITY;
    /* The level falls until no more floors come out of the water. */
    double level = total_power;
    for (size_t pass = 0; pass < count; pass++) {
        double volume = total_power;
        size_t covered = 0;
        for (size_t i = 0; i < count; i++) {
            if (powers[i] < level) {
                volume += powers[i];
                covered++;
            }
        }
        if (covered == 0 || volume / covered >= level)
            break;
        level = volume / covered;
    }
    for (size_t i = 0; i < count; i++)
        powers[i] = fmax(level - powers[i], 0);
}
