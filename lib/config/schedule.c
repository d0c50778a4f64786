#include "config/schedule.h"

#include "phy/waveform.h"
#include "protocol/burst.h"

#include <math.h>

/* From the round alone, so that playback finds the same pause without having seen the header. */
static bt_tick shortest_header(const bt_air *air, const bt_round *round)
{
    const size_t other_bytes = 6;
    const size_t symbols = bt_symbol_count(other_bytes + round->notice_bytes);
    return (bt_tick)(bt_beacon_samples(air) + symbols * air->symbol_samples);
}

static bt_tick pause_samples(const bt_testbed *testbed, const bt_air *air, const bt_plan *plan,
                             const bt_frame *header)
{
    const unsigned users = bt_count_users(header->called);
    const bt_round *round = &plan->round;
    /* A batch may begin and end part-way through a BS beam's slots. */
    const size_t bs_beams =
        round->uplink
            ? BT_MIN(plan->bs_beams * users, air->batch_slots)
            : BT_MIN(plan->bs_beams, air->batch_slots * plan->bs_beams / round->slots + 2);
    const size_t ue_beams = BT_MIN(plan->ue_beams, air->batch_slots);
    const size_t wide_beam = 1;
    const bt_tick at_ue = bt_testbed_upload_samples(testbed, BT_UE, ue_beams + wide_beam);
    /* The BS uploads its first batch while its header is on the air, on the wide beam. */
    const bool one_batch =
        header->kind == BT_FRAME_HEADER && !round->uplink && round->slots <= air->batch_slots;
    const bt_tick at_bs =
        one_batch
            ? bt_testbed_upload_samples(testbed, BT_BS, bs_beams) - shortest_header(air, round)
            : bt_testbed_upload_samples(testbed, BT_BS, bs_beams + wide_beam);
    return air->turnaround_samples + BT_MAX(at_bs, at_ue);
}

static void set_waits(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header)
{
    const bt_air air = testbed->air;
    const bt_tick pause = pause_samples(testbed, &air, plan, header);
    header->round = plan->round;
    header->pause_symbols = (pause + air.symbol_samples - 1) / air.symbol_samples;
    /* The margin lengthens the round, and so the drift. That settles within a few passes. */
    for (header->drift_samples = 0;;) {
        const bt_tick span = bt_timeline_of(&air, header, 0).first_reply - air.turnaround_samples;
        const unsigned drift = (unsigned)ceil(span * testbed->policy.clock_ppm * 1e-6);
        if (drift <= header->drift_samples)
            return;
        header->drift_samples = drift;
    }
}

void bt_schedule_round(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header)
{
    header->bs_beams = plan->bs_beams;
    set_waits(testbed, plan, header);
}

void bt_schedule_period(const bt_testbed *testbed, unsigned chains, bt_frame *period)
{
    /* With 128 samples for each chain, the error of a gain stays far below the data's noise. */
    const double slot_length = bt_slot_length_within(64.0 / testbed->cell.slot_samples);
    const bt_plan plan = {.round = {.index = period->round.index,
                                    .users = period->called,
                                    .slots = BT_SLOTS_PER_CHAIN * chains,
                                    .slot_length = slot_length},
                          .bs_beams = 1,
                          .ue_beams = 1};
    period->data_samples =
        period->served ? bt_testbed_samples(testbed, testbed->policy.data.period_ms * 1e-3) : 0;
    set_waits(testbed, &plan, period);
}

bt_tick bt_schedule_lead_samples(const bt_testbed *testbed)
{
    /* The wide beam may need uploading first. */
    const bt_air air = testbed->air;
    return air.turnaround_samples + air.guard_samples +
           bt_testbed_upload_samples(testbed, BT_BS, 1);
}

bt_tick bt_schedule_burst_end(const bt_air *air, const bt_frame *frame, bt_tick start)
{
    return start + bt_frame_samples(air, frame) + BT_BURST_PADDING;
}

/* The BS goes on once it has heard the last reply, which a side channel brings sooner. */
static bt_tick exchange_samples(const bt_testbed *testbed, const bt_frame *opening)
{
    const bt_timeline timeline = bt_timeline_of(&testbed->air, opening, 0);
    const bt_tick heard = testbed->cell.side_channel
                              ? timeline.first_reply - testbed->air.turnaround_samples / 2
                              : timeline.end;
    return bt_schedule_lead_samples(testbed) + heard;
}

bt_tick bt_schedule_round_samples(const bt_testbed *testbed, const bt_plan *plan)
{
    bt_frame header = {.kind = BT_FRAME_HEADER, .called = plan->round.users};
    bt_schedule_round(testbed, plan, &header);
    return exchange_samples(testbed, &header);
}

bt_tick bt_schedule_closing_samples(const bt_testbed *testbed)
{
    bt_tick samples = 0;
    for (unsigned closed = 0; closed < testbed->cell.users; closed += BT_MAX_CLOSING_USERS) {
        const bt_users users =
            bt_all_users(BT_MIN(testbed->cell.users - closed, BT_MAX_CLOSING_USERS)) << closed;
        samples += exchange_samples(testbed, &(bt_frame){.kind = BT_FRAME_CLOSING,
                                                         .listed = testbed->listed,
                                                         .called = users,
                                                         .round.users = users});
    }
    return samples;
}
