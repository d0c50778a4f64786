/* The live BS: opens each round, repeats it for those who did not answer, and closes the training.
 */
#include "array/beam_table.h"
#include "config/schedule.h"
#include "station/chains.h"
#include "station/period_bs.h"

#include <stdlib.h>

typedef enum {
    RESTING,
    TRAINING,
    SENDING_DATA /* after a training, whose reports wait */
} bs_state;

typedef struct {
    bt_station station;
    bs_state state;
    bt_bs_training training;
    bool extra;             /* this training was asked for, and is not counted */
    unsigned next_training; /* its number */
    unsigned trainings_counted;
    bt_tick idle_until;
    bool arrays_loaded; /* as far as it can tell */
    bt_exchange call;
    bt_users unclosed;
    bt_users given_up; /* and not heard since */
    bt_frame_quality last_heard[BEAMTRAIN_MAX_USERS];
    bt_tick training_start;
    bt_cost cost;
    bt_period_bs periods;
} live_bs;

static bool init(bt_station *station, bt_error *error)
{
    live_bs *bs = (live_bs *)station;
    bs->idle_until = station->now == BT_AT_ONCE ? BT_AT_ONCE : bs->call.timeline.end;
    return bt_station_take_array(station, error) &&
           bt_bs_training_init(&bs->training, station, error) &&
           bt_warm_up_codebook(station, error);
}

static bt_beam wide_beam(const live_bs *bs)
{
    return bt_control_beam(bt_testbed_array(&bs->station.testbed, BT_BS), bs->call.opening.attempt);
}

static void steer_slots(live_bs *bs, unsigned user, const bt_slot_train *train)
{
    bt_steerer *steerer = &bs->station.steerer;
    const bt_array_mode mode = bs->call.opening.round.uplink ? BT_RECEIVE : BT_TRANSMIT;
    for (unsigned slot = 0; slot < train->slots; slot++) {
        if (slot > 0 && slot % train->batch_slots == 0)
            bt_steerer_send(steerer);
        const bt_tick tick = bt_slot_switch(train, slot);
        if (steerer->chains > 1) {
            bt_chains_steer_slot(&bs->training, user, slot, tick, mode);
        } else {
            const bt_beam beam = bt_bs_training_beam(&bs->training, user, slot);
            bt_steerer_add(steerer, tick, &beam, mode);
        }
    }
    const bt_beam wide = wide_beam(bs);
    bt_steerer_add(steerer, bt_slots_end(train), &wide, BT_RECEIVE);
}

static void steer_round(live_bs *bs)
{
    const bt_frame *header = &bs->call.opening;
    if (!header->round.uplink)
        steer_slots(bs, 0, &bs->call.timeline.downlink);
    BT_FOR_EACH_USER (user, header->round.uplink ? header->called : 0) {
        const unsigned turn = bt_turn_of_user(header, user);
        const bt_frame sounding = bt_reply_to(header, BT_FRAME_SOUNDING, user);
        const bt_slot_train train = bt_slots_after(&bs->station.testbed.air, &sounding,
                                                   bt_sounding_start(&bs->call.timeline, turn));
        if (turn % bs->call.timeline.soundings_per_batch == 0)
            bt_steerer_send(&bs->station.steerer);
        steer_slots(bs, user, &train);
    }
    bt_steerer_send(&bs->station.steerer);
}

static void count_air_time(live_bs *bs)
{
    const bt_air *air = &bs->station.testbed.air;
    const bt_frame *opening = &bs->call.opening;
    const unsigned users = bt_count_users(opening->called);
    const bt_frame sounding = bt_reply_to(opening, BT_FRAME_SOUNDING, 0);
    const bool uplink = opening->round.uplink;
    const bt_tick per_user =
        (bs->station.testbed.cell.side_channel ? 0 : bs->call.timeline.reply_period) +
        (uplink ? bt_frame_samples(air, &sounding) : 0);
    bs->cost.repeats += opening->attempt > 0;
    bs->cost.slot_air_time +=
        opening->round.slots * opening->round.slot_length * (uplink ? users : 1);
    bs->cost.control_air_time += (double)bt_frame_samples(air, opening) / air->slot_samples;
    bs->cost.feedback_air_time += (double)(users * per_user) / air->slot_samples;
}

/* Sends the round under way, or the closing to `users`, and calls those of them in `called`. */
static void send_opening(live_bs *bs, bt_users users, bt_users called, unsigned attempt)
{
    bt_station *station = &bs->station;
    const bt_bs_training *training = &bs->training;
    bt_frame *opening = &bs->call.opening;
    const bool for_all = training->invited == bt_all_users(station->testbed.cell.users);
    *opening = (bt_frame){.kind = training->in_round ? BT_FRAME_HEADER : BT_FRAME_CLOSING,
                          .cell = station->testbed.air.cell,
                          .training = training->number,
                          .attempt = attempt,
                          .fingerprint = station->testbed.air.fingerprint,
                          .called = called,
                          .subset = for_all ? 0 : training->invited,
                          .round.users = users,
                          .total_slots = training->total_slots,
                          .listed = station->testbed.listed};
    if (training->in_round) {
        bt_schedule_round(&station->testbed, &training->plan, opening);
    } else {
        bt_result *result = opening->results;
        BT_FOR_EACH_USER (user, users)
            *result++ = bt_bs_training_result(training, user);
    }
    const bt_tick start = bt_station_next_opening(station);
    const bt_slot_train slots = bt_timeline_of(&station->testbed.air, opening, start).downlink;
    station->steerer.afresh = attempt > 0;

    /* The frame is handed over first, so that the verdict on the wide beam speaks for it too. */
    const bt_beam wide = wide_beam(bs);
    bt_exchange_open(&bs->call, station, start,
                     slots.slots ? 1 + (slots.slots - 1) / slots.batch_slots : 0);
    count_air_time(bs);
    if (station->steerer.chains > 1)
        bt_chains_send_slots(&bs->training, &slots);
    bt_steerer_add(&station->steerer, start - station->testbed.air.guard_samples, &wide,
                   BT_TRANSMIT);
    if (slots.slots == 0)
        bt_steerer_turn(&station->steerer,
                        bt_schedule_burst_end(&station->testbed.air, opening, start), &wide,
                        BT_RECEIVE);
    bt_steerer_send(&station->steerer);
    if (training->in_round)
        steer_round(bs);
}

static void report_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_incident_counts faults = bt_health_take_counts(station);
    BT_FOR_EACH_USER (user, bs->training.invited) {
        bt_report report = bt_bs_training_report(&bs->training, user);
        report.cost = &bs->cost;
        report.faults = faults;
        if (bs->state == SENDING_DATA)
            report.delivery = bt_period_bs_report(&bs->periods, user);
        bt_station_report(station, &report);
        if (report.status == BT_DOUBTFUL && station->testbed.policy.retrain_doubtful && !bs->extra)
            bt_station_request_training(station, bt_user_bit(user));
    }
    bs->state = RESTING;
    bs->trainings_counted += !bs->extra;
    station->done = station->config.trainings > 0 && !station->requested &&
                    bs->trainings_counted >= station->config.trainings;
}

static void end_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    bs->cost.duration_s =
        (station->now - bs->training_start) / station->testbed.cell.sample_rate_hz;
    bs->arrays_loaded = bs->training.receipted != 0;
    bs->cost.end_time_s = station->now / station->testbed.cell.sample_rate_hz;
    bs->idle_until = station->now + bt_testbed_samples(&station->testbed,
                                                       station->testbed.policy.interval_ms * 1e-3);
    if (station->testbed.policy.data.periods > 0)
        bs->state = SENDING_DATA;
    if (bs->state != SENDING_DATA || !bt_period_bs_begin(&bs->periods, &bs->training, &bs->call))
        report_training(bs);
}

/* Whatever comes next: a round, the closing for a few more users, or the end. */
static void open_next(live_bs *bs)
{
    if (bs->station.done)
        return;
    bt_users users = 0;
    if (bs->training.in_round) {
        users = bs->training.plan.round.users;
        bs->cost.rounds++;
    } else {
        BT_FOR_EACH_USER (user, bs->unclosed)
            if (bt_count_users(users) < BT_MAX_CLOSING_USERS)
                users |= bt_user_bit(user);
        bs->unclosed &= ~users;
    }
    bt_exchange_begin(&bs->call);
    if (users)
        send_opening(bs, users, users, 0);
    else
        end_training(bs);
}

static void begin_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    bs->state = TRAINING;
    bs->extra = station->requested != 0;
    bs->unclosed = bs->extra ? station->requested : bt_all_users(station->testbed.cell.users);
    station->requested = 0;
    bs->training_start = station->now;
    bs->cost = (bt_cost){0};
    bt_bs_training_begin(&bs->training, bs->next_training++, bs->unclosed);
    open_next(bs);
}

static void log_round(live_bs *bs, bool on_time)
{
    bt_bs_training_log_downlink(&bs->training, &bs->call.opening, &bs->call.timeline.downlink,
                                on_time);
    BT_FOR_EACH_USER (user, bs->call.opening.called) {
        const bt_user_progress *entry = &bs->training.entries[user];
        if (entry->sounding.attempt == bs->call.opening.attempt)
            bt_bs_training_log_sounding(&bs->training, user, on_time && entry->status == BT_LOST);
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
    for (unsigned other = 0; other < bs->station.testbed.cell.users; other++)
        if (bs->last_heard[other].symbol_snr > 0)
            return "others do, so see whether its UE is running and what that logs";
    return "nor has any other, so see what the UEs log; if they hear nothing, `beamtrain check` "
           "looks at the frequency, the carrier offset and the arrays";
}

static void note_silence(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_users silent = bs->call.opening.called & bs->training.present & ~bs->call.heard;
    const bool last_call = bs->call.opening.attempt == station->testbed.policy.max_repeats;
    BT_FOR_EACH_USER (user, silent) {
        if (last_call && !(bs->given_up & bt_user_bit(user)))
            bt_station_warn(station, "user %u does not answer: %s", user,
                            explain_silence(bs, user));
        bt_health_note(station, BT_INCIDENT_UNANSWERED);
    }
    bs->given_up = (bs->given_up & ~bs->call.heard) | (last_call ? silent : 0);
}

static void conclude_attempt(live_bs *bs)
{
    bt_bs_training *training = &bs->training;
    const bt_frame *opening = &bs->call.opening;
    const bt_user_status steering = bt_health_review_attempt(&bs->station);
    bs->cost.late += steering == BT_LATE;
    if (steering == BT_TRAINED)
        note_silence(bs);
    if (training->in_round)
        log_round(bs, steering == BT_TRAINED);
    if (training->in_round && steering != BT_TRAINED) {
        /* What they measured may have been sent on the wrong beam. */
        training->answered &= ~opening->called;
        BT_FOR_EACH_USER (user, opening->called & training->present)
            training->entries[user].status = steering;
    }
    const bt_users awaited = opening->called & training->present &
                             ~(training->in_round ? training->answered : training->receipted);
    const bt_users again = bt_exchange_retry(&bs->call, &bs->station, awaited);
    if (again) {
        send_opening(bs, opening->round.users, again, opening->attempt + 1);
        return;
    }
    if (training->in_round) {
        const unsigned bits = opening->round.feedback_bits;
        bs->cost.feedbacks += bits ? bt_count_users(training->answered) : 0;
        bs->cost.feedback_bits += bits * bt_count_users(training->answered);
        bt_bs_training_next_round(training);
    }
    open_next(bs);
}

static void take_reply(live_bs *bs, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    if (bs->state == RESTING || !bt_exchange_take(&bs->call, frame))
        return;
    if (bs->state == SENDING_DATA) {
        bt_period_bs_take_frame(&bs->periods, frame);
        return;
    }
    bt_bs_training_take_frame(&bs->training, reception);
    bs->cost.late += frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LATE;
    if (frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LOST)
        bt_health_note(&bs->station, BT_INCIDENT_OUT_OF_STEP);
}

/* A reply at another time was called by another BS, whatever it says. */
static bool is_in_turn(const live_bs *bs, const bt_reception *reply)
{
    const unsigned turn = bt_turn_of_user(&bs->call.opening, reply->frame.user);
    const bool sounding = reply->frame.kind == BT_FRAME_SOUNDING;
    if (sounding && !bs->call.opening.round.uplink)
        return false;
    const bt_tick due = (sounding ? bt_sounding_start : bt_reply_start)(&bs->call.timeline, turn);
    return llabs(reply->start - due) <=
           bs->station.testbed.air.symbol_samples + bs->station.testbed.air.guard_samples;
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    live_bs *bs = (live_bs *)station;
    const bt_frame_kind kind = reception->frame.kind;
    /* Its own frames may leak into its receiver. */
    if ((kind == BT_FRAME_HEADER || kind == BT_FRAME_CLOSING) &&
        bt_are_different_senders(&station->testbed.air, reception->carrier_offset, 0))
        bt_health_note(station, BT_INCIDENT_OTHER_BS);
    if (!bt_frame_is_from_bs(&reception->frame))
        bs->last_heard[reception->frame.user] = reception->quality;
    bs->training.sounding_user = -1;
    if (bs->state == SENDING_DATA || is_in_turn(bs, reception))
        take_reply(bs, reception);
}

/* An answer on the side channel can overtake the sounding that it vouches for. */
static void take_side_frames(live_bs *bs)
{
    bt_station *station = &bs->station;
    if (bs->call.opening.round.uplink && station->now < bs->call.timeline.first_reply)
        return;
    BT_FOR_EACH_USER (user, station->has_side_frame)
        take_reply(bs, &(bt_reception){.frame = station->side_frames[user]});
    station->has_side_frame = 0;
}

/* Some arrays are loaded with their whole list, at the start and when nobody has answered. */
static void load_array(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_tick loading = bt_testbed_load_samples(&station->testbed);
    bs->arrays_loaded = true;
    if (loading == 0)
        return;
    const bt_beam wide = wide_beam(bs);
    station->steerer.afresh = true;
    bt_steerer_add(&station->steerer, BT_AT_ONCE, &wide, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
    bs->idle_until = station->now + loading + loading / 4 + station->testbed.air.turnaround_samples;
}

static void advance(bt_station *station)
{
    live_bs *bs = (live_bs *)station;
    if (station->health.time_reversed) {
        bs->idle_until = BT_AT_ONCE;
        bs->training_start = BT_MIN(bs->training_start, station->now);
        bs->call.timeline.end = BT_MIN(bs->call.timeline.end, station->now);
    }
    if (bs->state == RESTING) {
        if (station->now >= bs->idle_until && !bs->arrays_loaded)
            load_array(bs);
        if (station->now >= bs->idle_until ||
            (station->requested &&
             (!station->steerer.array->preloaded || bt_steerer_idle(&station->steerer))))
            begin_training(bs);
        return;
    }
    take_side_frames(bs);
    if (!bt_exchange_is_over(&bs->call, station))
        return;
    if (bs->state == TRAINING)
        conclude_attempt(bs);
    else if (!bt_period_bs_conclude(&bs->periods))
        report_training(bs);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_bs_training *training = &((live_bs *)station)->training;
    if (training->sounding_user >= 0 && bt_health_accept_slots(station, slots))
        bt_bs_training_take_slots(training, slots);
}

/* A live BS that is stopped owes nothing for the training it was in. */
static void finish(bt_station *station)
{
    ((live_bs *)station)->state = RESTING;
}

static void abandon(bt_station *station)
{
    live_bs *bs = (live_bs *)station;
    bs->next_training -= bs->state != RESTING;
    if (bs->state != RESTING && bs->extra)
        station->requested |= bs->training.invited;
    bs->state = RESTING;
}

const bt_role bt_bs_role = {sizeof(live_bs),        init,    take_frame, take_slots, finish,
                            bt_health_take_trouble, advance, abandon};
