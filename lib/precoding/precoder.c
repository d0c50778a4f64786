/* Who is served, and on which beam. Users come in from the strongest down. */
#include "precoding/precoder.h"

#include <string.h>

/* Steering vectors overlap this much in power when three quarters of a beam apart. */
static const double shared_overlap = 0.1;

beamtrain_precoder *beamtrain_precoder_create(const beamtrain_precoder_config *config,
                                              bt_error *error)
{
    beamtrain_precoder *precoder = bt_allocate(1, sizeof *precoder, error);
    if (precoder)
        precoder->config = *config;
    return precoder;
}

void beamtrain_precoder_destroy(beamtrain_precoder *precoder)
{
    bt_free(precoder);
}

static bool check(const beamtrain_effective_channel *channel, bt_error *error)
{
    if (channel->users < 1 || channel->users > BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "users is %zu, and must be from 1 to %d", channel->users,
                         BEAMTRAIN_MAX_USERS);
    if (channel->beams < channel->users)
        return bt_refuse(error, "%zu users need a beam each, and there are %zu", channel->users,
                         channel->beams);
    for (size_t i = 0; i < channel->users * channel->beams; i++)
        if (!isfinite(bt_power(channel->gains[i])))
            return bt_refuse(error, "the gain of user %zu from beam %zu is not finite",
                             i / channel->beams, i % channel->beams);
    for (size_t beam = 0; beam < channel->beams; beam++)
        if (!(fabs(creal(bt_overlap(channel, beam, beam)) - 1) < 1e-3))
            return bt_refuse(error, "codeword %zu does not have unit norm", beam);
    return true;
}

static void rank_users(const beamtrain_effective_channel *channel, size_t *order)
{
    float powers[BEAMTRAIN_MAX_USERS];
    for (size_t user = 0; user < channel->users; user++)
        powers[user] = bt_power(bt_gain(channel, user, user));
    for (size_t rank = 0; rank < channel->users; rank++) {
        order[rank] = bt_argmax(powers, channel->users);
        powers[order[rank]] = -1;
    }
}

static bool is_taken(const bt_zero_forcing *forcing, size_t beam)
{
    for (size_t i = 0; i < forcing->streams; i++)
        if (bt_power(bt_overlap(forcing->channel, forcing->beams[i], beam)) > shared_overlap)
            return true;
    return false;
}

static bool has_free_chain(const beamtrain_precoder *precoder)
{
    return precoder->config.chains == 0 || precoder->forcing.streams < precoder->config.chains;
}

static double total_rate(const double *costs, size_t streams)
{
    double sum = 0;
    for (size_t i = 0; i < streams; i++)
        sum += log1p(1 / costs[i]);
    return sum;
}

static void drop_last(bt_zero_forcing *forcing)
{
    const size_t kept = forcing->streams - 1;
    bt_new_stream stream;
    for (forcing->streams = 0; forcing->streams < kept; bt_zero_forcing_add(forcing, &stream))
        bt_zero_forcing_try(forcing, forcing->users[forcing->streams],
                            forcing->beams[forcing->streams], &stream);
}

static beamtrain_service admit_on_own_beam(beamtrain_precoder *precoder, size_t user)
{
    bt_zero_forcing *forcing = &precoder->forcing;
    bt_new_stream stream;
    if (bt_power(bt_gain(forcing->channel, user, user)) == 0)
        return BEAMTRAIN_SILENT;
    if (!precoder->keeps_last && is_taken(forcing, user))
        return BEAMTRAIN_SHARES_BEAM;
    if (!has_free_chain(precoder))
        return BEAMTRAIN_NO_CHAIN;
    /* Typically one whose training failed, and who hears the others' beams above its own. */
    if (!bt_zero_forcing_try(forcing, user, user, &stream) ||
        (!precoder->keeps_last && total_rate(stream.costs, forcing->streams + 1) <
                                      total_rate(forcing->costs, forcing->streams)))
        return BEAMTRAIN_INSEPARABLE;
    bt_zero_forcing_add(forcing, &stream);
    if (!precoder->keeps_last || precoder->keeps_last(precoder))
        return BEAMTRAIN_SERVED;
    drop_last(forcing);
    return BEAMTRAIN_INSEPARABLE;
}

/* The user's own, if it hears no free beam. */
static size_t next_best_beam(const bt_zero_forcing *forcing, size_t user)
{
    size_t best = user;
    float best_power = 0;
    for (size_t beam = 0; beam < forcing->channel->beams; beam++) {
        const float power = bt_power(bt_gain(forcing->channel, user, beam));
        if (power > best_power && !is_taken(forcing, beam)) {
            best = beam;
            best_power = power;
        }
    }
    return best;
}

/* Directions between beams may be close and yet separable, so staying is tried too. */
static beamtrain_service settle_shared_beam(bt_zero_forcing *forcing, size_t user)
{
    const size_t choices[] = {user, next_best_beam(forcing, user)};
    bt_new_stream streams[BT_COUNT(choices)];
    const bt_new_stream *best = NULL;
    double best_rate = total_rate(forcing->costs, forcing->streams);
    for (size_t i = 0; i < BT_COUNT(choices); i++) {
        if (!bt_zero_forcing_try(forcing, user, choices[i], &streams[i]))
            continue;
        const double rate = total_rate(streams[i].costs, forcing->streams + 1);
        if (rate > best_rate) {
            best = &streams[i];
            best_rate = rate;
        }
    }
    if (!best)
        return BEAMTRAIN_SHARES_BEAM;
    bt_zero_forcing_add(forcing, best);
    return best->beam == user ? BEAMTRAIN_SERVED : BEAMTRAIN_MOVED;
}

void bt_precoder_weigh(const beamtrain_precoder *precoder, beamtrain_allocation *allocations,
                       bt_complex *weights)
{
    const bt_zero_forcing *forcing = &precoder->forcing;
    const size_t beams = forcing->channel->beams;
    double snrs[BEAMTRAIN_MAX_USERS] = {0};
    double powers[BEAMTRAIN_MAX_USERS];
    for (size_t j = 0; j < forcing->streams; j++) {
        snrs[j] = 1 / forcing->costs[j];
        powers[j] = 1;
    }
    if (precoder->config.water_filling)
        beamtrain_water_fill(forcing->streams, snrs, forcing->streams, powers);
    memset(weights, 0, forcing->channel->users * beams * sizeof *weights);
    for (size_t j = 0; j < forcing->streams; j++) {
        const size_t user = forcing->users[j];
        allocations[user].beam = forcing->beams[j];
        allocations[user].power = powers[j];
        for (size_t i = 0; i < forcing->streams; i++)
            weights[user * beams + forcing->beams[i]] =
                forcing->inverse[i][j] * sqrt(powers[j] * snrs[j]);
    }
}

void bt_precoder_admit(beamtrain_precoder *precoder, const beamtrain_effective_channel *channel,
                       beamtrain_allocation *allocations)
{
    precoder->forcing.channel = channel;
    precoder->forcing.streams = 0;
    size_t order[BEAMTRAIN_MAX_USERS] = {0};
    rank_users(channel, order);
    const size_t *end = order + channel->users;
    for (const size_t *user = order; user < end; user++)
        allocations[*user] = (beamtrain_allocation){admit_on_own_beam(precoder, *user), *user, 0};
    for (const size_t *user = order; user < end; user++)
        if (allocations[*user].service == BEAMTRAIN_SHARES_BEAM && has_free_chain(precoder))
            allocations[*user].service = settle_shared_beam(&precoder->forcing, *user);
}

bool beamtrain_precode(beamtrain_precoder *precoder, const beamtrain_effective_channel *channel,
                       beamtrain_allocation *allocations, bt_complex *weights, bt_error *error)
{
    if (!check(channel, error))
        return false;
    bt_precoder_admit(precoder, channel, allocations);
    bt_precoder_weigh(precoder, allocations, weights);
    return true;
}
