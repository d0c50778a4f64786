#include "station/period_bs.h"

#include "array/beam_table.h"
#include "station/chains.h"
#include "station/schedule.h"

#include <math.h>

static void steer(bt_period_bs *bs, bt_tick start, const bt_data_span *data)
{
    bt_station *station = bs->station;
    bt_steerer *steerer = &station->steerer;
    const bt_period_plan *plan = &bs->deliveries.plan;
    const bt_beam wide = bt_control_beam(&station->testbed.ends[BT_BS].array, bs->opening.attempt);
    bt_steerer_add(steerer, start - station->air.guard_samples, &wide, BT_TRANSMIT);
    bt_steerer_send(steerer);

    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    for (unsigned chain = 0; chain < steerer->chains; chain++) {
        const bt_beam pencil = bt_beam_pencil(bs->thetas[plan->beam_users[chain % plan->n_beams]]);
        bt_codebook_weights(steerer->codebook, &pencil, weights + chain * steerer->antennas);
    }
    bt_steerer_add_weights(steerer, data->switch_time, weights, BT_TRANSMIT);
    bt_steerer_add(steerer, bt_slots_end(&bs->timeline.downlink), &wide, BT_RECEIVE);
    bt_steerer_send(steerer);
}

static void send_data(bt_period_bs *bs, const bt_data_span *data)
{
    const bt_period_plan *plan = &bs->deliveries.plan;
    const unsigned chains = bs->station->steerer.chains;
    const bt_burst_mix mix = {
        0, {plan->n_streams, bs->station->testbed.data.rule.peak, plan->weights}};
    bt_station_transmit(bs->station, &(bt_burst){.start = data->start,
                                                 .quiet_samples = data->end - data->start,
                                                 .chains = chains,
                                                 .n_mixes = chains > 1,
                                                 .mixes = &mix,
                                                 .n_users = plan->n_streams,
                                                 .users = plan->stream_users});
}

static void send_sounding(bt_period_bs *bs)
{
    const bt_slot_train *train = &bs->timeline.downlink;
    bt_complex weights[BT_SLOTS_PER_CHAIN * BT_MAX_CHAINS * BT_MAX_CHAINS] = {0};
    for (unsigned slot = 0; slot < train->slots; slot++)
        weights[slot * bs->station->steerer.chains + bt_chain_of_slot(train->slots, slot)] = 1;
    bt_chains_send_pilot(bs->station, train, 0, train->slots, weights);
    bs->sounding_slots += train->slots;
}

static bool send_period(bt_period_bs *bs, unsigned attempt)
{
    bt_station *station = bs->station;
    const bt_testbed *testbed = &station->testbed;
    const bt_period_plan *plan = &bs->deliveries.plan;
    const bt_tick start = bt_station_next_opening(station);
    const bt_tick age = start - bs->timeline.downlink.start;
    if (!bt_deliveries_plan(&bs->deliveries, 1e3 * (double)age / testbed->sample_rate_hz))
        return false;

    bt_frame *opening = &bs->opening;
    *opening = (bt_frame){.kind = BT_FRAME_PERIOD,
                          .cell = station->air.cell,
                          .training = opening->training,
                          .attempt = attempt,
                          .fingerprint = station->air.fingerprint,
                          .called = plan->called,
                          .round.index = bs->periods_sent++ % BT_MAX_ROUNDS};
    for (unsigned stream = 0; stream < plan->n_streams; stream++)
        opening->served |= bt_user_bit(plan->stream_users[stream]);
    bt_schedule_period(testbed, plan->n_beams, opening);
    bs->timeline = bt_timeline_of(&station->air, opening, start);
    bs->heard = 0;

    const bt_data_span data = bt_data_after(&station->air, opening, start);
    const unsigned bursts = opening->served ? 3 : 2;
    bt_health_begin_attempt(station, bursts);
    bt_station_send_frame(station, opening, start);
    if (opening->served)
        send_data(bs, &data);
    send_sounding(bs);
    steer(bs, start, &data);
    return true;
}

bool bt_period_bs_begin(bt_period_bs *bs, const bt_roster *roster)
{
    bt_station *station = bs->station = roster->station;
    bs->opening.training = roster->training;
    bs->periods_sent = bs->sounding_slots = 0;
    bt_station_clear_tallies(station);
    bt_users users = 0;
    BT_FOR_EACH_USER (user, roster->invited) {
        bs->thetas[user] = bt_roster_report(roster, user).bs_theta;
        users |= isnan(bs->thetas[user]) ? 0 : bt_user_bit(user);
    }
    bt_deliveries_begin(&bs->deliveries, &station->testbed, users);
    return send_period(bs, 0);
}

void bt_period_bs_take_frame(bt_period_bs *bs, const bt_frame *frame)
{
    const bt_frame *opening = &bs->opening;
    if (frame->kind != BT_FRAME_GAINS || frame->training != opening->training ||
        frame->round.index != opening->round.index || !(opening->called & bt_user_bit(frame->user)))
        return;
    bs->heard |= bt_user_bit(frame->user);
    bs->statuses[frame->user] = frame->results[0].status;
    bs->links[frame->user] = frame->link;
}

bool bt_period_bs_conclude(bt_period_bs *bs)
{
    const bt_user_status steering = bt_health_review_attempt(bs->station);
    BT_FOR_EACH_USER (user, bs->opening.called) {
        const bool heard = bs->heard & bt_user_bit(user);
        const bt_user_status told = heard ? bs->statuses[user] : BT_LOST;
        bt_deliveries_absorb(&bs->deliveries, user, steering == BT_TRAINED ? told : steering,
                             heard ? &bs->links[user] : NULL);
    }
    /* As in a training, a user who was not heard is tried on the other wide beam. */
    const bool all_heard = bs->heard == bs->opening.called;
    return send_period(bs, all_heard ? bs->opening.attempt : !bs->opening.attempt);
}

bt_delivery bt_period_bs_report(const bt_period_bs *bs, unsigned user)
{
    bt_delivery report = bs->deliveries.users[user].report;
    const bool counted = bs->station->counted & bt_user_bit(user);
    report.packets_sent = counted ? bs->station->tallies[user].packets_sent : NAN;
    if (report.periods == 0)
        report.packets_sent = report.packets_ok = 0;
    report.sounding_slots = bs->sounding_slots;
    return report;
}
