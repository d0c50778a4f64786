#include "station/period_bs.h"

#include "array/beam_table.h"
#include "config/schedule.h"
#include "station/chains.h"

#include <math.h>

static void steer(bt_period_bs *bs, bt_tick start, const bt_data_span *data)
{
    bt_station *station = bs->station;
    bt_steerer *steerer = &station->steerer;
    const bt_period_plan *plan = &bs->deliveries.plan;
    const bt_beam wide =
        bt_control_beam(bt_testbed_array(&station->testbed, BT_BS), bs->call->opening.attempt);
    bt_steerer_add(steerer, start - station->testbed.air.guard_samples, &wide, BT_TRANSMIT);
    bt_steerer_send(steerer);

    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    for (unsigned chain = 0; chain < steerer->chains; chain++)
        bt_codebook_weights(steerer->codebook, &bs->beams[plan->beam_users[chain % plan->n_beams]],
                            weights + chain * steerer->antennas);
    if (steerer->chains > 1)
        bt_steerer_add_weights(steerer, data->switch_time, weights, BT_TRANSMIT);
    else
        bt_steerer_add(steerer, data->switch_time, &bs->beams[plan->beam_users[0]], BT_TRANSMIT);
    bt_steerer_add(steerer, bt_slots_end(&bs->call->timeline.downlink), &wide, BT_RECEIVE);
    bt_steerer_send(steerer);
}

static void send_data(bt_period_bs *bs, const bt_data_span *data)
{
    const bt_period_plan *plan = &bs->deliveries.plan;
    const unsigned chains = bs->station->steerer.chains;
    const bt_burst_mix mix = {
        0, {plan->n_streams, bs->station->testbed.policy.data.rule.peak, plan->weights}};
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
    const bt_slot_train *train = &bs->call->timeline.downlink;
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
    const bt_tick start =
        bt_station_next_opening(station) + (attempt > 0 ? bt_schedule_repeat_samples(testbed) : 0);
    const bt_tick age = start - bs->call->timeline.downlink.start;
    if (!bt_deliveries_plan(&bs->deliveries, 1e3 * (double)age / testbed->cell.sample_rate_hz))
        return false;

    bt_frame *opening = &bs->call->opening;
    *opening = (bt_frame){.kind = BT_FRAME_PERIOD,
                          .cell = station->testbed.air.cell,
                          .training = opening->training,
                          .attempt = attempt,
                          .fingerprint = station->testbed.air.fingerprint,
                          .called = plan->called,
                          .round.index = bs->periods_sent++ % BT_MAX_ROUNDS};
    for (unsigned stream = 0; stream < plan->n_streams; stream++)
        opening->served |= bt_user_bit(plan->stream_users[stream]);
    bt_schedule_period(testbed, plan->n_beams, opening);
    const bt_data_span data = bt_data_after(&station->testbed.air, opening, start);
    bt_exchange_open(bs->call, station, start, opening->served ? 2 : 1);
    bt_station_send_frame(station, opening, start);
    if (opening->served)
        send_data(bs, &data);
    send_sounding(bs);
    steer(bs, start, &data);
    return true;
}

bool bt_period_bs_begin(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call)
{
    bt_station *station = bs->station = training->station;
    bs->call = call;
    bt_exchange_begin(call);
    bs->periods_sent = bs->sounding_slots = 0;
    bt_station_clear_tallies(station);
    bt_users users = 0;
    BT_FOR_EACH_USER (user, training->invited) {
        const bt_report report = bt_bs_training_report(training, user);
        bs->beams[user] = bt_report_beam(&report, BT_BS);
        users |= bt_report_has_beams(&report) ? bt_user_bit(user) : 0;
    }
    bt_deliveries_begin(&bs->deliveries, &station->testbed, users);
    return send_period(bs, 0);
}

void bt_period_bs_take_frame(bt_period_bs *bs, const bt_frame *frame)
{
    bs->statuses[frame->user] = frame->results[0].status;
    bs->links[frame->user] = frame->link;
}

bool bt_period_bs_conclude(bt_period_bs *bs)
{
    const bt_user_status steering = bt_health_review_attempt(bs->station);
    bt_users failed = 0;
    BT_FOR_EACH_USER (user, bs->call->opening.called) {
        const bool heard = bs->call->heard & bt_user_bit(user);
        const bt_user_status told = heard ? bs->statuses[user] : BT_LOST;
        if (!bt_deliveries_absorb(&bs->deliveries, user, steering == BT_TRAINED ? told : steering,
                                  heard ? &bs->links[user] : NULL))
            failed |= bt_user_bit(user);
    }
    bs->deliveries.waiting &= ~failed | bt_exchange_retry(bs->call, bs->station, failed);
    /* As in a training, a user who was not heard is tried on the other wide beam. */
    const bool all_heard = bs->call->heard == bs->call->opening.called;
    return send_period(bs, all_heard ? bs->call->opening.attempt : !bs->call->opening.attempt);
}

const bt_delivery *bt_period_bs_report(bt_period_bs *bs, unsigned user)
{
    bt_delivery *report = &bs->deliveries.users[user].report;
    const bool counted = bs->station->counted & bt_user_bit(user);
    report->packets_sent = counted ? bs->station->tallies[user].packets_sent : NAN;
    if (report->periods == 0)
        report->packets_sent = report->packets_ok = 0;
    report->sounding_slots = bs->sounding_slots;
    return report;
}
