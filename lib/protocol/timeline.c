#include "protocol/protocol.h"

#include "phy/waveform.h"

bt_tick bt_frame_samples(const bt_air *air, const bt_frame *frame)
{
    bt_payload payload;
    payload.size = frame->received_bytes;
    if (payload.size == 0)
        bt_frame_encode(frame, &payload);
    return (bt_tick)(bt_beacon_samples(air) + bt_symbol_count(payload.size) * air->symbol_samples);
}

bt_slot_train bt_slots_after(const bt_air *air, const bt_frame *frame, bt_tick start)
{
    return bt_protocol_at(air->protocol)->slots_after(air, frame, start);
}

bt_data_span bt_data_after(const bt_air *air, const bt_frame *period, bt_tick start)
{
    return bt_protocol_at(air->protocol)->data_after(air, period, start);
}

bt_timeline bt_timeline_of(const bt_air *air, const bt_frame *opening, bt_tick start)
{
    return bt_protocol_at(air->protocol)->timeline_of(air, opening, start);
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
                                .feedback_bits = opening->round.feedback_bits},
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
