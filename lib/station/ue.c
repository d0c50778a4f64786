/* The live UE: steers its array through each round that calls it, and answers. */
#include "array/beam_table.h"
#include "config/schedule.h"
#include "protocol/paces.h"
#include "station/period_ue.h"
#include "station/ue_training.h"

/* In turnarounds: how long a UE that hears nothing waits before it loads its array anew and tries
 * the other wide beam, how soon it asks an array that can tell whether it still has its beams, and
 * how soon it tries again after a fault. */
enum { SILENCE_TURNAROUNDS = 200, CHECK_TURNAROUNDS = 10, RETRY_TURNAROUNDS = 4 };

typedef enum {
    LISTENING,
    IN_ROUND,
    ANSWERED_UNCONFIRMED, /* before the radio had said how its uplink slots went out */
    IN_PERIOD,
    OWES_GAINS,
    CHECKING_ARRAY,
} ue_state;

typedef struct {
    bt_station station;
    ue_state state;
    bt_ue_training training;
    bt_period_ue periods;
    double bs_offset;   /* of the last frame's carrier; NAN before the first */
    unsigned refreshes; /* since the BS was last heard */
    unsigned silences;  /* each brings another control beam */
    bt_tick refresh_at;
    bt_tick check_at;
    /* Between rounds it may rest on its best beam, and not the wide one, while the BS is heard. */
    bool rests;
    bt_beam best;
    bt_tick rests_from;
    bt_tick rests_until;
    bt_user_status lead_in; /* how the last silent round went */
} live_ue;

static bool init(bt_station *station, bt_error *error)
{
    live_ue *ue = (live_ue *)station;
    ue->refresh_at = station->now == BT_AT_ONCE ? BT_AT_ONCE : ue->refresh_at;
    ue->bs_offset = NAN;
    ue->refreshes = 0;
    ue->rests = false;
    return bt_station_take_array(station, error) &&
           bt_ue_training_init(&ue->training, station, error);
}

static bt_beam control_beam(const live_ue *ue)
{
    return ue->rests ? ue->best : bt_control_beam(ue->station.steerer.array, ue->silences);
}

static bt_tick after(const live_ue *ue, bt_tick from, bt_tick turnarounds)
{
    return from + turnarounds * ue->station.testbed.air.turnaround_samples;
}

static void wait_for_bs(live_ue *ue, bt_tick from)
{
    ue->refresh_at = after(ue, from, SILENCE_TURNAROUNDS);
    ue->check_at = after(ue, from, CHECK_TURNAROUNDS);
}

/* Until the next header is overdue, and in time for its repeat. */
static void rest_past(live_ue *ue, const bt_reception *last)
{
    const bt_testbed *testbed = &ue->station.testbed;
    const bt_air *air = &testbed->air;
    bt_frame next = last->frame;
    next.is_short = next.short_replies;
    const bt_tick pause = BT_MAX(bt_schedule_lead_samples(testbed),
                                 next.round.silent ? bt_schedule_silence_samples(testbed) : 0);
    ue->rests_until = bt_timeline_of(air, &last->frame, last->start).end + pause +
                      bt_testbed_upload_samples(testbed, BT_BS, testbed->cell.users) +
                      BT_MAX(bt_frame_samples(air, &next) * 5 / 4, air->turnaround_samples / 2);
}

static void stop_resting(live_ue *ue)
{
    ue->rests = false;
    const bt_beam wide = control_beam(ue);
    bt_steerer_add(&ue->station.steerer, BT_AT_ONCE, &wide, BT_RECEIVE);
    bt_steerer_send(&ue->station.steerer);
}

/* Sends a frame, and has the array transmitting by then. */
static void send_frame(live_ue *ue, const bt_frame *frame, bt_tick start)
{
    bt_station *station = &ue->station;
    const bt_beam control = control_beam(ue);
    bt_station_send_frame(station, frame, start);
    bt_steerer_turn(&station->steerer, start - station->testbed.air.guard_samples, &control,
                    BT_TRANSMIT);
}

static bt_tick turn_to_reply(const live_ue *ue, const bt_timeline *timeline,
                             const bt_frame *opening)
{
    return bt_reply_start(timeline, bt_turn_of_user(opening, ue->station.config.user));
}

static void reply(live_ue *ue, const bt_frame *frame, bt_tick start)
{
    bt_station *station = &ue->station;
    const bt_beam control = control_beam(ue);
    ue->state = LISTENING;
    if (station->testbed.cell.side_channel) {
        bt_station_send_frame(station, frame, start);
        return;
    }
    send_frame(ue, frame, start);
    bt_steerer_turn(&station->steerer, bt_schedule_burst_end(&station->testbed.air, frame, start),
                    &control, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

/* After the answers, so that it is there before the closing. */
static void move_to_own_beam(live_ue *ue)
{
    bt_station *station = &ue->station;
    ue->best = bt_outcome_beam(&ue->training.own);
    bt_steerer_add(&station->steerer,
                   ue->training.timeline.end + bt_schedule_move_samples(&station->testbed),
                   &ue->best, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

/* The outcome goes along if all that it rests on is sure. */
static void answer(live_ue *ue, bt_user_status status, bt_feedback feedback, bool is_sure)
{
    const bt_frame *header = &ue->training.header;
    if (header->round.silent) {
        ue->lead_in = status;
        ue->state = LISTENING;
        return;
    }
    bt_frame frame = bt_reply_to(header, BT_FRAME_ANSWER, ue->station.config.user);
    frame.results[0].status = status;
    frame.feedback = feedback;
    frame.has_outcome = is_sure && ue->training.has_own;
    if (frame.has_outcome) {
        frame.results[0].outcome = ue->training.own;
        frame.digest = bt_ue_training_digest(&ue->training);
    }
    bt_tell_tally(&ue->station, &frame.link);
    reply(ue, &frame, turn_to_reply(ue, &ue->training.timeline, header));
    if (frame.has_outcome && ue->training.own.confidence >= BT_DOUBTFUL_BELOW && ue->rests &&
        ue->station.testbed.cell.period_ms > 0)
        move_to_own_beam(ue);
}

static void steer_slots(live_ue *ue)
{
    bt_steerer *steerer = &ue->station.steerer;
    const bt_ue_training *training = &ue->training;
    const bt_slot_train *train = &training->train;
    const bt_array_mode mode = training->header.round.uplink ? BT_TRANSMIT : BT_RECEIVE;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        if (slot > 0 && slot % train->batch_slots == 0)
            bt_steerer_send(steerer);
        ue->best = ue->station.scheme->ue->beam(training->half, slot % training->ue_beams);
        bt_steerer_add(steerer, bt_slot_switch(train, slot), &ue->best, mode);
    }
    ue->rests = training->header.round.holds;
    ue->rests_from = bt_slots_end(train);
    const bt_beam control = control_beam(ue);
    bt_steerer_add(steerer, bt_slots_end(train), &control, BT_RECEIVE);
    bt_steerer_send(steerer);
}

/* A prompt round leaves no time to switch. */
static bool is_ready(const live_ue *ue)
{
    const bt_beam beam = ue->station.scheme->ue->beam(ue->training.half, 0);
    return ue->training.ue_beams == 1 && ue->rests && ue->training.train.start >= ue->rests_from &&
           bt_beam_equal(&beam, &ue->best);
}

static void take_header(live_ue *ue, const bt_reception *reception)
{
    const bt_frame *header = &reception->frame;
    const bool uplink = header->round.uplink;
    const bt_user_status lead_in = ue->lead_in;
    ue->lead_in = BT_TRAINED;
    bt_health_begin_attempt(&ue->station, uplink);
    bt_user_status status = bt_ue_training_prepare(&ue->training, reception);
    if (status == BT_TRAINED && header->prompt && !is_ready(ue))
        status = BT_LATE;
    if (status != BT_TRAINED) {
        answer(ue, status == BT_LATE && lead_in == BT_ARRAY_FAULT ? lead_in : status,
               bt_feedback_of(0), false);
        return;
    }
    ue->state = IN_ROUND;
    if (header->prompt)
        return;
    ue->rests &= !uplink;
    if (uplink) {
        bt_frame sounding;
        const bt_tick start = bt_ue_training_sounding(&ue->training, &sounding);
        send_frame(ue, &sounding, start);
    }
    steer_slots(ue);
}

/* On a running schedule, a UE that is sure of its beam hears the next header on it. */
static void await_next_training(live_ue *ue)
{
    const bt_testbed *testbed = &ue->station.testbed;
    const bool rested = ue->rests;
    ue->rests &= testbed->cell.period_ms > 0 && ue->training.reported == BT_TRAINED;
    ue->rests_until += bt_testbed_samples(testbed, 1e-3 * testbed->cell.period_ms);
    const bt_beam control = control_beam(ue);
    /* This training's beams may have pushed the probes out. */
    if (rested != ue->rests || (bt_testbed_loaded_beams(testbed, BT_UE) > 0 &&
                                !bt_array_only_selects(ue->station.steerer.array)))
        bt_station_load_array(&ue->station, &control);
}

static void take_closing(live_ue *ue, const bt_frame *closing)
{
    bt_station *station = &ue->station;
    const unsigned user = station->config.user;
    bt_result own = bt_ue_training_close(&ue->training, closing);
    /* It knows exactly what it said, so the BS must have gone by another UE's feedback. */
    if (own.status == BT_TRAINED &&
        !(bt_ue_training_fitting(&ue->training, closing, 0) & bt_user_bit(user))) {
        own.status = BT_LOST;
        bt_health_note(station, BT_INCIDENT_TWIN);
    }
    const ue_state before = ue->state;
    if (own.status == BT_TRAINED && before == ANSWERED_UNCONFIRMED && station->health.spoiled)
        own.status = BT_LATE;
    bt_frame receipt = bt_reply_to(closing, BT_FRAME_RECEIPT, user);
    receipt.results[0] = own;
    receipt.digest = bt_ue_training_digest(&ue->training);
    const bool called = closing->called & bt_user_bit(user);
    if (called)
        reply(ue, &receipt, turn_to_reply(ue, &ue->training.timeline, closing));
    /* The closing may come again. */
    ue->state = before == ANSWERED_UNCONFIRMED ? before : LISTENING;
    const bool is_news = bt_ue_training_report(&ue->training, closing, &own);
    if (is_news && own.status == BT_TRAINED)
        bt_period_ue_hold(&ue->periods, station, closing->training, &own.outcome);
    if (is_news && !called)
        await_next_training(ue);
}

/* For as long as it would wait for a silent BS, which asks again before then. */
static void hold_own_beam(live_ue *ue)
{
    bt_station *station = &ue->station;
    ue->rests = true;
    ue->best = ue->periods.beam;
    wait_for_bs(ue, station->now);
    ue->rests_until = ue->refresh_at;
    bt_steerer_add(&station->steerer, BT_AT_ONCE, &ue->best, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

static void take_period(live_ue *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bt_frame *period = &reception->frame;
    const bt_users self = bt_user_bit(station->config.user);
    if (period->fingerprint != station->testbed.air.fingerprint)
        return;
    if (bt_frame_is_hold(period) && period->round.users & self && ue->periods.has_beam)
        hold_own_beam(ue);
    if (!(period->called & self))
        return;
    const bt_timeline timeline = bt_timeline_of(&station->testbed.air, period, reception->start);
    const bt_beam control = control_beam(ue);
    wait_for_bs(ue, timeline.end);
    ue->periods.reply_start = turn_to_reply(ue, &timeline, period);
    ue->state = bt_period_ue_take_frame(&ue->periods, station, reception, &control) ? IN_PERIOD
                                                                                    : OWES_GAINS;
}

/* True if the BS has planned for a faster radio than this UE has. */
static bool asks_for_slower(live_ue *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bt_frame *frame = &reception->frame;
    bt_air planned = station->testbed.air;
    if (!bt_air_follow(&planned, frame))
        return false;
    if (frame->kind == BT_FRAME_HEADER && !frame->round.silent &&
        frame->called & bt_user_bit(station->config.user)) {
        bt_frame slower = bt_reply_to(frame, BT_FRAME_SLOWER, station->config.user);
        slower.pace = bt_equipment_pace(
            bt_testbed_equipment(&station->filed, bt_station_number(&station->config)));
        const bt_timeline timeline = bt_timeline_of(&planned, frame, reception->start);
        wait_for_bs(ue, timeline.end);
        reply(ue, &slower, turn_to_reply(ue, &timeline, frame));
    }
    return true;
}

/* True if the frame begins another training. */
static bool follow_training(live_ue *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bool is_new = bt_ue_training_is_new(&ue->training, &reception->frame);
    if (is_new && ue->training.phase == BT_UE_JOINED)
        bt_health_note(station, BT_INCIDENT_OUT_OF_STEP);
    if (is_new) {
        bt_ue_training_begin(&ue->training, &reception->frame);
        station->health.worst_noise = 0;
    }
    /* Rounds from two BSs do not make one training. */
    if (bt_are_different_senders(&station->testbed.air, reception, ue->bs_offset)) {
        bt_health_note(station, BT_INCIDENT_OTHER_BS);
        ue->training.out_of_step |= !is_new;
    }
    ue->bs_offset = reception->frame.is_short ? ue->bs_offset : reception->carrier_offset;
    return is_new;
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    live_ue *ue = (live_ue *)station;
    const bt_frame *frame = &reception->frame;
    if (!bt_frame_is_from_bs(frame))
        return;
    ue->refreshes = 0;
    if (frame->kind == BT_FRAME_PERIOD) {
        take_period(ue, reception);
        return;
    }
    if (ue->state == IN_PERIOD || ue->state == OWES_GAINS)
        ue->state = LISTENING;
    if (asks_for_slower(ue, reception))
        return;
    const bool is_new = follow_training(ue, reception);
    if (is_new && ue->state != CHECKING_ARRAY)
        ue->state = LISTENING;
    const bool agrees = frame->fingerprint == station->testbed.air.fingerprint;
    if (is_new && !agrees) {
        if (frame->protocol == station->testbed.air.protocol)
            bt_health_note(station, BT_INCIDENT_MISMATCH);
        bt_ue_training_refuse(&ue->training, frame);
    }
    if (agrees && bt_air_version(&station->testbed.air) > 1)
        rest_past(ue, reception);
    if (!agrees || !bt_ue_training_join(&ue->training, reception))
        return;
    wait_for_bs(ue, ue->training.timeline.end);
    if (frame->kind == BT_FRAME_HEADER)
        take_header(ue, reception);
    else
        take_closing(ue, frame);
}

/* Slots that are not accepted get no answer, and the BS repeats the round. */
static void take_slots(bt_station *station, const bt_slots *slots)
{
    live_ue *ue = (live_ue *)station;
    if (ue->state == IN_PERIOD && bt_period_ue_take_slots(&ue->periods, station, slots))
        ue->state = OWES_GAINS;
    if (ue->state != IN_ROUND || !bt_ue_training_awaits(&ue->training, slots) ||
        !bt_health_accept_slots(station, slots))
        return;
    if (bt_health_regrets_slots(station) && !ue->training.out_of_step) {
        bt_health_note(station, BT_INCIDENT_INTERFERENCE);
        ue->training.out_of_step = true;
    }
    bt_ue_training_take_slots(&ue->training, slots);
    /* It made no switch that would have shown an array that has lost its beams. */
    if (ue->training.header.prompt && bt_driver_at(station->steerer.array->driver)->confirm) {
        bt_steerer_add(&station->steerer, BT_AT_ONCE, &ue->best, BT_RECEIVE);
        bt_steerer_send(&station->steerer);
    }
}

static bt_user_status review_steering(live_ue *ue)
{
    const bt_user_status status = bt_health_review_attempt(&ue->station);
    if (status == BT_ARRAY_FAULT)
        ue->refresh_at = after(ue, ue->station.now, RETRY_TURNAROUNDS);
    return status;
}

/* The USRP Sink can sleep for 0.1 s on the radio's word that a burst went out whole, and the answer
 * cannot wait so long. Bad news that comes afterwards goes into the receipt. */
static bool can_answer(const live_ue *ue)
{
    const bt_station *station = &ue->station;
    if (!ue->training.header.round.uplink)
        return ue->training.step == BT_UE_MEASURED;
    return !bt_health_awaits_radio(station) ||
           station->now >=
               bt_slots_end(&ue->training.train) + station->testbed.air.turnaround_samples / 4;
}

static void rest_on_best_beam(live_ue *ue)
{
    bt_station *station = &ue->station;
    if (!station->scheme->ue->foresee)
        return;
    const bt_outcome found = station->scheme->ue->foresee(ue->training.half);
    ue->best = bt_outcome_beam(&found);
    ue->rests = true;
    ue->rests_from = ue->training.timeline.end + bt_schedule_rest_samples(&station->testbed);
    bt_steerer_add(&station->steerer, ue->rests_from, &ue->best, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

static void conclude_round(live_ue *ue)
{
    bt_station *station = &ue->station;
    const bool unconfirmed = bt_health_awaits_radio(station);
    station->health.unconfirmed = 0;
    const bt_user_status steering = review_steering(ue);
    if (bt_ue_training_coherent_slots(&ue->training) > 0 && bt_wanders(&ue->training.quality))
        bt_health_note_wander(station, &ue->training.quality);
    answer(ue, steering, bt_ue_training_decide(&ue->training, steering == BT_TRAINED),
           !unconfirmed);
    const bt_frame *header = &ue->training.header;
    if (header->round.silent && header->attempt == 0 && steering == BT_TRAINED)
        rest_on_best_beam(ue);
    if (unconfirmed)
        ue->state = ANSWERED_UNCONFIRMED;
}

static void check_array(live_ue *ue)
{
    bt_station *station = &ue->station;
    const bt_beam control = control_beam(ue);
    ue->state = CHECKING_ARRAY;
    ue->check_at = after(ue, station->now, CHECK_TURNAROUNDS);
    bt_health_begin_attempt(station, 0);
    bt_station_load_array(station, &control);
}

/* At the start, after a fault, and now and then in silence. */
static void refresh_array(live_ue *ue)
{
    bt_station *station = &ue->station;
    if (!bt_steerer_idle(&station->steerer))
        review_steering(ue);
    ue->silences += ue->refreshes++ > 0;
    /* An array hears nothing while it is loaded, so that must be the lesser part of the time. */
    wait_for_bs(ue, station->now + 8 * bt_testbed_load_samples(&station->testbed));
    station->steerer.afresh = true;
    ue->rests = false;
    check_array(ue);
}

static void advance(bt_station *station)
{
    live_ue *ue = (live_ue *)station;
    const bool idle = bt_steerer_idle(&station->steerer);
    if (station->health.time_reversed) {
        wait_for_bs(ue, station->now);
        ue->rests_until = station->now;
    }
    station->health.time_reversed = false;
    if (idle && ue->state == IN_ROUND && can_answer(ue)) {
        conclude_round(ue);
    } else if (idle && ue->state == OWES_GAINS) {
        const bt_frame gains = bt_period_ue_reply(&ue->periods, station, review_steering(ue));
        reply(ue, &gains, ue->periods.reply_start);
    } else if (idle && ue->state == CHECKING_ARRAY) {
        ue->state = LISTENING;
        review_steering(ue);
    } else if (ue->rests && station->now >= ue->rests_until && ue->state != IN_PERIOD) {
        stop_resting(ue);
    } else if (station->now >= ue->refresh_at) {
        refresh_array(ue);
    } else if (idle && station->now >= ue->check_at &&
               bt_driver_at(station->steerer.array->driver)->confirm) {
        check_array(ue);
    }
}

static void finish(bt_station *station)
{
    bt_ue_training_finish(&((live_ue *)station)->training);
}

static void abandon(bt_station *station)
{
    live_ue *ue = (live_ue *)station;
    if (ue->state != CHECKING_ARRAY)
        ue->state = LISTENING;
}

const bt_role bt_ue_role = {sizeof(live_ue),        init,    take_frame, take_slots, finish,
                            bt_health_take_trouble, advance, abandon};
