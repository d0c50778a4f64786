#include "precoding/zero_forcing.h"

#include <string.h>

/* Gains have single precision. A difference below this share of its terms is rounding. */
static const double resolution = 1e-5;

static double norm(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

double complex bt_overlap(const beamtrain_effective_channel *channel, size_t beam, size_t other)
{
    return bt_dot_conjugate(channel->codewords + beam * channel->antennas,
                            channel->codewords + other * channel->antennas, channel->antennas);
}

/* The Schur complement of the new corner, and the two vectors that lead to it. */
static bool find_remainder(const bt_zero_forcing *forcing, bt_new_stream *stream)
{
    const beamtrain_effective_channel *channel = forcing->channel;
    stream->remainder = bt_gain(channel, stream->user, stream->beam);
    stream->remainder += forcing->regularised ? 1 / stream->remainder : 0;
    double scale = norm(stream->remainder);
    memset(stream->leaks, 0, forcing->streams * sizeof *stream->leaks);
    for (size_t i = 0; i < forcing->streams; i++) {
        const double complex heard = bt_gain(channel, stream->user, forcing->beams[i]);
        double complex cancelling = 0;
        for (size_t j = 0; j < forcing->streams; j++) {
            cancelling +=
                forcing->inverse[i][j] * bt_gain(channel, forcing->users[j], stream->beam);
            stream->leaks[j] += heard * forcing->inverse[i][j];
        }
        stream->cancelling[i] = cancelling;
        stream->remainder -= heard * cancelling;
        scale += norm(heard * cancelling);
    }
    return norm(stream->remainder) > resolution * resolution * scale;
}

/* The imitation less the new beam reaches only the new user. Each old stream adds enough of that
 * difference to cancel its leak. */
static bool find_costs(const bt_zero_forcing *forcing, bt_new_stream *stream)
{
    const size_t count = forcing->streams;
    double complex projections[BEAMTRAIN_MAX_USERS]; /* of the difference on each old beam */
    double energy = 1;
    double scale = 1;
    for (size_t i = 0; i < count; i++) {
        stream->overlaps[i] = bt_overlap(forcing->channel, forcing->beams[i], stream->beam);
        projections[i] = -stream->overlaps[i];
        for (size_t j = 0; j < count; j++)
            projections[i] += forcing->overlaps[i][j] * stream->cancelling[j];
        energy += creal(conj(stream->cancelling[i]) * (projections[i] - stream->overlaps[i]));
        scale += norm(stream->cancelling[i]);
    }
    bool sound = energy > resolution * scale;
    for (size_t j = 0; j < count; j++) {
        double complex shared = 0;
        for (size_t i = 0; i < count; i++)
            shared += conj(forcing->inverse[i][j]) * projections[i];
        const double complex amount = stream->leaks[j] / stream->remainder;
        stream->costs[j] = forcing->costs[j] + 2 * creal(amount * shared) + norm(amount) * energy;
        sound &= stream->costs[j] > resolution * forcing->costs[j];
    }
    stream->costs[count] = energy / norm(stream->remainder);
    return sound;
}

bool bt_zero_forcing_try(const bt_zero_forcing *forcing, size_t user, size_t beam,
                         bt_new_stream *stream)
{
    stream->user = user;
    stream->beam = beam;
    return forcing->streams < forcing->channel->antennas && find_remainder(forcing, stream) &&
           find_costs(forcing, stream);
}

void bt_zero_forcing_add(bt_zero_forcing *forcing, const bt_new_stream *stream)
{
    const size_t last = forcing->streams++;
    const double complex corner = 1 / stream->remainder;
    for (size_t i = 0; i < last; i++) {
        for (size_t j = 0; j < last; j++)
            forcing->inverse[i][j] += stream->cancelling[i] * corner * stream->leaks[j];
        forcing->inverse[i][last] = -stream->cancelling[i] * corner;
        forcing->inverse[last][i] = -stream->leaks[i] * corner;
        forcing->overlaps[i][last] = stream->overlaps[i];
        forcing->overlaps[last][i] = conj(stream->overlaps[i]);
    }
    forcing->inverse[last][last] = corner;
    forcing->overlaps[last][last] = 1;
    forcing->users[last] = stream->user;
    forcing->beams[last] = stream->beam;
    memcpy(forcing->costs, stream->costs, forcing->streams * sizeof *forcing->costs);
}
