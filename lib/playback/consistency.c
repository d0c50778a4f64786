#include "playback/consistency.h"

#include "config/schedule.h"

#include <math.h>
#include <stdlib.h>

/* How far two frames' spacing may be out with no loss. The guards absorb a shift so small. */
static bt_tick tolerance(const bt_station *station, bt_tick spacing)
{
    const bt_tick timing_error = 4;
    return timing_error + station->testbed.air.guard_samples / 4 +
           2 * station->testbed.air.echo_samples +
           (bt_tick)ceil(2e-6 * station->testbed.policy.clock_ppm * (double)spacing);
}

bt_tick bt_least_attempt_samples(const bt_station *station, const bt_plan *plan)
{
    const bool has_short = station->testbed.air.short_samples > 0;
    bt_frame opening = {.kind = plan ? BT_FRAME_HEADER : BT_FRAME_CLOSING,
                        .protocol = station->testbed.air.protocol,
                        .is_short = has_short,
                        .short_replies = has_short,
                        .prompt = plan && plan->prompt,
                        .called = 1,
                        .round.users = 1,
                        .results[0].status = BT_LOST};
    if (plan)
        bt_schedule_round(&station->testbed, plan, &opening);
    return bt_timeline_of(&station->testbed.air, &opening, 0).end +
           bt_schedule_lead_samples(&station->testbed);
}

/* The recording lacks the header, and with it who was called. Every number and turn is tried. */
bool bt_sounding_is_in_place(const bt_station *station, const bt_plan *plan,
                             const bt_frame *sounding, bt_tick spacing)
{
    const unsigned fewest = sounding->attempt == 0 ? bt_count_users(plan->round.users) : 1;
    for (unsigned called = fewest; called <= station->testbed.cell.users; called++) {
        bt_frame header = *sounding;
        header.kind = BT_FRAME_HEADER;
        header.received_bytes = 0;
        header.called = bt_all_users(called);
        header.short_replies = sounding->is_short;
        header.is_short = false;
        bt_schedule_round(&station->testbed, plan, &header);
        header.drift_samples = sounding->drift_samples;
        const bt_timeline timeline = bt_timeline_of(&station->testbed.air, &header, 0);
        const unsigned user = sounding->user;
        const unsigned first_turn =
            sounding->attempt == 0 ? bt_place_of_user(plan->round.users, user) : 0;
        const unsigned last_turn = BT_MIN(user, first_turn + called - fewest);
        for (unsigned turn = first_turn; turn <= last_turn; turn++) {
            const bt_tick sent =
                bt_reply_start(&timeline, turn) - bt_sounding_start(&timeline, turn);
            if (llabs(spacing - sent) <= tolerance(station, sent))
                return true;
        }
    }
    return false;
}

/* The BS goes on when it has heard the last reply, or later. On a side channel that can be as soon
 * as the slots end. */
bool bt_frame_is_early(const bt_station *station, const bt_frame *header,
                       const bt_timeline *timeline, const bt_reception *next)
{
    if (header->round.silent) {
        const bt_tick due = timeline->end + bt_schedule_silence_samples(&station->testbed);
        return next->start < due - tolerance(station, due - timeline->downlink.quiet +
                                                          station->testbed.air.turnaround_samples);
    }
    const bt_frame answer = bt_reply_to(header, BT_FRAME_ANSWER, 0);
    const bt_tick lead = bt_schedule_lead_samples(&station->testbed);
    const bool by_side_channel = station->testbed.cell.side_channel;
    const bt_tick first_heard =
        by_side_channel ? bt_slots_end(&timeline->downlink) - timeline->downlink.period
                        : timeline->first_reply + bt_frame_samples(&station->testbed.air, &answer);
    const bt_tick other_replies =
        by_side_channel ? 0 : (bt_count_users(header->called) - 1) * timeline->reply_period;
    const bt_tick round = first_heard - timeline->downlink.quiet + lead;
    const bool repeat = next->frame.kind == BT_FRAME_HEADER &&
                        next->frame.round.index == header->round.index &&
                        next->frame.attempt > header->attempt;
    const unsigned unheard = repeat ? next->frame.attempt - header->attempt - 1 : 0;
    const bt_tick earliest = timeline->downlink.quiet + other_replies + round +
                             unheard * (round + bt_frame_samples(&station->testbed.air, header));
    return next->start <
           earliest - tolerance(station, earliest - timeline->downlink.quiet +
                                             bt_frame_samples(&station->testbed.air, header));
}

void bt_warn_of_loss(bt_station *station, const bt_frame *frame)
{
    bt_station_warn(station, "samples are missing from round %u of training %u", frame->round.index,
                    frame->training);
}

void bt_check_wander(bt_station *station, const bt_reception *reception, bool *told)
{
    if (!*told && bt_wanders(&reception->quality))
        bt_warn_of_wander(station, &reception->quality);
    *told |= bt_wanders(&reception->quality);
}
