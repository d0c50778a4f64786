/* Playback at the BS. A BS need not hear itself, so the UEs' frames alone say where each round
 * ends. The scheme is run again on their feedback and on the uplink slots as measured anew.
 *
 * A frame that is not in the recording was either never received, or lost from the file. The first
 * gives the live BS's result, and is believed only if all else bears it out. */
#include "station/hindsight.h"
#include "station/roster.h"
#include "station/schedule.h"

#include <math.h>

typedef struct {
    bt_station station;
    bt_roster roster;
    bool started;        /* some training has been seen */
    bool open;           /* and the latest is not yet reported */
    bool incomplete;     /* the live BS heard something that the recording lacks */
    bool joined_late;    /* the recording may lack its first rounds */
    unsigned last_index; /* of the round last heard in it */
    bt_tick sounding_starts[BEAMTRAIN_MAX_USERS];
    bt_tick clock;
    bt_tick silent_since; /* the last frame, or the last gap that the file marks */
} playback_bs;

static bool init(bt_station *station, bt_error *error)
{
    playback_bs *bs = (playback_bs *)station;
    bs->clock = bs->silent_since = BT_AT_ONCE;
    return bt_roster_init(&bs->roster, station, error);
}

static void release(bt_station *station)
{
    bt_roster_free(&((playback_bs *)station)->roster);
}

static bool was_silent_for(const playback_bs *bs, bt_tick samples)
{
    return bs->silent_since != BT_AT_ONCE && bs->station.now - bs->silent_since >= samples;
}

/* Ends the training as the live BS would if it heard no more. Returns how long that takes. */
static bt_tick run_out(playback_bs *bs)
{
    bt_roster *roster = &bs->roster;
    const bt_station *station = &bs->station;
    const unsigned repeats = station->testbed.max_repeats;
    bt_tick samples = 0;
    for (unsigned begun = 1; roster->in_round; begun = 0) {
        if (roster->plan.round.users & roster->present & ~roster->answered)
            samples += (repeats + 1 - begun) * bt_least_attempt_samples(station, &roster->plan);
        bt_roster_next_round(roster);
    }
    const unsigned closings =
        roster->present & ~roster->receipted ? repeats + !roster->receipted : 0;
    return samples + BT_MAX(closings, 1) * bt_least_attempt_samples(station, NULL);
}

/* `idle_samples` is how long the BS rests between the training's end and now. */
static void report_training(playback_bs *bs, bt_tick idle_samples)
{
    bt_roster *roster = &bs->roster;
    if (!bs->open)
        return;
    const bool gave_up = was_silent_for(bs, run_out(bs) + idle_samples);
    const bool closed = roster->receipted && !(roster->present & ~roster->receipted);
    const bool seen_whole = (closed || gave_up) && !bs->joined_late;
    BT_FOR_EACH_USER (user, roster->invited) {
        bt_report report = bt_roster_report(roster, user);
        if (bs->incomplete || !(seen_whole || roster->receipted & bt_user_bit(user)))
            report = bt_report_failure(report.training, user, BT_PARTIAL, report.slots);
        bt_station_report(&bs->station, &report);
    }
    bs->incomplete |= !closed && !gave_up;
    bs->open = false;
}

static void begin_training(playback_bs *bs, const bt_frame *first)
{
    bt_roster *roster = &bs->roster;
    const bt_testbed *testbed = &bs->station.testbed;
    report_training(bs, bt_testbed_samples(testbed, testbed->interval_ms * 1e-3));
    /* Tracking builds on every training since the BS started. */
    const bool unbroken =
        first->training == 0 ||
        (bs->started && first->training == roster->training + 1 && !bs->incomplete);
    bs->incomplete = testbed->tracking && !unbroken;
    bs->started = bs->open = true;
    const bt_users all = bt_all_users(testbed->users);
    bt_roster_begin(roster, first->training, first->subset ? first->subset & all : all);
    bs->joined_late =
        roster->in_round &&
        (first->kind == BT_FRAME_RECEIPT || first->round.index > roster->plan.round.index) &&
        !was_silent_for(bs, (testbed->max_repeats + 1) *
                                bt_least_attempt_samples(&bs->station, &roster->plan));
}

/* The BS calls only users that it has followed so far, to a round that it has planned. */
static void check_against_roster(playback_bs *bs, const bt_frame *frame)
{
    const bt_roster *roster = &bs->roster;
    const bt_round *round = &roster->plan.round;
    const bt_users sender = bt_user_bit(frame->user);
    if (frame->kind == BT_FRAME_RECEIPT) {
        bs->incomplete |= frame->results[0].status == BT_TRAINED && !(roster->present & sender);
        return;
    }
    const bool called = roster->in_round && frame->round.index == round->index &&
                        (round->users & roster->present & sender);
    const bool as_planned = frame->kind == BT_FRAME_ANSWER
                                ? frame->round.feedback_bits == round->feedback_bits
                                : round->uplink && frame->round.slots == round->slots;
    if (!(roster->invited & sender) || (called && !as_planned && !bs->incomplete))
        bt_station_warn(&bs->station, "the UEs' frames do not fit this testbed: did the stations "
                                      "have another scheme, array size or number of users?");
    bs->incomplete |= !called || !as_planned;
}

static void check_sounding(playback_bs *bs, const bt_reception *answer)
{
    const unsigned user = answer->frame.user;
    bt_roster_entry *entry = &bs->roster.entries[user];
    if (!entry->sounded || entry->sounding.attempt != answer->frame.attempt)
        return;
    entry->sounded = bt_sounding_is_in_place(&bs->station, &bs->roster.plan, &entry->sounding,
                                             answer->start - bs->sounding_starts[user]);
    if (!entry->sounded)
        bt_warn_of_loss(&bs->station, &answer->frame);
}

/* The slots that the BS sent, as it logged them. A first attempt calls all the round's users, so
 * any answer to it gives their time. */
static void log_downlink(playback_bs *bs, const bt_reception *answer)
{
    bt_frame header = answer->frame;
    header.kind = BT_FRAME_HEADER;
    header.called = bs->roster.plan.round.users;
    bt_schedule_round(&bs->station.testbed, &bs->roster.plan, &header);
    const bt_air *air = &bs->station.air;
    const bt_timeline timeline = bt_timeline_of(air, &header, 0);
    const bt_tick start =
        answer->start - bt_reply_start(&timeline, bt_turn_of_user(&header, answer->frame.user));
    const bt_slot_train train = bt_slots_after(air, &header, start);
    for (unsigned slot = 0; slot < train.slots; slot++) {
        const unsigned codeword = slot * header.bs_beams / train.slots;
        const bt_beam beam = bs->station.scheme->bs.beam(bs->roster.half, 0, codeword);
        bt_station_log_slot(&bs->station,
                            &(bt_slot_record){&header, slot, -1, bt_slot_window(&train, slot),
                                              train.window, true, &beam, BT_BS, codeword});
    }
}

static void take_answer(playback_bs *bs, const bt_reception *answer, bool first_of_round)
{
    const bt_frame *frame = &answer->frame;
    check_sounding(bs, answer);
    bt_roster_take_frame(&bs->roster, answer);
    /* Once the recording has a hole, the beams of the scheme's plan are not those that were used.
     */
    if (bs->incomplete)
        return;
    if (first_of_round && frame->attempt == 0)
        log_downlink(bs, answer);
    bt_roster_log_sounding(&bs->roster, frame->user, frame->results[0].status == BT_TRAINED);
}

/* Where the BS's own frames leak into its receiver, a closing says what the live BS found. */
static void check_against_closing(playback_bs *bs, const bt_frame *closing)
{
    bt_roster *roster = &bs->roster;
    const double half_beam = 1.0 / bs->station.scheme_config.bs.antennas;
    if (!bs->open || closing->training != roster->training)
        return;
    while (roster->in_round)
        bt_roster_next_round(roster);
    const bt_result *told = closing->results;
    BT_FOR_EACH_USER (user, closing->round.users) {
        const bt_result found = bt_roster_result(roster, user);
        bs->incomplete |= told->status == BT_TRAINED &&
                          (found.status != BT_TRAINED ||
                           fabs(found.outcome.theta - told->outcome.theta) > half_beam);
        told++;
    }
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    playback_bs *bs = (playback_bs *)station;
    bt_roster *roster = &bs->roster;
    const bt_frame *frame = &reception->frame;
    if (frame->kind == BT_FRAME_CLOSING)
        check_against_closing(bs, frame);
    if (bt_frame_is_from_bs(frame) || frame->kind == BT_FRAME_GAINS)
        return;
    const bool receipt = frame->kind == BT_FRAME_RECEIPT;
    const bool restarted = !receipt && frame->round.index < bs->last_index;
    const bool new_training = !bs->started || frame->training != roster->training || restarted;
    if (new_training)
        begin_training(bs, frame);
    while (roster->in_round && (receipt || frame->round.index > roster->plan.round.index))
        bt_roster_next_round(roster);
    check_against_roster(bs, frame);
    if (frame->kind == BT_FRAME_SOUNDING)
        bs->sounding_starts[frame->user] = reception->start;
    if (frame->kind == BT_FRAME_ANSWER && roster->in_round)
        take_answer(bs, reception, new_training || frame->round.index != bs->last_index);
    else
        bt_roster_take_frame(roster, reception);
    bs->last_index = receipt ? BT_MAX_ROUNDS : frame->round.index;
    bs->silent_since = station->now;
    if (receipt && (roster->invited & ~roster->receipted) == 0)
        report_training(bs, 0);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_roster_take_slots(&((playback_bs *)station)->roster, slots);
}

/* A step of time that is left out shows a gap. */
static void advance(bt_station *station)
{
    playback_bs *bs = (playback_bs *)station;
    if (bs->clock == BT_AT_ONCE || station->now > bt_next_time_step(&station->air, bs->clock) ||
        station->now < bs->silent_since)
        bs->silent_since = station->now;
    bs->clock = station->now;
}

static void finish(bt_station *station)
{
    report_training((playback_bs *)station, 0);
}

static void abandon(bt_station *station)
{
    playback_bs *bs = (playback_bs *)station;
    bs->started = bs->open = false;
}

const bt_role bt_playback_bs_role = {sizeof(playback_bs), init,    release, take_frame,
                                     take_slots,          advance, finish,  abandon};
