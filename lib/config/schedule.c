#include "config/schedule.h"

#include "config/resolve.h"
#include "protocol/burst.h"

#include <math.h>

static bool is_version_1(const bt_testbed *testbed)
{
    return bt_air_version(&testbed->air) == 1;
}

static bool foresees(const bt_testbed *testbed)
{
    return !is_version_1(testbed) && bt_testbed_scheme_config(testbed).scheme->ue->foresee;
}

/* A batch ends where an array has no room for more beams, or its host none for more switches. */
static unsigned batch_slots(const bt_testbed *testbed, const bt_plan *plan)
{
    const unsigned bs_room = bt_side_timing(testbed, BT_BS).room;
    const unsigned ue_room = bt_side_timing(testbed, BT_UE).room;
    const unsigned per_bs_beam = plan->round.slots / plan->bs_beams;
    unsigned batch = testbed->air.batch_slots;
    if (plan->round.uplink)
        return BT_MIN(batch, bs_room);
    if (plan->ue_beams > ue_room)
        batch = BT_MIN(batch, ue_room);
    /* A batch that is cut for another reason may begin part-way through a BS beam's slots. */
    if (plan->bs_beams > bs_room)
        batch = BT_MIN(batch, BT_MAX(bs_room - 1, 1) * per_bs_beam);
    return batch;
}

static bool ues_can_rest(const bt_testbed *testbed)
{
    return foresees(testbed) && bt_array_chains(bt_testbed_array(testbed, BT_BS)) == 1;
}

bool bt_schedule_has_gap_data(const bt_testbed *testbed)
{
    return testbed->policy.data.periods > 0 && testbed->cell.period_ms > 0 && ues_can_rest(testbed);
}

/* Any other data goes only to users who are known to have heard the closing. */
static bool needs_receipts(const bt_testbed *testbed)
{
    return !foresees(testbed) ||
           (testbed->policy.data.periods > 0 && !bt_schedule_has_gap_data(testbed));
}

void bt_schedule_admit(const bt_testbed *testbed, bt_plan *plan)
{
    bt_round *round = &plan->round;
    round->closes &= !needs_receipts(testbed);
    const bool rests = ues_can_rest(testbed);
    round->silent &= rests;
    round->holds &= rests;
    /* A UE rests only as long as the BS may need to upload a beam for each user. */
    plan->prompt &= rests && batch_slots(testbed, plan) >= round->slots &&
                    bt_testbed_upload_samples(testbed, BT_BS, plan->bs_beams - plan->bs_loaded) <=
                        bt_testbed_upload_samples(testbed, BT_BS, testbed->cell.users);
}

/* From the round alone, so that playback finds the same pause without having seen the header. */
static bt_tick shortest_header(const bt_air *air, const bt_round *round)
{
    const unsigned other_bytes = 6;
    return bt_frame_samples(air, &(bt_frame){.received_bytes = other_bytes + round->notice_bytes});
}

/* In version 1, every batch waits for a turnaround. */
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

static unsigned in_steps(bt_tick samples)
{
    const bt_tick most = (bt_tick)1 << 26;
    return BT_PACING_STEP *
           BT_MIN((BT_MAX(samples, 0) + BT_PACING_STEP - 1) / BT_PACING_STEP, most);
}

/* At a first attempt, probes are in the arrays already, and so is the wide beam. */
static bt_tick upload_samples(const bt_testbed *testbed, bt_side side, const bt_plan *plan,
                              unsigned attempt, size_t beams)
{
    const size_t loaded = attempt == 0 && bt_testbed_loaded_beams(testbed, side) > 0
                              ? BT_MIN(side == BT_BS ? plan->bs_loaded : plan->ue_loaded, beams)
                              : 0;
    return bt_testbed_upload_samples(testbed, side, beams - loaded + (attempt > 0));
}

/* A repeat takes it slowly, in case a host was late. */
static bt_pacing pace(const bt_testbed *testbed, const bt_plan *plan, const bt_frame *header)
{
    const bt_air *air = &testbed->air;
    const bt_round *round = &plan->round;
    const bool repeats = header->attempt > 0;
    const unsigned batch = batch_slots(testbed, plan);
    const unsigned slots =
        round->uplink ? (round->slots + 1) * bt_count_users(header->called) : round->slots;
    const size_t bs_beams = round->uplink
                                ? BT_MIN(plan->bs_beams * bt_count_users(header->called), batch)
                                : BT_MIN(plan->bs_beams, batch * plan->bs_beams / round->slots + 2);
    const bt_tick joint = bt_side_timing(testbed, BT_BS).joint_samples;
    const bt_tick at_bs = upload_samples(testbed, BT_BS, plan, header->attempt, bs_beams) + joint;
    const bt_tick at_ue =
        upload_samples(testbed, BT_UE, plan, header->attempt, BT_MIN(plan->ue_beams, batch));
    const bt_tick period = (repeats ? 4 : 1) * (bt_tick)air->switch_period;
    /* The BS uploads while its header is on the air, and while the UEs turn round. */
    const bt_tick under_header = header->is_short ? 0 : shortest_header(air, round);
    const bt_tick wait = BT_MAX(air->turnaround_samples + at_ue, at_bs - under_header);
    const bt_tick pause = BT_MAX(at_bs, at_ue + bt_side_timing(testbed, BT_UE).joint_samples) +
                          (repeats ? air->turnaround_samples : 0);
    const bool batched = batch < slots;
    return (bt_pacing){in_steps(header->prompt ? period : wait + (repeats ? at_bs - joint : 0)),
                       batched ? in_steps(pause) : 0, batched ? batch : 0, in_steps(period)};
}

static void set_waits(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header)
{
    const bt_air air = testbed->air;
    header->round = plan->round;
    header->protocol = air.protocol;
    if (is_version_1(testbed))
        header->pause_symbols =
            (pause_samples(testbed, &air, plan, header) + air.symbol_samples - 1) /
            air.symbol_samples;
    else
        header->pacing = pace(testbed, plan, header);
    /* The margin lengthens the round, and so the drift. That settles within a few passes. */
    for (header->drift_samples = 0;;) {
        const bt_tick replies = bt_timeline_of(&air, header, 0).first_reply;
        const bt_tick span = replies - (header->round.silent ? 0 : air.turnaround_samples);
        const unsigned drift = (unsigned)ceil(span * testbed->policy.clock_ppm * 1e-6);
        if (drift <= header->drift_samples)
            return;
        header->drift_samples = drift;
    }
}

void bt_schedule_round(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header)
{
    header->bs_beams = plan->bs_beams;
    header->tallies = plan->round.closes && bt_schedule_has_gap_data(testbed);
    set_waits(testbed, plan, header);
}

bt_frame bt_schedule_usual_header(const bt_testbed *testbed, const bt_plan *plan)
{
    const bool has_short = testbed->air.short_samples > 0;
    bt_frame header = {.kind = BT_FRAME_HEADER,
                       .called = plan->round.users,
                       .listed = testbed->listed,
                       .is_short = has_short && plan->prompt,
                       .short_replies = has_short,
                       .prompt = plan->prompt};
    bt_schedule_round(testbed, plan, &header);
    return header;
}

void bt_schedule_period(const bt_testbed *testbed, unsigned chains, bt_frame *period)
{
    /* With 128 samples for each chain, the error of a gain stays far below the data's noise. */
    const double slot_length = bt_slot_length_within(64.0 / testbed->cell.slot_samples);
    const bt_plan plan = {.round = {.index = period->round.index,
                                    .users = period->called | period->served,
                                    .slots = BT_SLOTS_PER_CHAIN * chains,
                                    .slot_length = slot_length},
                          .bs_beams = 1,
                          .ue_beams = 1};
    period->data_samples =
        period->served ? bt_testbed_samples(testbed, testbed->policy.data.period_ms * 1e-3) : 0;
    set_waits(testbed, &plan, period);
    /* Nobody has to switch, but the data window measures the DC offset in the pause. */
    if (!period->called)
        period->pacing.wait =
            in_steps(BT_MAX(testbed->air.symbol_samples, testbed->air.switch_period));
}

bt_tick bt_schedule_lead_samples(const bt_testbed *testbed)
{
    /* Version 1 allows for uploading the wide beam first. */
    return testbed->air.turnaround_samples + testbed->air.guard_samples +
           bt_testbed_upload_samples(testbed, BT_BS, is_version_1(testbed));
}

bt_tick bt_schedule_repeat_samples(const bt_testbed *testbed)
{
    return is_version_1(testbed) ? 0 : bt_testbed_upload_samples(testbed, BT_BS, 1);
}

bt_tick bt_schedule_prompt_samples(const bt_testbed *testbed, const bt_plan *plan)
{
    return upload_samples(testbed, BT_BS, plan, 0, plan->bs_beams) -
           bt_testbed_upload_samples(testbed, BT_BS, 0);
}

bt_tick bt_schedule_rest_samples(const bt_testbed *testbed)
{
    return testbed->air.turnaround_samples + bt_testbed_upload_samples(testbed, BT_UE, 1);
}

bt_tick bt_schedule_move_samples(const bt_testbed *testbed)
{
    return bt_side_timing(testbed, BT_UE).joint_samples +
           bt_testbed_upload_samples(testbed, BT_UE, 1);
}

bt_tick bt_schedule_joint_samples(const bt_testbed *testbed)
{
    return bt_side_timing(testbed, BT_BS).joint_samples + testbed->air.guard_samples +
           bt_testbed_upload_samples(testbed, BT_BS, 0);
}

bt_tick bt_schedule_silence_samples(const bt_testbed *testbed)
{
    return BT_MAX(bt_schedule_rest_samples(testbed) + testbed->air.guard_samples,
                  bt_schedule_joint_samples(testbed));
}

bt_tick bt_schedule_burst_end(const bt_air *air, const bt_frame *frame, bt_tick start)
{
    return start +
           BT_MAX(bt_frame_samples(air, frame) + BT_BURST_PADDING, (bt_tick)air->switch_period);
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

bt_tick bt_schedule_round_samples(const bt_testbed *testbed, const bt_plan *planned)
{
    bt_plan plan = *planned;
    bt_schedule_admit(testbed, &plan);
    const bt_frame header = bt_schedule_usual_header(testbed, &plan);
    if (plan.round.silent)
        return bt_timeline_of(&testbed->air, &header, 0).end + bt_schedule_silence_samples(testbed);
    return exchange_samples(testbed, &header) +
           (plan.prompt ? bt_schedule_prompt_samples(testbed, &plan) : 0);
}

bt_tick bt_schedule_closing_samples(const bt_testbed *testbed)
{
    bt_tick samples = 0;
    for (unsigned closed = 0; closed < testbed->cell.users && needs_receipts(testbed);
         closed += BT_MAX_CLOSING_USERS) {
        const bt_users users =
            bt_all_users(BT_MIN(testbed->cell.users - closed, BT_MAX_CLOSING_USERS)) << closed;
        const bool is_short = testbed->air.short_samples > 0;
        samples += exchange_samples(testbed, &(bt_frame){.kind = BT_FRAME_CLOSING,
                                                         .protocol = testbed->air.protocol,
                                                         .listed = testbed->listed,
                                                         .called = users,
                                                         .round.users = users,
                                                         .is_short = is_short,
                                                         .short_replies = is_short});
    }
    return samples;
}
