/* The zero-forcing precoder of a set of users that grows one at a time.
 *
 * Allocation tries many sets that differ by one user. Bordering the inverse makes each try cost
 * K^2, where a new factorisation would cost K^3. */
#ifndef BT_ZERO_FORCING_H
#define BT_ZERO_FORCING_H

#include <beamtrain/precoding.h>

#include "base/vector.h"

/* Stream i carries users[i] on beams[i]. */
typedef struct {
    const beamtrain_effective_channel *channel;
    bool regularised; /* by the noise, for beams that are matched to their users */
    size_t streams;
    size_t users[BEAMTRAIN_MAX_USERS];
    size_t beams[BEAMTRAIN_MAX_USERS];
    double complex inverse[BEAMTRAIN_MAX_USERS][BEAMTRAIN_MAX_USERS];  /* [beam][user], by stream */
    double complex overlaps[BEAMTRAIN_MAX_USERS][BEAMTRAIN_MAX_USERS]; /* of the codewords */
    double costs[BEAMTRAIN_MAX_USERS]; /* the power that gives each user an SNR of 1 */
} bt_zero_forcing;

/* What one more stream would change. */
typedef struct {
    size_t user;
    size_t beam;
    double complex cancelling[BEAMTRAIN_MAX_USERS]; /* old beams that imitate the new one */
    double complex leaks[BEAMTRAIN_MAX_USERS];      /* of the old streams to the new user */
    double complex remainder; /* what the new user hears of its beam, less that imitation */
    double complex overlaps[BEAMTRAIN_MAX_USERS];
    double costs[BEAMTRAIN_MAX_USERS];
} bt_new_stream;

static inline bt_complex bt_gain(const beamtrain_effective_channel *channel, size_t user,
                                 size_t beam)
{
    return channel->gains[user * channel->beams + beam];
}

/* The inner product of two beams' codewords. */
double complex bt_overlap(const beamtrain_effective_channel *channel, size_t beam, size_t other);

/* False if the effective channel would be singular. */
bool bt_zero_forcing_try(const bt_zero_forcing *forcing, size_t user, size_t beam,
                         bt_new_stream *stream);

/* Takes in the stream of a successful try. */
void bt_zero_forcing_add(bt_zero_forcing *forcing, const bt_new_stream *stream);

#endif
