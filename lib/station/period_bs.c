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
    const bool is_answered = bs->call->opening.called;
    bt_steerer_add(steerer, start - station->testbed.air.guard_samples, &wide, BT_TRANSMIT);
    if (is_answered)
        bt_steerer_send(steerer);

    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    for (unsigned chain = 0; chain < steerer->chains; chain++)
        bt_codebook_weights(steerer->codebook, &bs->beams[plan->beam_users[chain % plan->n_beams]],
                            weights + chain * steerer->antennas);
    if (steerer->chains > 1)
        bt_steerer_add_weights(steerer, data->switch_time, weights, BT_TRANSMIT);
    else
        bt_steerer_add(steerer, data->switch_time, &bs->beams[plan->beam_users[0]], BT_TRANSMIT);
    if (is_answered)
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

static bt_frame planned_frame(const bt_period_bs *bs, unsigned attempt, bool is_short)
{
    const bt_testbed *testbed = &bs->station->testbed;
    const bt_period_plan *plan = &bs->deliveries.plan;
    bt_frame period = {.kind = BT_FRAME_PERIOD,
                       .cell = testbed->air.cell,
                       .colour = bs->station->colour,
                       .training = bs->call->opening.training,
                       .attempt = attempt,
                       .fingerprint = testbed->air.fingerprint,
                       .called = plan->called,
                       .round.index = bs->periods_sent % BT_MAX_ROUNDS,
                       .is_short = is_short};
    for (unsigned stream = 0; stream < plan->n_streams; stream++)
        period.served |= bt_user_bit(plan->stream_users[stream]);
    bt_schedule_period(testbed, plan->n_beams, &period);
    return period;
}

static void send_frame(bt_period_bs *bs, const bt_frame *period, bt_tick start)
{
    bt_station *station = bs->station;
    const bt_data_span data = bt_data_after(&station->testbed.air, period, start);
    bs->call->opening = *period;
    bs->periods_sent++;
    bt_exchange_open(bs->call, station, start, period->served ? 2 : 1);
    bt_station_send_frame(station, period, start);
    if (period->served)
        send_data(bs, &data);
    send_sounding(bs);
    steer(bs, start, &data);
}

static bool send_period(bt_period_bs *bs, unsigned attempt)
{
    const bt_testbed *testbed = &bs->station->testbed;
    const bt_tick start = bt_station_next_opening(bs->station) +
                          (attempt > 0 ? bt_schedule_repeat_samples(testbed) : 0);
    const bt_tick age = start - bs->call->timeline.downlink.start;
    if (!bt_deliveries_plan(&bs->deliveries, 1e3 * (double)age / testbed->cell.sample_rate_hz))
        return false;
    const bt_frame period = planned_frame(bs, attempt, false);
    send_frame(bs, &period, start);
    return true;
}

static void take_training(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call)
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
        /* In a gap, a UE is on its beam only if it is sure of it. */
        const bool listens = bt_schedule_has_gap_data(&station->testbed)
                                 ? report.status == BT_TRAINED
                                 : bt_report_has_beams(&report);
        users |= listens ? bt_user_bit(user) : 0;
    }
    bt_deliveries_begin(&bs->deliveries, &station->testbed, users);
}

bool bt_period_bs_begin(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call)
{
    take_training(bs, training, call);
    return send_period(bs, 0);
}

/* The first is sent even if it delays the next training. */
bool bt_period_bs_fill_gap(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call,
                           bt_tick until)
{
    const bool is_short = call->opening.is_short;
    take_training(bs, training, call);
    bt_station *station = bs->station;
    const bt_testbed *testbed = &station->testbed;
    const bt_tick upload = bt_testbed_upload_samples(testbed, BT_BS, 1);
    while (bt_deliveries_plan_alone(&bs->deliveries, bs->next_user)) {
        const bt_frame period = planned_frame(bs, 0, is_short);
        const bt_tick start = bt_station_next_opening(station) + (bs->periods_sent ? 0 : upload);
        const bt_slot_train slots = bt_slots_after(&testbed->air, &period, start);
        const bt_tick steered = bt_data_after(&testbed->air, &period, start).switch_time;
        const bt_tick end =
            BT_MAX(bt_slots_end(&slots) + testbed->air.guard_samples + testbed->air.symbol_samples,
                   steered + bt_schedule_joint_samples(testbed) + upload);
        if (end > until && bs->periods_sent > 0)
            break;
        send_frame(bs, &period, start);
        call->unawaited = true;
        station->free_at = end;
        bs->next_user = bs->deliveries.plan.beam_users[0] + 1;
        bt_deliveries_count_alone(&bs->deliveries);
    }
    return station->free_at <= until;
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

const bt_delivery *bt_period_bs_report(bt_period_bs *bs, const bt_bs_training *training,
                                       unsigned user)
{
    const bt_station *station = training->station;
    bt_delivery *report = &bs->deliveries.users[user].report;
    report->packets_sent =
        station->counted & bt_user_bit(user) ? station->tallies[user].packets_sent : NAN;
    if (bt_schedule_has_gap_data(&station->testbed)) {
        report->packets_ok = training->entries[user].tally.packets_ok;
        report->sinr_db = training->entries[user].tally.sinr_db;
        report->predicted_sinr_db = NAN;
    }
    if (report->periods == 0)
        report->packets_sent = report->packets_ok = 0;
    report->sounding_slots = bs->sounding_slots;
    return report;
}
