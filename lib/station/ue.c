/* A UE, live or in playback. It keeps the measurement of the last attempt that called it, which is
 * the one whose answer the BS keeps. That rule needs nothing but the air, so playback follows it.
 */
#include "air/paces.h"
#include "array/beam_table.h"
#include "station/hindsight.h"
#include "station/period_ue.h"
#include "station/schedule.h"

#include <math.h>
#include <string.h>

/* In turnarounds: how long a UE that hears nothing waits before it loads its array anew and tries
 * the other wide beam, how soon it asks an array that can tell whether it still has its beams, and
 * how soon it tries again after a fault. */
enum { SILENCE_TURNAROUNDS = 200, CHECK_TURNAROUNDS = 10, RETRY_TURNAROUNDS = 4 };

typedef struct {
    bt_station station;
    void *half;

    bool started;  /* some training has been heard */
    bool involved; /* it has called this UE, and is not yet reported */
    bool closed;
    bool out_of_step;
    bool lacks_history; /* playback has missed a training that tracking builds on */
    unsigned rounds_committed;
    bool decided; /* on the round of `header`, and not yet committed */
    uint64_t feedback;
    bt_feedback_trail trail;

    bt_frame header;          /* the last that called this UE */
    bt_frame_quality quality; /* of that */
    double bs_offset;         /* of the last frame's carrier; NAN before the first */
    bt_timeline timeline;
    unsigned ue_beams;
    bool owes_answer;
    bool measured;
    bool unconfirmed; /* it answered before the radio had said how its uplink slots went out */
    bt_complex gains[BT_MAX_ROUND_SLOTS];
    double noise_power;
    bt_slot_train train;

    bt_period_ue periods;
    bt_users period_users; /* those called by the last */

    unsigned silences; /* each brings another control beam */
    bt_tick refresh_at;
    bt_tick check_at;
    bool refreshing;
    bool heard_since_refresh;
} user_equipment;

static bool init(bt_station *station, bt_error *error)
{
    user_equipment *ue = (user_equipment *)station;
    ue->refresh_at = station->now == BT_AT_ONCE ? BT_AT_ONCE : ue->refresh_at;
    ue->bs_offset = NAN;
    ue->heard_since_refresh = true;
    station->steerer.has_direction =
        bt_array_traits(&station->testbed.ends[BT_UE].array).has_direction;
    ue->half = station->scheme->ue.create(&station->scheme_config, station->config.user, error);
    return ue->half;
}

static void release(bt_station *station)
{
    user_equipment *ue = (user_equipment *)station;
    if (ue->half)
        station->scheme->ue.destroy(ue->half);
    ue->half = NULL;
}

static void send_report(user_equipment *ue, bt_report report)
{
    report.faults = bt_health_take_counts(&ue->station);
    bt_station_report(&ue->station, &report);
}

static void report_failure(user_equipment *ue, bt_user_status status, unsigned slots)
{
    send_report(ue, bt_report_failure(ue->header.training, ue->station.config.user, status, slots));
    ue->lacks_history |= status == BT_PARTIAL;
}

static void finish(bt_station *station)
{
    user_equipment *ue = (user_equipment *)station;
    if (ue->involved)
        report_failure(ue, BT_PARTIAL, 0);
    ue->involved = false;
}

/* True if the frame begins another training. A BS that restarts may use a number again. */
static bool follow_training(user_equipment *ue, const bt_frame *frame)
{
    const bool rewound = frame->kind == BT_FRAME_HEADER &&
                         (ue->closed || frame->round.index < ue->header.round.index);
    if (ue->started && frame->training == ue->header.training && !rewound)
        return false;
    if (ue->involved)
        bt_health_note(&ue->station, BT_INCIDENT_OUT_OF_STEP);
    finish(&ue->station);
    ue->station.health.worst_noise = 0;
    ue->lacks_history = frame->training > 0 && (ue->lacks_history || !ue->started ||
                                                frame->training != ue->header.training + 1);
    ue->started = true;
    ue->closed = ue->out_of_step = ue->decided = ue->owes_answer = false;
    ue->rounds_committed = 0;
    ue->trail = (bt_feedback_trail){0};
    ue->header = (bt_frame){.training = frame->training};
    return true;
}

static void join_training(user_equipment *ue)
{
    if (!ue->involved && !ue->closed) {
        ue->station.scheme->ue.begin(ue->half);
        ue->involved = true;
    }
}

static void commit(user_equipment *ue)
{
    if (ue->decided) {
        ue->station.scheme->ue.commit(ue->half);
        ue->rounds_committed++;
        ue->trail.bits = ue->trail.bits << ue->header.round.feedback_bits | ue->feedback;
        ue->trail.count += ue->header.round.feedback_bits;
        ue->trail.last_count = ue->header.round.feedback_bits;
    }
    ue->decided = false;
}

static bt_beam wide_beam(const user_equipment *ue)
{
    return bt_control_beam(&ue->station.testbed.ends[BT_UE].array, ue->silences);
}

/* Sends a frame, and has the array transmitting by then. */
static void send_frame(user_equipment *ue, const bt_frame *frame, bt_tick start)
{
    bt_station *station = &ue->station;
    const bt_beam wide = wide_beam(ue);
    bt_station_send_frame(station, frame, start);
    bt_steerer_turn(&station->steerer, start - station->air.guard_samples, &wide, BT_TRANSMIT);
}

static void reply(user_equipment *ue, bt_users called, const bt_frame *frame)
{
    bt_station *station = &ue->station;
    const bt_tick start =
        bt_reply_start(&ue->timeline, bt_place_of_user(called, station->config.user));
    const bt_beam wide = wide_beam(ue);
    send_frame(ue, frame, start);
    bt_steerer_turn(&station->steerer, bt_schedule_burst_end(&station->air, frame, start), &wide,
                    BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

static void answer(user_equipment *ue, bt_user_status status, uint64_t feedback)
{
    bt_frame frame = bt_reply_to(&ue->header, BT_FRAME_ANSWER, ue->station.config.user);
    frame.results[0].status = status;
    frame.feedback = ue->feedback = feedback;
    reply(ue, ue->header.called, &frame);
    ue->owes_answer = false;
}

static void steer_slots(user_equipment *ue)
{
    bt_steerer *steerer = &ue->station.steerer;
    const bt_slot_train *train = &ue->train;
    const bt_direction direction = ue->header.round.uplink ? BT_TRANSMIT : BT_RECEIVE;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        if (slot > 0 && slot % train->batch_slots == 0)
            bt_steerer_send(steerer);
        const bt_beam beam = ue->station.scheme->ue.beam(ue->half, slot % ue->ue_beams);
        bt_steerer_add(steerer, bt_slot_switch(train, slot), &beam, direction);
    }
    const bt_beam wide = wide_beam(ue);
    bt_steerer_add(steerer, bt_slots_end(train), &wide, BT_RECEIVE);
    bt_steerer_send(steerer);
}

static void take_header(user_equipment *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bt_frame *header = &reception->frame;
    if (header->round.index > ue->header.round.index)
        commit(ue);
    ue->header = *header;
    ue->quality = reception->quality;
    ue->decided = ue->measured = ue->refreshing = ue->unconfirmed = false;
    bt_health_begin_attempt(station, header->round.uplink);
    ue->ue_beams = ue->out_of_step ? 0 : station->scheme->ue.prepare(ue->half, &header->round);
    ue->out_of_step = ue->ue_beams == 0;
    if (ue->out_of_step) {
        answer(ue, BT_LOST, 0);
        return;
    }
    ue->owes_answer = true;
    ue->train = ue->timeline.downlink;
    if (header->round.uplink) {
        const bt_frame sounding = bt_reply_to(header, BT_FRAME_SOUNDING, station->config.user);
        const bt_tick start =
            bt_sounding_start(&ue->timeline, bt_turn_of_user(header, station->config.user));
        ue->train = bt_slots_after(&station->air, &sounding, start);
        send_frame(ue, &sounding, start);
    }
    steer_slots(ue);
}

static void take_closing(user_equipment *ue, const bt_frame *closing)
{
    bt_station *station = &ue->station;
    const unsigned user = station->config.user;
    const bt_result *told = &closing->results[bt_place_of_user(closing->round.users, user)];
    if (told->status == BT_TRAINED)
        commit(ue);
    ue->owes_answer = ue->measured = false;

    bt_frame receipt = bt_reply_to(closing, BT_FRAME_RECEIPT, user);
    bt_result *own = &receipt.results[0];
    own->status = told->status;
    if (told->status == BT_TRAINED && (ue->out_of_step || told->rounds != ue->rounds_committed))
        own->status = BT_PARTIAL;
    if (own->status == BT_TRAINED && station->config.playback &&
        ((station->testbed.tracking && ue->lacks_history) ||
         !bt_feedback_fits(station, ue->trail, closing)))
        own->status = BT_PARTIAL;
    if (own->status == BT_TRAINED && !station->config.playback &&
        !bt_closing_follows_feedback(station, ue->trail, told)) {
        own->status = BT_LOST;
        bt_health_note(station, BT_INCIDENT_TWIN);
    }
    if (own->status == BT_TRAINED && ue->unconfirmed && station->health.spoiled)
        own->status = BT_LATE;
    if (own->status == BT_TRAINED)
        own->outcome = station->scheme->ue.outcome(ue->half);
    reply(ue, closing->called, &receipt);

    if (ue->closed)
        return;
    ue->closed = true;
    ue->involved = false;
    if (own->status != BT_TRAINED) {
        report_failure(ue, own->status, closing->total_slots);
        return;
    }
    bt_period_ue_hold(&ue->periods, station, closing->training, own->outcome.theta);
    send_report(ue, bt_report_success(&station->testbed, closing->training, user, told->outcome,
                                      own->outcome, closing->total_slots));
}

static void wait_for_bs(user_equipment *ue, bt_tick from)
{
    ue->refresh_at = from + SILENCE_TURNAROUNDS * ue->station.air.turnaround_samples;
    ue->check_at = from + CHECK_TURNAROUNDS * ue->station.air.turnaround_samples;
}

/* Rounds from two BSs do not make one training. */
static void check_sender(user_equipment *ue, const bt_reception *reception, bool begins_training)
{
    bt_station *station = &ue->station;
    if (!station->config.playback &&
        bt_are_different_senders(&station->air, reception->carrier_offset, ue->bs_offset)) {
        bt_health_note(station, BT_INCIDENT_OTHER_BS);
        ue->out_of_step |= !begins_training;
    }
    ue->bs_offset = reception->carrier_offset;
}

static void take_period(user_equipment *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bt_frame *period = &reception->frame;
    ue->heard_since_refresh = true;
    if (station->config.playback || period->fingerprint != station->air.fingerprint ||
        !(period->called & bt_user_bit(station->config.user)))
        return;
    ue->timeline = bt_timeline_of(&station->air, period, reception->start);
    wait_for_bs(ue, ue->timeline.end);
    ue->period_users = period->called;
    ue->owes_answer = ue->refreshing = false;
    const bt_beam wide = wide_beam(ue);
    bt_period_ue_take_frame(&ue->periods, station, reception, &wide);
}

/* True if the BS has planned for a faster radio than this UE has. */
static bool asks_for_slower(user_equipment *ue, const bt_reception *reception)
{
    bt_station *station = &ue->station;
    const bt_frame *frame = &reception->frame;
    bt_air planned = station->air;
    if (!bt_air_follow(&planned, frame))
        return false;
    if (frame->kind == BT_FRAME_HEADER && frame->called & bt_user_bit(station->config.user)) {
        bt_frame slower = bt_reply_to(frame, BT_FRAME_SLOWER, station->config.user);
        slower.pace = bt_end_pace(&station->filed.ends[BT_UE]);
        ue->timeline = bt_timeline_of(&planned, frame, reception->start);
        wait_for_bs(ue, ue->timeline.end);
        reply(ue, frame->called, &slower);
    }
    return true;
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    user_equipment *ue = (user_equipment *)station;
    const bt_frame *frame = &reception->frame;
    if (frame->kind == BT_FRAME_PERIOD)
        take_period(ue, reception);
    if (frame->kind != BT_FRAME_HEADER && frame->kind != BT_FRAME_CLOSING)
        return;
    ue->periods.sounding = ue->periods.owes_reply = false;
    ue->heard_since_refresh = true;
    if (asks_for_slower(ue, reception))
        return;
    const bool is_new = follow_training(ue, frame);
    check_sender(ue, reception, is_new);
    if (frame->fingerprint != station->air.fingerprint) {
        if (is_new) {
            bt_station_warn(station, "the BS has another testbed file, so this UE stays silent: "
                                     "give both the same one");
            bt_health_note(station, BT_INCIDENT_MISMATCH);
            report_failure(ue, BT_MISMATCH, 0);
        }
        return;
    }
    if (station->config.playback && ue->decided && ue->measured &&
        bt_frame_is_early(station, &ue->header, &ue->timeline, reception)) {
        bt_warn_of_loss(station, &ue->header);
        ue->decided = false;
    }
    if (!(frame->called & bt_user_bit(station->config.user)))
        return;
    join_training(ue);
    ue->timeline = bt_timeline_of(&station->air, frame, reception->start);
    wait_for_bs(ue, ue->timeline.end);
    if (frame->kind == BT_FRAME_HEADER)
        take_header(ue, reception);
    else
        take_closing(ue, frame);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    user_equipment *ue = (user_equipment *)station;
    bt_period_ue_take_slots(&ue->periods, station, slots);
    if (!ue->owes_answer || ue->header.round.uplink || !bt_slots_match(slots, &ue->train))
        return;
    /* With no answer, the BS repeats the round. */
    if (!bt_health_accept_slots(station, slots))
        return;
    if (bt_health_regrets_slots(station) && !ue->out_of_step) {
        bt_health_note(station, BT_INCIDENT_INTERFERENCE);
        ue->out_of_step = true;
    }
    memcpy(ue->gains, slots->gains, slots->count * sizeof(bt_complex));
    ue->noise_power = slots->noise_power;
    ue->measured = true;
}

static void log_slots(user_equipment *ue, bool on_time)
{
    for (unsigned slot = 0; slot < ue->train.slots; slot++) {
        const bt_beam beam = ue->station.scheme->ue.beam(ue->half, slot % ue->ue_beams);
        bt_station_log_slot(
            &ue->station,
            &(bt_slot_record){.opening = &ue->header,
                              .slot = slot,
                              .user = (int)ue->station.config.user,
                              .start = bt_slot_window(&ue->train, slot),
                              .samples = ue->train.window,
                              .on_time = on_time,
                              .beam = &beam,
                              .side = BT_UE,
                              .bs_codeword = slot * ue->header.bs_beams / ue->train.slots,
                              .gain = ue->measured ? &ue->gains[slot] : NULL,
                              .noise_power = ue->noise_power});
    }
}

static bt_user_status review_steering(user_equipment *ue)
{
    bt_station *station = &ue->station;
    const bt_user_status status = bt_health_review_attempt(station);
    if (status == BT_ARRAY_FAULT)
        ue->refresh_at = station->now + RETRY_TURNAROUNDS * station->air.turnaround_samples;
    return status;
}

/* The USRP Sink can sleep for 0.1 s on the radio's word that a burst went out whole, and the answer
 * cannot wait so long. Bad news that comes afterwards goes into the receipt. */
static bool has_sounded(const user_equipment *ue)
{
    const bt_station *station = &ue->station;
    return ue->header.round.uplink &&
           (!bt_health_awaits_radio(station) ||
            station->now >= bt_slots_end(&ue->train) + station->air.turnaround_samples / 4);
}

/* By the testbed's word and by the header's own tones, whichever is less. */
static unsigned coherent_slots(user_equipment *ue)
{
    bt_station *station = &ue->station;
    const double bearable_rad = 0.7;
    const double stated = 1e-6 * station->testbed.coherence_us * station->testbed.sample_rate_hz;
    const double seen = ue->quality.coherence_samples;
    const double samples =
        fmin(stated > 0 ? stated : INFINITY, seen > 0 ? bearable_rad * seen : INFINITY);
    const double slots = 1 + fmax(samples - (double)ue->train.window, 0) / (double)ue->train.period;
    if (slots < ue->train.slots && bt_wanders(&ue->quality))
        bt_health_note_wander(station, &ue->quality);
    return slots < ue->train.slots ? (unsigned)slots : 0;
}

static void conclude_round(user_equipment *ue)
{
    ue->unconfirmed = bt_health_awaits_radio(&ue->station);
    ue->station.health.unconfirmed = 0;
    const bt_user_status steering = review_steering(ue);
    log_slots(ue, steering == BT_TRAINED);
    const bt_measurement downlink = {ue->gains, ue->noise_power,
                                     ue->measured ? coherent_slots(ue) : 0};
    ue->decided = steering == BT_TRAINED;
    answer(ue, steering,
           ue->decided ? ue->station.scheme->ue.decide(ue->half, ue->measured ? &downlink : NULL)
                       : 0);
}

static void select_wide_beam(user_equipment *ue)
{
    bt_station *station = &ue->station;
    const bt_beam wide = wide_beam(ue);
    ue->owes_answer = false;
    ue->refreshing = true;
    ue->check_at = station->now + CHECK_TURNAROUNDS * station->air.turnaround_samples;
    bt_health_begin_attempt(station, 0);
    bt_steerer_add(&station->steerer, BT_AT_ONCE, &wide, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
}

/* At the start, after a fault, and now and then in silence. */
static void refresh_array(user_equipment *ue)
{
    bt_station *station = &ue->station;
    if (!bt_steerer_idle(&station->steerer))
        review_steering(ue);
    ue->silences += !ue->heard_since_refresh;
    ue->heard_since_refresh = false;
    wait_for_bs(ue, station->now);
    station->steerer.afresh = true;
    select_wide_beam(ue);
}

static bool array_confirms(const bt_station *station)
{
    return bt_driver_at(station->testbed.ends[BT_UE].array.driver)->confirm;
}

static void advance(bt_station *station)
{
    user_equipment *ue = (user_equipment *)station;
    const bool idle = bt_steerer_idle(&station->steerer);
    if (station->health.time_reversed)
        wait_for_bs(ue, station->now);
    station->health.time_reversed = false;
    const bool live = !station->config.playback;
    if (idle && ue->owes_answer && (ue->measured || has_sounded(ue))) {
        conclude_round(ue);
    } else if (idle && ue->periods.owes_reply) {
        const bt_frame gains = bt_period_ue_reply(&ue->periods, station, review_steering(ue));
        reply(ue, ue->period_users, &gains);
    } else if (idle && ue->refreshing) {
        ue->refreshing = false;
        review_steering(ue);
    } else if (live && station->now >= ue->refresh_at) {
        refresh_array(ue);
    } else if (live && idle && station->now >= ue->check_at && array_confirms(station)) {
        select_wide_beam(ue);
    }
}

static void abandon(bt_station *station)
{
    user_equipment *ue = (user_equipment *)station;
    ue->started = ue->involved = ue->decided = ue->owes_answer = false;
}

const bt_role bt_ue_role = {
    sizeof(user_equipment), init, release, take_frame, take_slots, advance, finish, abandon};
