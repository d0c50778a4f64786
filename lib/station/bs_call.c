#include "station/bs_call.h"

#include "array/beam_table.h"
#include "config/schedule.h"
#include "station/chains.h"

static bt_beam wide_beam(const bt_station *station, const bt_frame *opening)
{
    return bt_control_beam(bt_testbed_array(&station->testbed, BT_BS), opening->attempt);
}

static void steer_slots(bt_bs_training *training, const bt_frame *header, unsigned user,
                        const bt_slot_train *train)
{
    bt_steerer *steerer = &training->station->steerer;
    const bt_array_mode mode = header->round.uplink ? BT_RECEIVE : BT_TRANSMIT;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        if (slot > 0 && slot % train->batch_slots == 0)
            bt_steerer_send(steerer);
        const bt_tick tick = bt_slot_switch(train, slot);
        if (steerer->chains > 1) {
            bt_chains_steer_slot(training, user, slot, tick, mode);
        } else {
            const bt_beam beam = bt_bs_training_beam(training, header, user, slot);
            bt_steerer_add(steerer, tick, &beam, mode);
        }
    }
    const bt_beam wide = wide_beam(training->station, header);
    bt_steerer_add(steerer, bt_slots_end(train), &wide, BT_RECEIVE);
}

static void steer_round(bt_bs_training *training, const bt_frame *header,
                        const bt_timeline *timeline)
{
    bt_station *station = training->station;
    if (!header->round.uplink)
        steer_slots(training, header, 0, &timeline->downlink);
    BT_FOR_EACH_USER (user, header->round.uplink ? header->called : 0) {
        const unsigned turn = bt_turn_of_user(header, user);
        const bt_frame sounding = bt_reply_to(header, BT_FRAME_SOUNDING, user);
        const bt_slot_train train =
            bt_slots_after(&station->testbed.air, &sounding, bt_sounding_start(timeline, turn));
        if (turn % timeline->soundings_per_batch == 0)
            bt_steerer_send(&station->steerer);
        steer_slots(training, header, user, &train);
    }
    bt_steerer_send(&station->steerer);
}

bool bt_bs_call_steers(const bt_station *station, const bt_frame *opening)
{
    return opening->called || bt_array_traits(station->steerer.array).has_modes;
}

/* The frame was handed over first, so that the verdict on the wide beam speaks for it too. That
 * beam has a steering of its own, so that the round's are uploaded while the header is on the air.
 */
static void steer(bt_bs_training *training, const bt_frame *opening, bt_tick start)
{
    bt_station *station = training->station;
    const bt_air *air = &station->testbed.air;
    const bt_timeline timeline = bt_timeline_of(air, opening, start);
    const bt_beam wide = wide_beam(station, opening);
    if (!bt_bs_call_steers(station, opening))
        return;
    if (station->steerer.chains > 1)
        bt_chains_send_slots(training, &timeline.downlink);
    bt_steerer_add(&station->steerer, start - air->guard_samples, &wide, BT_TRANSMIT);
    if (timeline.downlink.slots == 0)
        bt_steerer_turn(&station->steerer, bt_schedule_burst_end(air, opening, start), &wide,
                        BT_RECEIVE);
    if (!opening->prompt)
        bt_steerer_send(&station->steerer);
    if (opening->kind == BT_FRAME_HEADER)
        steer_round(training, opening, &timeline);
}

static void count_air_time(const bt_testbed *testbed, const bt_frame *opening, bt_cost *cost)
{
    const bt_air *air = &testbed->air;
    const unsigned users = bt_count_users(opening->called);
    const bt_frame sounding = bt_reply_to(opening, BT_FRAME_SOUNDING, 0);
    const bool uplink = opening->round.uplink;
    const bt_tick per_user =
        (testbed->cell.side_channel ? 0 : bt_timeline_of(air, opening, 0).reply_period) +
        (uplink ? bt_frame_samples(air, &sounding) : 0);
    cost->slot_air_time += opening->round.slots * opening->round.slot_length * (uplink ? users : 1);
    cost->control_air_time += (double)bt_frame_samples(air, opening) / air->slot_samples;
    cost->feedback_air_time += (double)(users * per_user) / air->slot_samples;
}

static bt_frame opening_of(const bt_bs_training *training, const bt_call_terms *terms)
{
    const bt_testbed *testbed = &training->station->testbed;
    const bool for_all = training->invited == bt_all_users(testbed->cell.users);
    return (bt_frame){.kind = training->in_round ? BT_FRAME_HEADER : BT_FRAME_CLOSING,
                      .protocol = testbed->air.protocol,
                      .cell = testbed->air.cell,
                      .colour = training->station->colour,
                      .training = training->number,
                      .attempt = terms->attempt,
                      .fingerprint = testbed->air.fingerprint,
                      .called = terms->called,
                      .subset = for_all ? 0 : training->invited,
                      .round.users = terms->users,
                      .total_slots = training->total_slots,
                      .listed = testbed->listed};
}

static unsigned count_batches(const bt_slot_train *slots)
{
    return slots->slots ? 1 + (slots->slots - 1) / slots->batch_slots : 0;
}

/* Returns when the round after it can begin. Nothing in it waits for an answer. */
static bt_tick plan_lead_in(bt_bs_call *call, const bt_bs_training *training,
                            const bt_call_terms *terms)
{
    const bt_testbed *testbed = &training->station->testbed;
    call->lead_in = opening_of(training, terms);
    call->lead_in.short_replies = terms->short_replies; /* tells how long the next header is */
    bt_schedule_round(testbed, &training->lead_in.plan, &call->lead_in);
    call->lead_in_slots = bt_slots_after(&testbed->air, &call->lead_in, call->start);
    return bt_slots_end(&call->lead_in_slots) + bt_schedule_silence_samples(testbed);
}

/* Repeats give up the short cuts one by one, as any may be what failed. */
static void complete_header(const bt_bs_call *call, const bt_bs_training *training,
                            const bt_call_terms *terms, bt_frame *header)
{
    bt_plan plan = training->plan;
    plan.round.holds &= terms->attempt < 2;
    header->prompt = plan.prompt && terms->ues_rest;
    header->after_silence = call->has_lead_in;
    bt_schedule_round(&training->station->testbed, &plan, header);
}

void bt_bs_call_send(bt_bs_call *call, bt_bs_training *training, bt_call_terms terms, bt_cost *cost)
{
    bt_station *station = training->station;
    const bt_testbed *testbed = &station->testbed;
    /* After a fault, the wide beam may need uploading first. */
    const bt_tick upload = terms.attempt > 0 ? bt_schedule_repeat_samples(testbed) : 0;
    call->start = BT_MAX(bt_station_next_opening(station) + upload, terms.not_before);
    call->has_lead_in = training->in_round && training->lead_in.plan.round.slots > 0;
    bt_tick start = call->has_lead_in ? plan_lead_in(call, training, &terms) : call->start;

    bt_frame *opening = &call->exchange.opening;
    *opening = opening_of(training, &terms);
    opening->is_short = terms.is_short;
    opening->short_replies = terms.short_replies;
    if (training->in_round)
        complete_header(call, training, &terms, opening);
    bt_result *result = opening->results;
    BT_FOR_EACH_USER (user, training->in_round ? 0 : terms.users)
        *result++ = bt_bs_training_result(training, user);
    start += opening->prompt ? bt_schedule_prompt_samples(testbed, &training->plan) : 0;

    const bt_slot_train slots = bt_slots_after(&testbed->air, opening, start);
    const unsigned lead_in_bursts = call->has_lead_in ? 1 + count_batches(&call->lead_in_slots) : 0;
    bt_exchange_open(&call->exchange, station, start, count_batches(&slots) + lead_in_bursts);
    station->steerer.afresh = terms.attempt > 0;
    cost->repeats += terms.attempt > 0;
    if (call->has_lead_in) {
        bt_station_send_frame(station, &call->lead_in, call->start);
        steer(training, &call->lead_in, call->start);
        count_air_time(testbed, &call->lead_in, cost);
    }
    bt_station_send_frame(station, opening, start);
    steer(training, opening, start);
    count_air_time(testbed, opening, cost);
    if (training->in_round && training->plan.round.is_control) {
        cost->slot_air_time -= opening->round.slots * opening->round.slot_length;
        cost->control_air_time += opening->round.slots * opening->round.slot_length;
    }
}

void bt_bs_call_log(const bt_bs_call *call, bt_bs_training *training, bool on_time)
{
    const bt_frame *opening = &call->exchange.opening;
    if (call->has_lead_in)
        bt_bs_training_log_downlink(training, &call->lead_in, &call->lead_in_slots, on_time);
    bt_bs_training_log_downlink(training, opening, &call->exchange.timeline.downlink, on_time);
    BT_FOR_EACH_USER (user, opening->called) {
        const bt_user_progress *entry = &training->entries[user];
        if (entry->sounding.attempt == opening->attempt)
            bt_bs_training_log_sounding(training, user, on_time && entry->status == BT_LOST);
    }
}
