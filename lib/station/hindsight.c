#include "station/hindsight.h"

#include <beamtrain/codewords.h>

#include "station/schedule.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* How far two frames' spacing may be out with no loss. The guards absorb a shift so small. */
static bt_tick tolerance(const bt_station *station, bt_tick spacing)
{
    const bt_tick timing_error = 4;
    return timing_error + station->air.guard_samples / 4 + 2 * station->air.echo_samples +
           (bt_tick)ceil(2e-6 * station->testbed.clock_ppm * (double)spacing);
}

bt_tick bt_least_attempt_samples(const bt_station *station, const bt_plan *plan)
{
    bt_frame opening = {.kind = plan ? BT_FRAME_HEADER : BT_FRAME_CLOSING,
                        .called = 1,
                        .round.users = 1,
                        .results[0].status = BT_LOST};
    if (plan)
        bt_schedule_round(&station->testbed, plan, &opening);
    return bt_timeline_of(&station->air, &opening, 0).end +
           bt_schedule_lead_samples(&station->testbed);
}

/* The recording lacks the header, and with it who was called. Every number and turn is tried. */
bool bt_sounding_is_in_place(const bt_station *station, const bt_plan *plan,
                             const bt_frame *sounding, bt_tick spacing)
{
    const unsigned fewest = sounding->attempt == 0 ? bt_count_users(plan->round.users) : 1;
    for (unsigned called = fewest; called <= station->testbed.users; called++) {
        bt_frame header = *sounding;
        header.kind = BT_FRAME_HEADER;
        header.called = bt_all_users(called);
        bt_schedule_round(&station->testbed, plan, &header);
        header.drift_samples = sounding->drift_samples;
        const bt_timeline timeline = bt_timeline_of(&station->air, &header, 0);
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
    const bt_frame answer = bt_reply_to(header, BT_FRAME_ANSWER, 0);
    const bt_tick lead = bt_schedule_lead_samples(&station->testbed);
    const bool aside = station->testbed.side_channel;
    const bt_tick first_heard =
        aside ? bt_slots_end(&timeline->downlink) - timeline->downlink.period
              : timeline->first_reply + bt_frame_samples(&station->air, &answer);
    const bt_tick other_replies =
        aside ? 0 : (bt_count_users(header->called) - 1) * timeline->reply_period;
    const bt_tick round = first_heard - timeline->downlink.quiet + lead;
    const bool repeat = next->frame.kind == BT_FRAME_HEADER &&
                        next->frame.round.index == header->round.index &&
                        next->frame.attempt > header->attempt;
    const unsigned unheard = repeat ? next->frame.attempt - header->attempt - 1 : 0;
    const bt_tick earliest = timeline->downlink.quiet + other_replies + round +
                             unheard * (round + bt_frame_samples(&station->air, header));
    return next->start < earliest - tolerance(station, earliest - timeline->downlink.quiet +
                                                           bt_frame_samples(&station->air, header));
}

void bt_warn_of_loss(bt_station *station, const bt_frame *frame)
{
    bt_station_warn(station, "samples are missing from round %u of training %u", frame->round.index,
                    frame->training);
}

/* In these schemes the feedback spells out the number of the BS's cell. */
static bool feedback_names_cells(const bt_scheme *scheme)
{
    return strcmp(scheme->name, "simultaneous") == 0 || strcmp(scheme->name, "tdma") == 0 ||
           strstr(scheme->name, "sweep");
}

static bool lies_in_cell(double theta, unsigned layer, uint64_t cell)
{
    const double closing_step = 0x1p-13;
    return fabs(theta - beamtrain_beam_theta((size_t)1 << layer, cell)) <=
           ldexp(1, -(int)layer) + closing_step;
}

/* A sweep may say more than the DFT beam, which noise would change. */
static bool spells_out(const bt_station *station, bt_feedback_trail trail, double theta)
{
    const unsigned layers = BT_MIN(trail.count, bt_log2(station->scheme_config.bs.antennas));
    return lies_in_cell(theta, layers, trail.bits >> (trail.count - layers));
}

bool bt_closing_follows_feedback(const bt_station *station, bt_feedback_trail trail,
                                 const bt_result *told)
{
    if (feedback_names_cells(station->scheme))
        return spells_out(station, trail, told->outcome.theta);
    /* A finished refined search ends with the direction, and one bit more. */
    if (strcmp(station->scheme->name, "refined") != 0 || !(told->outcome.confidence > 0) ||
        trail.last_count == 0)
        return true;
    const unsigned layer = trail.last_count - 1;
    return lies_in_cell(told->outcome.theta, layer, (trail.bits >> 1) % ((uint64_t)1 << layer));
}

bool bt_feedback_fits(bt_station *station, bt_feedback_trail trail, const bt_frame *closing)
{
    if (!feedback_names_cells(station->scheme))
        return true;
    bt_users fitting = 0;
    const bt_result *told = closing->results;
    BT_FOR_EACH_USER (user, closing->round.users) {
        if (told->status == BT_TRAINED && spells_out(station, trail, told->outcome.theta))
            fitting |= bt_user_bit(user);
        told++;
    }
    const unsigned user = station->config.user;
    if (fitting & bt_user_bit(user))
        return true;
    if (fitting)
        bt_station_warn(station,
                        "the samples lead to user %u's beam, not user %u's: was it "
                        "recorded at that UE?",
                        bt_log2(fitting), user);
    else
        bt_station_warn(station,
                        "the samples do not lead to the beam that user %u found: they "
                        "are another receiver's, or some are missing",
                        user);
    return false;
}
