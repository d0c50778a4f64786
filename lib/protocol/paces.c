#include "protocol/paces.h"

static bool take_timing(bt_air *air, bt_pace bs, bt_pace ue)
{
    const bt_air_timing *timing = &air->timings[bs][ue];
    air->bs_pace = bs;
    air->ue_pace = ue;
    air->fingerprint = timing->fingerprint;
    air->guard_samples = timing->guard_samples;
    air->batch_slots = timing->batch_slots;
    air->switch_period = timing->switch_period;
    air->turnaround_samples = timing->turnaround_samples;
    return true;
}

static bool asks_more_than(const bt_air *air, const bt_air_timing *timing)
{
    return air->batch_slots > timing->batch_slots || air->guard_samples < timing->guard_samples ||
           air->switch_period < timing->switch_period;
}

bool bt_air_follow(bt_air *air, const bt_frame *frame)
{
    if (frame->kind == BT_FRAME_SLOWER) {
        const bt_air_timing *timing = &air->timings[air->bs_pace][frame->pace];
        return timing->batch_slots > 0 && asks_more_than(air, timing) &&
               take_timing(air, air->bs_pace, frame->pace);
    }
    if (!bt_frame_is_from_bs(frame) || frame->fingerprint == air->fingerprint)
        return false;
    for (bt_pace bs = BT_PACES; bs-- > 0;)
        for (bt_pace ue = BT_PACES; ue-- > 0;)
            if (air->timings[bs][ue].batch_slots > 0 &&
                air->timings[bs][ue].fingerprint == frame->fingerprint)
                return take_timing(air, bs, ue);
    return false;
}

bool bt_air_suits_ue(const bt_air *air)
{
    return !asks_more_than(air, &air->timings[air->bs_pace][BT_PACE_AS_FILED]);
}
