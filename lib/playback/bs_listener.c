/* Playback at the BS. A BS need not hear itself, so the UEs' frames alone say where each round
 * ends. The scheme is run again on their feedback and on the uplink slots as measured anew.
 *
 * A frame that is not in the recording was either never received, or lost from the file. The first
 * gives the live BS's result, and is believed only if all else bears it out. */
#include "config/schedule.h"
#include "playback/consistency.h"
#include "playback/player.h"
#include "station/bs_training.h"

#include <math.h>

typedef struct {
    bt_station station;
    bt_bs_training training;
    bool started;     /* some training has been seen */
    bool open;        /* and the latest is not yet reported */
    bool incomplete;  /* the live BS heard something that the recording lacks */
    bool joined_late; /* the recording may lack its first rounds */
    bt_users closed;  /* who has sent a receipt, and not only an outcome with an answer */
    bool in_map;
    bool bs_failed;      /* by one of those */
    unsigned last_index; /* of the round last heard in it */
    bt_tick sounding_starts[BEAMTRAIN_MAX_USERS];
    bool told_of_wander;
    bt_tick clock;
    bt_tick silent_since; /* the last frame, or the last gap that the file marks */
} bs_listener;

static bool init(bt_station *station, bt_error *error)
{
    bs_listener *bs = (bs_listener *)station;
    bs->clock = bs->silent_since = BT_AT_ONCE;
    return bt_bs_training_init(&bs->training, station, error);
}

static bool was_silent_for(const bs_listener *bs, bt_tick samples)
{
    return bs->silent_since != BT_AT_ONCE && bs->station.now - bs->silent_since >= samples;
}

/* Ends the training as the live BS would if it heard no more. Returns how long that takes. */
static bt_tick run_out(bs_listener *bs)
{
    bt_bs_training *training = &bs->training;
    const bt_station *station = &bs->station;
    const unsigned repeats = station->testbed.policy.max_repeats;
    bt_tick samples = 0;
    for (unsigned begun = 1; training->in_round; begun = 0) {
        if (training->plan.round.users & training->present & ~training->answered)
            samples += (repeats + 1 - begun) * bt_least_attempt_samples(station, &training->plan);
        bt_bs_training_next_round(training);
    }
    const unsigned closings =
        training->present & ~training->receipted ? repeats + !training->receipted : 0;
    const unsigned fewest = bt_air_version(&station->testbed.air) == 1;
    return samples + BT_MAX(closings, fewest) * bt_least_attempt_samples(station, NULL);
}

/* `idle_samples` is how long the BS rests between the training's end and now. */
static void report_training(bs_listener *bs, bt_tick idle_samples)
{
    bt_bs_training *training = &bs->training;
    if (!bs->open)
        return;
    const bool gave_up = was_silent_for(bs, run_out(bs) + idle_samples);
    bs->incomplete |= training->misled != 0;
    const bool closed = training->receipted && !(training->present & ~training->receipted);
    const bool seen_whole = (closed || gave_up) && !bs->joined_late;
    BT_FOR_EACH_USER (user, training->invited) {
        bt_report report = bt_bs_training_report(training, user);
        if (bs->incomplete || (bs->bs_failed && !(bs->closed & bt_user_bit(user))) ||
            !(seen_whole || training->receipted & bt_user_bit(user)))
            report = bt_report_failure(report.training, user, BT_PARTIAL, report.slots);
        bt_station_report(&bs->station, &report);
    }
    bs->incomplete |= !closed && !gave_up;
    bs->open = false;
}

static void begin_training(bs_listener *bs, const bt_frame *first)
{
    bt_bs_training *training = &bs->training;
    const bt_testbed *testbed = &bs->station.testbed;
    const double idle_ms = testbed->cell.period_ms > 0 ? 0 : testbed->policy.interval_ms;
    report_training(bs, bt_testbed_samples(testbed, idle_ms * 1e-3));
    /* Tracking builds on every training since the BS started. */
    const bool unbroken =
        first->training == 0 ||
        (bs->started && first->training == training->number + 1 && !bs->incomplete);
    bs->incomplete = testbed->cell.tracking && !unbroken;
    bs->started = bs->open = true;
    bs->closed = 0;
    bs->bs_failed = false;
    const bt_users all = bt_all_users(testbed->cell.users);
    bt_bs_training_begin(training, first->training, first->subset ? first->subset & all : all);
    bs->joined_late =
        training->in_round &&
        (first->kind == BT_FRAME_RECEIPT || first->round.index > training->plan.round.index) &&
        !was_silent_for(bs, (testbed->policy.max_repeats + 1) *
                                bt_least_attempt_samples(&bs->station, &training->plan));
}

/* Not every BS offers a recheck, and the answers to its check show whether this one did. */
static void follow_check(bs_listener *bs, const bt_frame *frame)
{
    bt_round *round = &bs->training.plan.round;
    if (frame->kind == BT_FRAME_ANSWER && frame->round.index == round->index && round->is_control &&
        frame->round.feedback_bits == 0)
        round->feedback_bits = 0;
}

/* The BS calls only users that it has followed so far, to a round that it has planned. */
static void check_against_plan(bs_listener *bs, const bt_frame *frame)
{
    const bt_bs_training *training = &bs->training;
    const bt_round *round = &training->plan.round;
    const bt_users sender = bt_user_bit(frame->user);
    if (frame->kind == BT_FRAME_RECEIPT) {
        bs->incomplete |= frame->results[0].status == BT_TRAINED && !(training->present & sender);
        return;
    }
    const bool called = training->in_round && frame->round.index == round->index &&
                        (round->users & training->present & sender);
    const bool as_planned = frame->kind == BT_FRAME_ANSWER
                                ? frame->round.feedback_bits == round->feedback_bits
                                : round->uplink && frame->round.slots == round->slots;
    if (!(training->invited & sender) || (called && !as_planned && !bs->incomplete))
        bt_station_warn(&bs->station, "the UEs' frames do not fit this testbed: did the stations "
                                      "have another scheme, array size or number of users?");
    bs->incomplete |= !called || !as_planned;
}

static void check_sounding(bs_listener *bs, const bt_reception *answer)
{
    const unsigned user = answer->frame.user;
    bt_user_progress *entry = &bs->training.entries[user];
    if (!entry->sounded || entry->sounding.attempt != answer->frame.attempt)
        return;
    entry->sounded = bt_sounding_is_in_place(&bs->station, &bs->training.plan, &entry->sounding,
                                             answer->start - bs->sounding_starts[user]);
    if (!entry->sounded)
        bt_warn_of_loss(&bs->station, &answer->frame);
}

/* The slots that the BS sent, as it logged them. A first attempt calls all the round's users, so
 * any answer to it gives their time. */
static void log_downlink(bs_listener *bs, const bt_reception *answer)
{
    const bt_testbed *testbed = &bs->station.testbed;
    const bt_air *air = &testbed->air;
    const bt_plan *plan = &bs->training.plan;
    bt_frame header = answer->frame;
    header.kind = BT_FRAME_HEADER;
    header.received_bytes = 0;
    header.called = plan->round.users;
    header.short_replies = answer->frame.is_short;
    header.prompt = plan->prompt;
    header.is_short = plan->prompt && answer->frame.is_short;
    bt_frame silent = header;
    bt_schedule_round(testbed, plan, &header);
    const bt_timeline timeline = bt_timeline_of(air, &header, 0);
    const bt_tick start =
        answer->start - bt_reply_start(&timeline, bt_turn_of_user(&header, answer->frame.user));
    if (bs->training.lead_in.plan.round.slots > 0) {
        silent.prompt = silent.is_short = false;
        bt_schedule_round(testbed, &bs->training.lead_in.plan, &silent);
        const bt_tick before = bt_timeline_of(air, &silent, 0).end +
                               bt_schedule_silence_samples(testbed) +
                               bt_schedule_prompt_samples(testbed, plan);
        const bt_slot_train slots = bt_slots_after(air, &silent, start - before);
        bt_bs_training_log_downlink(&bs->training, &silent, &slots, true);
    }
    const bt_slot_train train = bt_slots_after(air, &header, start);
    bt_bs_training_log_downlink(&bs->training, &header, &train, true);
}

static void take_answer(bs_listener *bs, const bt_reception *answer, bool first_of_round)
{
    const bt_frame *frame = &answer->frame;
    check_sounding(bs, answer);
    bt_bs_training_take_frame(&bs->training, answer);
    /* Once the recording has a hole, the beams of the scheme's plan are not those that were used.
     */
    if (bs->incomplete)
        return;
    if (first_of_round && frame->attempt == 0)
        log_downlink(bs, answer);
    bt_bs_training_log_sounding(&bs->training, frame->user, frame->results[0].status == BT_TRAINED);
}

/* Where the BS's own frames leak into its receiver, a closing says what the live BS found. */
static void check_against_closing(bs_listener *bs, const bt_frame *closing)
{
    bt_bs_training *training = &bs->training;
    const double half_beam = 1.0 / bt_array_beams(bt_testbed_array(&bs->station.testbed, BT_BS));
    if (!bs->open || closing->training != training->number)
        return;
    while (training->in_round)
        bt_bs_training_next_round(training);
    const bt_result *told = closing->results;
    BT_FOR_EACH_USER (user, closing->round.users) {
        const bt_result found = bt_bs_training_result(training, user);
        bs->incomplete |=
            told->status == BT_TRAINED &&
            (found.status != BT_TRAINED ||
             fabs(found.outcome.direction.theta - told->outcome.direction.theta) > half_beam);
        told++;
    }
}

/* A receipt that takes back a good answer passes on the BS's word of its own fault. */
static void note_receipt(bs_listener *bs, const bt_frame *receipt)
{
    bs->closed |= bt_user_bit(receipt->user);
    bs->bs_failed |=
        bs->training.receipted & bt_user_bit(receipt->user) &&
        bs->training.entries[receipt->user].answer_has_receipt &&
        (receipt->results[0].status == BT_LATE || receipt->results[0].status == BT_ARRAY_FAULT);
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    bs_listener *bs = (bs_listener *)station;
    bt_bs_training *training = &bs->training;
    const bt_frame *frame = &reception->frame;
    bt_check_wander(station, reception, &bs->told_of_wander);
    if (frame->kind == BT_FRAME_CLOSING)
        check_against_closing(bs, frame);
    if (frame->kind == BT_FRAME_HEADER && frame->attempt > 0 && frame->protocol > 0 && bs->open &&
        frame->training == training->number && frame->round.index == training->plan.round.index)
        training->answered &= ~frame->called;
    if (bt_frame_is_from_bs(frame) || frame->kind == BT_FRAME_GAINS)
        return;
    const bool receipt = frame->kind == BT_FRAME_RECEIPT;
    /* The live BS planned a power map by what it was asked, which the air does not show. */
    if (bt_is_map_round(&frame->round) ||
        (receipt && bs->in_map && frame->training == training->number)) {
        report_training(bs, 0);
        bs->in_map = true;
        training->number = frame->training;
        return;
    }
    bs->in_map = false;
    const bool restarted = !receipt && frame->round.index < bs->last_index;
    const bool new_training = !bs->started || frame->training != training->number || restarted;
    if (new_training)
        begin_training(bs, frame);
    while (training->in_round && (receipt || frame->round.index > training->plan.round.index))
        bt_bs_training_next_round(training);
    follow_check(bs, frame);
    check_against_plan(bs, frame);
    if (receipt)
        note_receipt(bs, frame);
    if (frame->kind == BT_FRAME_SOUNDING)
        bs->sounding_starts[frame->user] = reception->start;
    if (frame->kind == BT_FRAME_ANSWER && training->in_round)
        take_answer(bs, reception, new_training || frame->round.index != bs->last_index);
    else
        bt_bs_training_take_frame(training, reception);
    bs->last_index = receipt ? BT_MAX_ROUNDS : frame->round.index;
    bs->silent_since = station->now;
    if (receipt && (training->invited & ~bs->closed) == 0)
        report_training(bs, 0);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_bs_training_take_slots(&((bs_listener *)station)->training, slots);
}

/* A step of time that is left out shows a gap. */
static void advance(bt_station *station)
{
    bs_listener *bs = (bs_listener *)station;
    if (bs->clock == BT_AT_ONCE ||
        station->now > bt_next_time_step(&station->testbed.air, bs->clock) ||
        station->now < bs->silent_since)
        bs->silent_since = station->now;
    bs->clock = station->now;
}

static void finish(bt_station *station)
{
    report_training((bs_listener *)station, 0);
}

static void abandon(bt_station *station)
{
    bs_listener *bs = (bs_listener *)station;
    bs->started = bs->open = false;
}

const bt_role bt_bs_listener = {
    sizeof(bs_listener), init, take_frame, take_slots, finish, NULL, advance, abandon};
