/* Version 1: its timeline, and its row of the table. */
#include "protocol/protocol.h"

#include "phy/waveform.h"

#include <math.h>

/* Covers the error of the beacon's timing, and the ringing of the radios' filters. */
enum { TIMING_ERROR_SAMPLES = 2 };

/* How far from its planned time a signal may arrive. A quarter of the guard is for the flight to
 * the UE and back, which nobody measures. */
static bt_tick margin_samples(const bt_air *air, const bt_frame *frame)
{
    return TIMING_ERROR_SAMPLES + air->margin_samples + air->guard_samples / 4 + air->echo_samples +
           frame->drift_samples;
}

static bt_tick window_samples(const bt_air *air, double slot_length)
{
    const bt_tick samples = BT_MAX(llround(slot_length * air->slot_samples), 1);
    const bt_tick multiple = air->echo_samples ? (bt_tick)bt_pilot_period(air) : 1;
    return (samples + multiple - 1) / multiple * multiple;
}

static bt_data_span data_after(const bt_air *air, const bt_frame *period, bt_tick frame_start)
{
    const bt_tick margin = margin_samples(air, period);
    bt_data_span data = {.pause = frame_start + bt_frame_samples(air, period) + margin};
    data.switch_time = data.pause + (bt_tick)period->pause_symbols * air->symbol_samples;
    data.start = data.switch_time + air->guard_samples + margin;
    data.end = data.start + period->data_samples;
    return data;
}

static bt_slot_train slots_after(const bt_air *air, const bt_frame *frame, bt_tick frame_start)
{
    const bool downlink = frame->kind == BT_FRAME_HEADER && !frame->round.uplink;
    if (!downlink && frame->kind != BT_FRAME_SOUNDING && frame->kind != BT_FRAME_PERIOD)
        return (bt_slot_train){0};
    const bt_tick margin = margin_samples(air, frame);
    bt_slot_train train = {.lead = air->guard_samples + margin,
                           .window = window_samples(air, frame->round.slot_length),
                           .pause = (bt_tick)frame->pause_symbols * air->symbol_samples,
                           .slots = frame->round.slots,
                           .batch_slots = air->batch_slots};
    train.period = train.lead + train.window + margin;
    /* In the downlink the quiet is the end of the pause. */
    train.quiet = frame_start + bt_frame_samples(air, frame) + margin +
                  BT_MAX(train.pause - air->symbol_samples, 0);
    if (frame->kind == BT_FRAME_PERIOD) {
        /* The rest gives the UE time to count its packets. No beam changes between the slots. */
        const bt_tick rest = air->symbol_samples + air->turnaround_samples / 4;
        train.quiet = data_after(air, frame, frame_start).end + (frame->served ? rest : 0);
        train.batch_slots = train.slots;
    }
    train.start = train.quiet + air->symbol_samples + margin;
    return train;
}

static bt_timeline timeline_of(const bt_air *air, const bt_frame *opening, bt_tick start)
{
    const unsigned users = bt_count_users(opening->called);
    /* Beacon search judges a peak against a symbol's length around it. With less of a gap, a near
     * user would hide the far one that follows. */
    const bt_tick gap = air->symbol_samples + 2 * margin_samples(air, opening);
    bt_timeline timeline = {.downlink = slots_after(air, opening, start),
                            .pause = (bt_tick)opening->pause_symbols * air->symbol_samples};
    bt_tick slots_end = start + bt_frame_samples(air, opening);
    if (timeline.downlink.slots > 0) {
        slots_end = bt_slots_end(&timeline.downlink);
    } else if (opening->round.uplink && users > 0) {
        const bt_frame sounding = bt_reply_to(opening, BT_FRAME_SOUNDING, 0);
        const bt_slot_train train = slots_after(air, &sounding, 0);
        timeline.first_sounding = slots_end + timeline.pause;
        timeline.sounding_period = bt_slots_end(&train) + gap;
        /* Each takes one more switch than it has slots, back to the wide beam. */
        timeline.soundings_per_batch = BT_MAX((air->batch_slots + 1) / (train.slots + 1), 1);
        slots_end = bt_sounding_start(&timeline, users - 1) + timeline.sounding_period;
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

void bt_v1_encode(const bt_frame *frame, bt_payload *payload);
bool bt_v1_decode(const bt_payload *payload, bt_frame *frame);

const bt_protocol bt_protocol_1 = {1,
                                   bt_beacon_waveform,
                                   bt_beacon_search_create,
                                   bt_v1_encode,
                                   bt_v1_decode,
                                   slots_after,
                                   data_after,
                                   timeline_of};
