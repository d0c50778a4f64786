#include "protocol/protocol.h"

#include "phy/waveform.h"

#include <math.h>

/* Covers the error of the beacon's timing, and the ringing of the radios' filters. */
enum { TIMING_ERROR_SAMPLES = 2 };

static bt_tick symbol_samples(const bt_air *air, bool is_short)
{
    return is_short && air->short_samples ? air->short_samples : air->symbol_samples;
}

bt_tick bt_frame_samples(const bt_air *air, const bt_frame *frame)
{
    bt_payload payload;
    payload.size = frame->received_bytes;
    if (payload.size == 0)
        bt_frame_encode(frame, &payload);
    const bt_tick symbol = symbol_samples(air, frame->is_short);
    return symbol *
           (bt_tick)(BT_BEACON_SYMBOLS + bt_symbol_count(payload.size, bt_symbol_bits(symbol)));
}

bt_pacing bt_pacing_of(const bt_air *air, const bt_frame *frame)
{
    return bt_protocol_at(air->protocol)->pacing(air, frame);
}

/* How far from its planned time a signal may arrive. Nobody measures the flight. */
static bt_tick margin_samples(const bt_air *air, const bt_frame *frame)
{
    return TIMING_ERROR_SAMPLES + air->margin_samples +
           bt_protocol_at(air->protocol)->flight_samples(air) + air->echo_samples +
           frame->drift_samples;
}

static bt_tick window_samples(const bt_air *air, double slot_length)
{
    const bt_tick samples = BT_MAX(llround(slot_length * air->slot_samples), 1);
    const bt_tick multiple = air->echo_samples ? (bt_tick)bt_pilot_period(air) : 1;
    return (samples + multiple - 1) / multiple * multiple;
}

bt_data_span bt_data_after(const bt_air *air, const bt_frame *period, bt_tick start)
{
    const bt_tick margin = margin_samples(air, period);
    bt_data_span data = {.pause = start + bt_frame_samples(air, period) + margin};
    data.switch_time = data.pause + bt_pacing_of(air, period).wait;
    data.start = data.switch_time + air->guard_samples + margin;
    data.end = data.start + period->data_samples;
    return data;
}

bt_slot_train bt_slots_after(const bt_air *air, const bt_frame *frame, bt_tick start)
{
    const bool downlink = frame->kind == BT_FRAME_HEADER && !frame->round.uplink;
    if (!downlink && frame->kind != BT_FRAME_SOUNDING && frame->kind != BT_FRAME_PERIOD)
        return (bt_slot_train){0};
    const bt_tick margin = margin_samples(air, frame);
    const bt_pacing pacing = bt_pacing_of(air, frame);
    bt_slot_train train = {.lead = air->guard_samples + margin,
                           .window = window_samples(air, frame->round.slot_length),
                           .pause = pacing.pause,
                           .slots = frame->round.slots,
                           .batch_slots = pacing.batch_slots};
    train.period = BT_MAX(train.lead + train.window + margin, (bt_tick)pacing.least_period);
    /* In the downlink the quiet is the end of the wait. */
    train.quiet = start + bt_frame_samples(air, frame) + margin +
                  BT_MAX((bt_tick)pacing.wait - air->symbol_samples, 0);
    if (frame->kind == BT_FRAME_PERIOD) {
        /* The rest gives the UE time to count its packets. No beam changes between the slots. */
        const bt_tick rest = air->symbol_samples + air->turnaround_samples / 4;
        train.quiet =
            bt_data_after(air, frame, start).end + (frame->served & frame->called ? rest : 0);
        train.batch_slots = train.slots;
    }
    train.start = train.quiet + air->symbol_samples + margin;
    return train;
}

bt_timeline bt_timeline_of(const bt_air *air, const bt_frame *opening, bt_tick start)
{
    const unsigned users = bt_count_users(opening->called);
    const bt_pacing pacing = bt_pacing_of(air, opening);
    /* Beacon search judges a peak against the samples around it, where a short one has little
     * to spare. With less of a gap, a near
     * user would hide the far one that follows. A flight can only make a reply late. */
    const bt_tick gap = (opening->short_replies ? 4 * air->short_samples : air->symbol_samples) +
                        2 * margin_samples(air, opening) - air->flight_samples;
    bt_timeline timeline = {.downlink = bt_slots_after(air, opening, start), .pause = pacing.pause};
    bt_tick slots_end = start + bt_frame_samples(air, opening);
    if (timeline.downlink.slots > 0) {
        slots_end = bt_slots_end(&timeline.downlink);
    } else if (opening->round.uplink && users > 0) {
        const bt_frame sounding = bt_reply_to(opening, BT_FRAME_SOUNDING, 0);
        const bt_slot_train train = bt_slots_after(air, &sounding, 0);
        timeline.first_sounding = slots_end + pacing.wait;
        /* The BS goes back to its wide beam in between. */
        const bt_tick switching =
            air->protocol > 0 ? BT_MAX(pacing.least_period, air->guard_samples) : 0;
        timeline.sounding_period = bt_slots_end(&train) + BT_MAX(gap, switching);
        /* Each takes one more switch than it has slots, back to the wide beam. */
        timeline.soundings_per_batch = BT_MAX((pacing.batch_slots + 1) / (train.slots + 1), 1);
        slots_end = bt_sounding_start(&timeline, users - 1) + timeline.sounding_period;
    }
    if (opening->round.silent || users == 0) {
        timeline.first_reply = timeline.end = slots_end;
        return timeline;
    }
    const bt_frame_kind reply = opening->kind == BT_FRAME_CLOSING  ? BT_FRAME_RECEIPT
                                : opening->kind == BT_FRAME_PERIOD ? BT_FRAME_GAINS
                                                                   : BT_FRAME_ANSWER;
    const bt_frame longest = bt_reply_to(opening, reply, 0);
    timeline.first_reply = slots_end + air->turnaround_samples;
    timeline.reply_period = bt_frame_samples(air, &longest) + gap;
    timeline.end = bt_reply_start(&timeline, users);
    return timeline;
}

unsigned bt_chain_of_slot(unsigned slots, unsigned slot)
{
    return BT_MIN(slot, slots - 1 - slot);
}

bt_tick bt_slot_switch(const bt_slot_train *train, unsigned slot)
{
    return train->start + slot * train->period + slot / train->batch_slots * train->pause;
}

bt_tick bt_slot_window(const bt_slot_train *train, unsigned slot)
{
    return bt_slot_switch(train, slot) + train->lead;
}

bt_tick bt_slots_end(const bt_slot_train *train)
{
    return bt_slot_switch(train, train->slots - 1) + train->period;
}

bt_frame bt_reply_to(const bt_frame *opening, bt_frame_kind kind, unsigned user)
{
    return (bt_frame){.kind = kind,
                      .protocol = opening->protocol,
                      .cell = opening->cell,
                      .training = opening->training,
                      .attempt = opening->attempt,
                      .user = user,
                      .subset = opening->subset,
                      .listed = opening->listed,
                      .round = {.index = opening->round.index,
                                .slots = opening->round.slots,
                                .slot_length = opening->round.slot_length,
                                .feedback_bits = opening->round.feedback_bits,
                                .closes = opening->round.closes},
                      .colour = opening->colour,
                      .is_short = opening->short_replies,
                      .tallies = opening->tallies,
                      .pacing.least_period = opening->pacing.least_period,
                      .drift_samples = opening->drift_samples,
                      .link.chains =
                          kind == BT_FRAME_GAINS ? opening->round.slots / BT_SLOTS_PER_CHAIN : 0};
}

unsigned bt_turn_of_user(const bt_frame *opening, unsigned user)
{
    return bt_place_of_user(opening->called, user);
}

bt_tick bt_sounding_start(const bt_timeline *timeline, unsigned turn)
{
    return timeline->first_sounding + turn * timeline->sounding_period +
           turn / timeline->soundings_per_batch * timeline->pause;
}

bt_tick bt_reply_start(const bt_timeline *timeline, unsigned turn)
{
    return timeline->first_reply + turn * timeline->reply_period;
}
