/* The live BS: opens each round, repeats it for those who did not answer, and closes the training.
 */
#include "array/beam_table.h"
#include "station/chains.h"
#include "station/period_bs.h"
#include "station/rehearsal.h"
#include "station/schedule.h"

#include <stdlib.h>

/* A verdict that is this many turnarounds overdue is not coming. */
enum { PATIENCE_TURNAROUNDS = 200 };

typedef struct {
    bt_station station;
    bt_roster roster;
    bool training;
    bool extra;             /* this training was asked for, and is not counted */
    unsigned next_training; /* its number */
    unsigned trainings_counted;
    bt_tick idle_until;
    bt_frame opening; /* the header or closing last sent */
    bt_timeline timeline;
    bt_users heard; /* since the opening */
    bt_users unclosed;
    bt_users given_up; /* and not heard since */
    bt_frame_quality last_heard[BEAMTRAIN_MAX_USERS];
    bt_tick training_start;
    bt_cost cost;
    bool sending_data; /* after a training, whose reports wait for that */
    bt_period_bs periods;
} live_bs;

static bool init(bt_station *station, bt_error *error)
{
    live_bs *bs = (live_bs *)station;
    bs->idle_until = station->now == BT_AT_ONCE ? BT_AT_ONCE : bs->timeline.end;
    station->steerer.has_direction =
        bt_array_traits(&station->testbed.ends[BT_BS].array).has_direction;
    return bt_roster_init(&bs->roster, station, error) && bt_rehearse(station, error);
}

static void release(bt_station *station)
{
    bt_roster_free(&((live_bs *)station)->roster);
}

static bt_beam wide_beam(const live_bs *bs)
{
    return bt_control_beam(&bs->station.testbed.ends[BT_BS].array, bs->opening.attempt);
}

static bt_beam slot_beam(const live_bs *bs, unsigned user, unsigned slot)
{
    const bt_plan *plan = &bs->roster.plan;
    return bs->station.scheme->bs.beam(bs->roster.half, user,
                                       slot * plan->bs_beams / plan->round.slots);
}

static void steer_slots(live_bs *bs, unsigned user, const bt_slot_train *train)
{
    bt_steerer *steerer = &bs->station.steerer;
    const bt_direction direction = bs->opening.round.uplink ? BT_RECEIVE : BT_TRANSMIT;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        if (slot > 0 && slot % train->batch_slots == 0)
            bt_steerer_send(steerer);
        const bt_tick tick = bt_slot_switch(train, slot);
        if (steerer->chains > 1) {
            bt_chains_steer_slot(&bs->roster, user, slot, tick, direction);
        } else {
            const bt_beam beam = slot_beam(bs, user, slot);
            bt_steerer_add(steerer, tick, &beam, direction);
        }
    }
    const bt_beam wide = wide_beam(bs);
    bt_steerer_add(steerer, bt_slots_end(train), &wide, BT_RECEIVE);
}

static void steer_round(live_bs *bs)
{
    const bt_frame *header = &bs->opening;
    if (!header->round.uplink)
        steer_slots(bs, 0, &bs->timeline.downlink);
    BT_FOR_EACH_USER (user, header->round.uplink ? header->called : 0) {
        const unsigned turn = bt_turn_of_user(header, user);
        const bt_frame sounding = bt_reply_to(header, BT_FRAME_SOUNDING, user);
        const bt_slot_train train =
            bt_slots_after(&bs->station.air, &sounding, bt_sounding_start(&bs->timeline, turn));
        if (turn % bs->timeline.soundings_per_batch == 0)
            bt_steerer_send(&bs->station.steerer);
        steer_slots(bs, user, &train);
    }
    bt_steerer_send(&bs->station.steerer);
}

static void count_air_time(live_bs *bs)
{
    const bt_air *air = &bs->station.air;
    const bt_frame *opening = &bs->opening;
    const unsigned users = bt_count_users(opening->called);
    const bt_frame sounding = bt_reply_to(opening, BT_FRAME_SOUNDING, 0);
    const bool uplink = opening->round.uplink;
    const bt_tick per_user = (bs->station.testbed.side_channel ? 0 : bs->timeline.reply_period) +
                             (uplink ? bt_frame_samples(air, &sounding) : 0);
    bs->cost.repeats += opening->attempt > 0;
    bs->cost.slot_air_time +=
        opening->round.slots * opening->round.slot_length * (uplink ? users : 1);
    bs->cost.control_air_time += (double)bt_frame_samples(air, opening) / air->slot_samples;
    bs->cost.feedback_air_time += (double)(users * per_user) / air->slot_samples;
}

/* The frame's, and one for each batch of slots. */
static unsigned count_bursts(const bt_slot_train *downlink)
{
    return downlink->slots ? 2 + (downlink->slots - 1) / downlink->batch_slots : 1;
}

/* Sends the round under way, or the closing to `users`, and calls those of them in `called`. */
static void send_opening(live_bs *bs, bt_users users, bt_users called, unsigned attempt)
{
    bt_station *station = &bs->station;
    const bt_roster *roster = &bs->roster;
    bt_frame *opening = &bs->opening;
    const bool for_all = roster->invited == bt_all_users(station->testbed.users);
    *opening = (bt_frame){.kind = roster->in_round ? BT_FRAME_HEADER : BT_FRAME_CLOSING,
                          .cell = station->air.cell,
                          .training = roster->training,
                          .attempt = attempt,
                          .fingerprint = station->air.fingerprint,
                          .called = called,
                          .subset = for_all ? 0 : roster->invited,
                          .round.users = users,
                          .total_slots = roster->total_slots};
    if (roster->in_round) {
        bt_schedule_round(&station->testbed, &roster->plan, opening);
    } else {
        bt_result *result = opening->results;
        BT_FOR_EACH_USER (user, users)
            *result++ = bt_roster_result(roster, user);
    }
    const bt_tick start = bt_station_next_opening(station);
    bs->timeline = bt_timeline_of(&station->air, opening, start);
    bs->heard = 0;
    count_air_time(bs);
    bt_health_begin_attempt(station, count_bursts(&bs->timeline.downlink));
    station->steerer.afresh = attempt > 0;

    /* The frame is handed over first, so that the verdict on the wide beam speaks for it too. */
    const bt_beam wide = wide_beam(bs);
    bt_station_send_frame(station, opening, start);
    if (station->steerer.chains > 1)
        bt_chains_send_slots(&bs->roster, &bs->timeline.downlink);
    bt_steerer_add(&station->steerer, start - station->air.guard_samples, &wide, BT_TRANSMIT);
    if (bs->timeline.downlink.slots == 0)
        bt_steerer_turn(&station->steerer, bt_schedule_burst_end(&station->air, opening, start),
                        &wide, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
    if (roster->in_round)
        steer_round(bs);
}

static void report_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_incident_counts faults = bt_health_take_counts(station);
    BT_FOR_EACH_USER (user, bs->roster.invited) {
        bt_report report = bt_roster_report(&bs->roster, user);
        report.cost = &bs->cost;
        report.faults = faults;
        const bt_delivery delivery =
            bs->sending_data ? bt_period_bs_report(&bs->periods, user) : (bt_delivery){0};
        report.delivery = bs->sending_data ? &delivery : NULL;
        bt_station_report(station, &report);
        if (report.status == BT_DOUBTFUL && station->testbed.retrain_doubtful && !bs->extra)
            bt_station_request_training(station, bt_user_bit(user));
    }
    bs->training = bs->sending_data = false;
    bs->trainings_counted += !bs->extra;
    station->done = station->config.trainings > 0 && !station->requested &&
                    bs->trainings_counted >= station->config.trainings;
}

static void end_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    bs->cost.duration_s = (station->now - bs->training_start) / station->testbed.sample_rate_hz;
    bs->cost.end_time_s = station->now / station->testbed.sample_rate_hz;
    bs->idle_until =
        station->now + bt_testbed_samples(&station->testbed, station->testbed.interval_ms * 1e-3);
    bs->sending_data = station->testbed.data.periods > 0;
    if (!bs->sending_data || !bt_period_bs_begin(&bs->periods, &bs->roster))
        report_training(bs);
}

/* Whatever comes next: a round, the closing for a few more users, or the end. */
static void open_next(live_bs *bs)
{
    bt_users users = 0;
    if (bs->roster.in_round) {
        users = bs->roster.plan.round.users;
        bs->cost.rounds++;
    } else {
        BT_FOR_EACH_USER (user, bs->unclosed)
            if (bt_count_users(users) < BT_MAX_CLOSING_USERS)
                users |= bt_user_bit(user);
        bs->unclosed &= ~users;
    }
    if (users)
        send_opening(bs, users, users, 0);
    else
        end_training(bs);
}

static void begin_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    bs->training = true;
    bs->extra = station->requested != 0;
    bs->unclosed = bs->extra ? station->requested : bt_all_users(station->testbed.users);
    station->requested = 0;
    bs->training_start = station->now;
    bs->cost = (bt_cost){0};
    bt_roster_begin(&bs->roster, bs->next_training++, bs->unclosed);
    open_next(bs);
}

static void log_round(live_bs *bs, bool on_time)
{
    const bt_slot_train *train = &bs->timeline.downlink;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        const bt_beam beam = slot_beam(bs, 0, slot);
        bt_station_log_slot(
            &bs->station,
            &(bt_slot_record){.opening = &bs->opening,
                              .slot = slot,
                              .user = -1,
                              .start = bt_slot_window(train, slot),
                              .samples = train->window,
                              .on_time = on_time,
                              .beam = &beam,
                              .side = BT_BS,
                              .bs_codeword = slot * bs->opening.bs_beams / train->slots});
    }
    BT_FOR_EACH_USER (user, bs->opening.called) {
        const bt_roster_entry *entry = &bs->roster.entries[user];
        if (entry->sounding.attempt == bs->opening.attempt)
            bt_roster_log_sounding(&bs->roster, user, on_time && entry->status == BT_LOST);
    }
}

static const char *explain_silence(const live_bs *bs, unsigned user)
{
    const bt_frame_quality *last = &bs->last_heard[user];
    if (bt_is_weak(last))
        return "its last frame was weak, so raise its tx_gain_db, or control_samples";
    if (last->symbol_snr > 0)
        return "it was heard well before, so see whether its UE has stopped, or its path is "
               "blocked";
    for (unsigned other = 0; other < bs->station.testbed.users; other++)
        if (bs->last_heard[other].symbol_snr > 0)
            return "others do, so see whether its UE is running and what that logs";
    return "nor has any other, so see what the UEs log; if they hear nothing, `beamtrain check` "
           "looks at the frequency, the carrier offset and the arrays";
}

static void note_silence(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_users silent = bs->opening.called & bs->roster.present & ~bs->heard;
    const bool last_call = bs->opening.attempt == station->testbed.max_repeats;
    BT_FOR_EACH_USER (user, silent) {
        if (last_call && !(bs->given_up & bt_user_bit(user)))
            bt_station_warn(station, "user %u does not answer: %s", user,
                            explain_silence(bs, user));
        bt_health_note(station, BT_INCIDENT_UNANSWERED);
    }
    bs->given_up = (bs->given_up & ~bs->heard) | (last_call ? silent : 0);
}

static void conclude_attempt(live_bs *bs)
{
    bt_roster *roster = &bs->roster;
    const bt_frame *opening = &bs->opening;
    const bt_user_status steering = bt_health_review_attempt(&bs->station);
    bs->cost.late += steering == BT_LATE;
    if (steering == BT_TRAINED)
        note_silence(bs);
    if (roster->in_round)
        log_round(bs, steering == BT_TRAINED);
    if (roster->in_round && steering != BT_TRAINED) {
        /* What they measured may have been sent on the wrong beam. */
        roster->answered &= ~opening->called;
        BT_FOR_EACH_USER (user, opening->called & roster->present)
            roster->entries[user].status = steering;
    }
    const bt_users awaited = opening->called & roster->present &
                             ~(roster->in_round ? roster->answered : roster->receipted);
    if (awaited && opening->attempt < bs->station.testbed.max_repeats) {
        send_opening(bs, opening->round.users, awaited, opening->attempt + 1);
        return;
    }
    if (roster->in_round) {
        const unsigned bits = opening->round.feedback_bits;
        bs->cost.feedbacks += bits ? bt_count_users(roster->answered) : 0;
        bs->cost.feedback_bits += bits * bt_count_users(roster->answered);
        bt_roster_next_round(roster);
    }
    open_next(bs);
}

static void take_reply(live_bs *bs, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    const bt_frame *opening = &bs->opening;
    if (bs->sending_data) {
        bt_period_bs_take_frame(&bs->periods, frame);
        return;
    }
    const bool expected = opening->kind == BT_FRAME_CLOSING
                              ? frame->kind == BT_FRAME_RECEIPT
                              : frame->kind == BT_FRAME_ANSWER || frame->kind == BT_FRAME_SOUNDING;
    if (!bs->training || !expected || frame->training != opening->training ||
        frame->round.index != opening->round.index || frame->attempt != opening->attempt ||
        !(opening->called & bt_user_bit(frame->user)))
        return;
    bt_roster_take_frame(&bs->roster, reception);
    if (frame->kind != BT_FRAME_SOUNDING)
        bs->heard |= bt_user_bit(frame->user);
    bs->cost.late += frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LATE;
    if (frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LOST)
        bt_health_note(&bs->station, BT_INCIDENT_OUT_OF_STEP);
}

/* A reply at another time was called by another BS, whatever it says. */
static bool is_in_turn(const live_bs *bs, const bt_reception *reply)
{
    const unsigned turn = bt_turn_of_user(&bs->opening, reply->frame.user);
    const bool sounding = reply->frame.kind == BT_FRAME_SOUNDING;
    if (sounding && !bs->opening.round.uplink)
        return false;
    const bt_tick due = (sounding ? bt_sounding_start : bt_reply_start)(&bs->timeline, turn);
    return llabs(reply->start - due) <=
           bs->station.air.symbol_samples + bs->station.air.guard_samples;
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    live_bs *bs = (live_bs *)station;
    const bt_frame_kind kind = reception->frame.kind;
    /* Its own frames may leak into its receiver. */
    if ((kind == BT_FRAME_HEADER || kind == BT_FRAME_CLOSING) &&
        bt_are_different_senders(&station->air, reception->carrier_offset, 0))
        bt_health_note(station, BT_INCIDENT_OTHER_BS);
    if (!bt_frame_is_from_bs(&reception->frame))
        bs->last_heard[reception->frame.user] = reception->quality;
    bs->roster.sounding_user = -1;
    if (bs->sending_data || is_in_turn(bs, reception))
        take_reply(bs, reception);
}

/* An answer on the side channel can overtake the sounding that it vouches for. */
static void take_asides(live_bs *bs)
{
    bt_station *station = &bs->station;
    if (bs->opening.round.uplink && station->now < bs->timeline.first_reply)
        return;
    BT_FOR_EACH_USER (user, station->has_aside)
        take_reply(bs, &(bt_reception){.frame = station->asides[user]});
    station->has_aside = 0;
}

static bool is_over(const bt_station *station, const bt_timeline *timeline, bt_users unheard)
{
    const bt_tick overdue = station->now - timeline->end;
    if (!bt_steerer_idle(&station->steerer))
        return overdue > PATIENCE_TURNAROUNDS * station->air.turnaround_samples;
    if (!bt_health_awaits_radio(station))
        return unheard == 0 || overdue >= 0;
    /* After 0.1 s with no news, as in a long data period, the USRP Sink sleeps for as long again.
     */
    const double longest_nap_s = 0.15;
    return overdue >=
           (station->health.spoiled ? 0 : bt_testbed_samples(&station->testbed, longest_nap_s));
}

static void advance(bt_station *station)
{
    live_bs *bs = (live_bs *)station;
    if (station->health.time_reversed) {
        bs->idle_until = BT_AT_ONCE;
        bs->training_start = BT_MIN(bs->training_start, station->now);
        bs->timeline.end = BT_MIN(bs->timeline.end, station->now);
        bs->periods.timeline.end = BT_MIN(bs->periods.timeline.end, station->now);
    }
    if (!bs->training) {
        if (station->now >= bs->idle_until || station->requested)
            begin_training(bs);
        return;
    }
    take_asides(bs);
    bt_period_bs *periods = &bs->periods;
    if (bs->sending_data) {
        if (is_over(station, &periods->timeline, periods->opening.called & ~periods->heard) &&
            !bt_period_bs_conclude(periods))
            report_training(bs);
    } else if (is_over(station, &bs->timeline, bs->opening.called & ~bs->heard)) {
        conclude_attempt(bs);
    }
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_roster *roster = &((live_bs *)station)->roster;
    if (roster->sounding_user >= 0 && bt_health_accept_slots(station, slots))
        bt_roster_take_slots(roster, slots);
}

/* A live BS that is stopped owes nothing for the training it was in. */
static void finish(bt_station *station)
{
    ((live_bs *)station)->training = false;
}

static void abandon(bt_station *station)
{
    live_bs *bs = (live_bs *)station;
    bs->next_training -= bs->training;
    if (bs->training && bs->extra)
        station->requested |= bs->roster.invited;
    bs->training = bs->sending_data = false;
}

const bt_role bt_live_bs_role = {sizeof(live_bs), init,    release, take_frame,
                                 take_slots,      advance, finish,  abandon};
