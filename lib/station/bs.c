/* The live BS: opens each round, repeats it for those who did not answer, and closes the training.
 */
#include "array/beam_table.h"
#include "config/schedule.h"
#include "station/bs_call.h"
#include "station/frame_sizes.h"
#include "station/period_bs.h"

#include <stdlib.h>

/* On a running schedule, a user who is away is given room for a long answer only in one training of
 * so many. */
enum { TRAININGS_PER_RECALL = 16 };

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
    bt_tick due;        /* the next training's first frame, on a running schedule */
    bool arrays_loaded; /* as far as it can tell */
    bt_bs_call call;
    bool ues_rest;            /* on their best beams */
    bt_frame_sizes sizes[2];  /* for UEs that do not, and that do */
    bt_frame_sizes *on_trial; /* those by which this round's first attempt was short; or NULL */
    bt_users unreached;       /* by that */
    bool short_closing;
    bt_users unclosed;
    bt_users faint;   /* they may miss a closing, and have not yet shown that they heard this one */
    bool lost_a_user; /* in this update */
    bt_users given_up; /* and not heard since */
    bt_frame_quality last_heard[BEAMTRAIN_MAX_USERS];
    bt_tick training_start;
    bt_cost cost;
    bt_period_bs periods;
    unsigned overruns; /* of the gap, in a row */
} live_bs;

static bool init(bt_station *station, bt_error *error)
{
    live_bs *bs = (live_bs *)station;
    bs->idle_until = station->now == BT_AT_ONCE ? BT_AT_ONCE : bs->call.exchange.timeline.end;
    bs->due = BT_AT_ONCE;
    bs->ues_rest = false;
    bs->arrays_loaded &= bt_testbed_loaded_beams(&station->testbed, BT_BS) == 0;
    return bt_station_take_array(station, error) &&
           bt_bs_training_init(&bs->training, station, error) &&
           bt_warm_up_codebook(station, error);
}

static double seconds(const live_bs *bs, bt_tick ticks)
{
    return (double)ticks / bs->station.testbed.cell.sample_rate_hz;
}

static bool is_on_schedule(const live_bs *bs)
{
    return bs->station.testbed.cell.period_ms > 0;
}

/* A whole training in one round. */
static bool is_update(const live_bs *bs)
{
    return is_on_schedule(bs) && bs->cost.rounds == 1 && bs->training.in_round &&
           bs->training.plan.round.closes;
}

static bool is_recall(const live_bs *bs)
{
    return is_on_schedule(bs) && bs->training.number % TRAININGS_PER_RECALL == 0;
}

static void open_round(live_bs *bs, bt_tick not_before)
{
    const bt_bs_training *training = &bs->training;
    const bt_plan *plan = &training->plan;
    const bt_air *air = &bs->station.testbed.air;
    const bt_users users = plan->round.users;
    const bool leads_in = training->lead_in.plan.round.slots > 0;
    bt_call_terms terms = {users, users, .ues_rest = leads_in || bs->ues_rest,
                           .not_before = not_before};
    bt_frame_sizes *sizes = &bs->sizes[plan->round.holds];
    terms.short_replies = bt_frame_sizes_allow_short(sizes, air, users, training->number) &&
                          !(is_recall(bs) && users & bs->given_up);
    terms.is_short = terms.ues_rest && plan->round.holds && terms.short_replies &&
                     (leads_in || !(users & bs->given_up));
    bs->on_trial = terms.short_replies ? sizes : NULL;
    bs->unreached = 0;
    bs->cost.rounds += 1 + leads_in;
    /* So many new beams push the probes out of an array. */
    if (!plan->round.closes && bt_testbed_loaded_beams(&bs->station.testbed, BT_BS) > 0)
        bs->arrays_loaded &=
            plan->bs_beams - plan->bs_loaded <= bt_count_users(users) && plan->ue_beams == 1;
    bt_exchange_begin(&bs->call.exchange);
    bt_bs_call_send(&bs->call, &bs->training, terms, &bs->cost);
}

/* Those whose outcomes the BS lacks, and faint ones. If it was at fault itself, a receipt leaves
 * word of that in its recording. */
static bt_users owing_receipts(const live_bs *bs)
{
    const bt_bs_training *training = &bs->training;
    if (bt_air_version(&bs->station.testbed.air) == 1)
        return training->invited;
    bt_users owing = training->present & (~training->receipted | bs->faint);
    BT_FOR_EACH_USER (user, training->invited & ~training->present) {
        const bt_user_status status = training->entries[user].status;
        owing |= status == BT_LATE || status == BT_ARRAY_FAULT ? bt_user_bit(user) : 0;
    }
    return owing;
}

static void open_closing(live_bs *bs)
{
    bt_call_terms terms = {0};
    BT_FOR_EACH_USER (user, bs->unclosed)
        if (bt_count_users(terms.users) < BT_MAX_CLOSING_USERS)
            terms.users |= bt_user_bit(user);
    bs->unclosed &= ~terms.users;
    terms.called = terms.users & owing_receipts(bs);
    terms.is_short = terms.short_replies =
        bs->short_closing && !(terms.users & ~bs->training.present & ~bs->given_up);
    terms.not_before = BT_AT_ONCE;
    bs->on_trial = NULL;
    bt_exchange_begin(&bs->call.exchange);
    bt_bs_call_send(&bs->call, &bs->training, terms, &bs->cost);
    const bt_frame *closing = &bs->call.exchange.opening;
    bs->cost.effect_time_s =
        seconds(bs, bs->call.start + bt_frame_samples(&bs->station.testbed.air, closing));
}

/* Nobody owes a reply, so they go out one after the other, and the BS does not wait for them. */
static void send_closings(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_testbed *testbed = &station->testbed;
    while (bs->unclosed) {
        open_closing(bs);
        bs->call.exchange.unawaited = true;
        const bt_frame *closing = &bs->call.exchange.opening;
        station->free_at = bt_schedule_burst_end(&testbed->air, closing, bs->call.start) +
                           (bt_bs_call_steers(station, closing)
                                ? bt_schedule_joint_samples(testbed)
                                : testbed->air.guard_samples + testbed->air.symbol_samples);
    }
    /* The UEs go back to their wide beams. */
    if (!is_on_schedule(bs))
        station->free_at += testbed->air.turnaround_samples;
}

static void add_map(const live_bs *bs, bt_report *report)
{
    const bt_mapping *mapping = &bs->station.mapping;
    report->map = &mapping->map;
    report->map_time_s = seconds(bs, (mapping->first_slot + mapping->last_slot) / 2);
    report->age_ms = 1e3 * (seconds(bs, bs->station.now) - report->map_time_s);
}

static void report_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    BT_FOR_EACH_USER (user, bs->training.misled)
        bt_health_note(station, BT_INCIDENT_TWIN);
    const bt_incident_counts faults = bt_health_take_counts(station);
    bs->ues_rest &= is_on_schedule(bs) && bs->call.exchange.unawaited && !bs->extra;
    BT_FOR_EACH_USER (user, bs->training.invited) {
        bt_report report = bt_bs_training_report(&bs->training, user);
        report.cost = &bs->cost;
        report.faults = faults;
        if (station->mapping.is_running && bt_report_has_beams(&report))
            add_map(bs, &report);
        if (station->testbed.policy.data.periods > 0)
            report.delivery = bt_period_bs_report(&bs->periods, &bs->training, user);
        bt_station_report(station, &report);
        bs->ues_rest &= report.status == BT_TRAINED || bs->given_up & bt_user_bit(user);
        if (report.status == BT_DOUBTFUL && station->testbed.policy.retrain_doubtful && !bs->extra)
            bt_station_request_training(station, bt_user_bit(user));
    }
    bs->state = RESTING;
    bs->trainings_counted += !bs->extra;
}

static bool has_trained_enough(const live_bs *bs)
{
    const bt_station *station = &bs->station;
    return station->config.trainings > 0 && !station->requested &&
           bs->trainings_counted >= station->config.trainings;
}

static void fill_gap(live_bs *bs)
{
    const bool has_gap = bs->call.exchange.unawaited && !has_trained_enough(bs) && !bs->extra;
    if (!has_gap) {
        bs->periods = (bt_period_bs){.next_user = bs->periods.next_user};
        return;
    }
    const bool fits =
        bt_period_bs_fill_gap(&bs->periods, &bs->training, &bs->call.exchange, bs->due);
    bs->overruns = fits ? 0 : bs->overruns + 1;
    if (bs->overruns == 3)
        bt_station_warn(
            &bs->station,
            "the data delays the trainings: raise training.period_ms, or lower data.period_ms");
}

static void end_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_testbed *testbed = &station->testbed;
    bs->cost.duration_s = seconds(bs, station->now - bs->training_start);
    bs->cost.end_time_s = seconds(bs, station->now);
    bs->arrays_loaded &= bs->training.receipted != 0;
    /* A user who has just been lost cannot wait for the period to end. */
    bs->due = bs->lost_a_user ? station->now : BT_MAX(bs->due, station->now);
    bs->idle_until = station->now + bt_testbed_samples(testbed, testbed->policy.interval_ms * 1e-3);
    /* The time is told in steps, so it begins a little early. */
    if (station->waits_for_requests)
        bs->idle_until = station->now;
    else if (is_on_schedule(bs))
        bs->idle_until =
            bs->due - bt_schedule_lead_samples(testbed) - testbed->air.turnaround_samples / 4;
    if (bt_schedule_has_gap_data(testbed)) {
        report_training(bs);
        fill_gap(bs);
        return;
    }
    if (testbed->policy.data.periods > 0)
        bs->state = SENDING_DATA;
    if (bs->state != SENDING_DATA ||
        !bt_period_bs_begin(&bs->periods, &bs->training, &bs->call.exchange))
        report_training(bs);
}

/* Whatever comes next: a round, the closing for a few more users, or the end. */
static void open_next(live_bs *bs)
{
    if (bs->station.done)
        return;
    if (bs->training.in_round) {
        open_round(bs, BT_AT_ONCE);
    } else if (bs->unclosed & owing_receipts(bs)) {
        open_closing(bs);
    } else {
        if (bs->unclosed)
            send_closings(bs);
        end_training(bs);
    }
}

static void begin_training(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_testbed *testbed = &station->testbed;
    /* No two radios have counted the same number of samples by now. */
    if (bs->next_training == 0 && bt_air_version(&testbed->air) > 1)
        station->colour = (uint64_t)station->now * 0x9E3779B97F4A7C15U >> (64 - BT_COLOUR_BITS);
    bs->state = TRAINING;
    bs->extra = station->requested != 0;
    bs->unclosed = bs->extra ? station->requested : bt_all_users(testbed->cell.users);
    station->requested = 0;
    bs->training_start = station->now;
    bs->cost = (bt_cost){0};
    bs->faint = 0;
    bs->short_closing = bs->lost_a_user = false;
    bt_bs_training_begin(&bs->training, bs->next_training++, bs->unclosed);
    if (!bs->training.in_round) {
        open_next(bs);
        return;
    }
    open_round(bs, bs->extra ? BT_AT_ONCE : bs->due);
    if (bt_air_version(&testbed->air) > 1)
        bs->training_start = bs->call.start;
    if (is_on_schedule(bs) && !bs->extra)
        bs->due = bs->call.start + bt_testbed_samples(testbed, 1e-3 * testbed->cell.period_ms);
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
    const bt_exchange *call = &bs->call.exchange;
    const bt_users silent =
        call->opening.called & bs->training.present & ~call->heard & ~bs->training.receipted;
    const bool last_call = call->opening.attempt == station->testbed.policy.max_repeats ||
                           (is_update(bs) && call->heard);
    BT_FOR_EACH_USER (user, silent) {
        if (last_call && !(bs->given_up & bt_user_bit(user)))
            bt_station_warn(station, "user %u does not answer: %s", user,
                            explain_silence(bs, user));
        bt_health_note(station, BT_INCIDENT_UNANSWERED);
    }
    bs->lost_a_user = is_update(bs) && (silent & ~bs->given_up);
    bs->given_up = (bs->given_up & ~call->heard) | (last_call ? silent : 0);
    bs->unreached |= call->opening.attempt == 0 ? silent : 0;
}

/* A repeat would cost the others their updates, or leave those stale. */
static bt_users worth_calling(const live_bs *bs, bt_users users)
{
    if (is_update(bs) && bs->training.answered)
        return 0;
    return is_on_schedule(bs) ? users & ~bs->given_up : users;
}

static void conclude_round(live_bs *bs)
{
    bt_bs_training *training = &bs->training;
    const bt_frame *opening = &bs->call.exchange.opening;
    const unsigned bits = bt_plan_counted_bits(&training->plan);
    bs->cost.feedbacks += bits ? bt_count_users(training->answered) : 0;
    bs->cost.feedback_bits += bits * bt_count_users(training->answered);
    const bool reached = !(bs->unreached & training->answered);
    if (bs->on_trial)
        bt_frame_sizes_judge(bs->on_trial, training->number, reached);
    bs->ues_rest = opening->round.holds;
    bt_mapping *mapping = &bs->station.mapping;
    const bt_slot_train *slots = &bs->call.exchange.timeline.downlink;
    if (mapping->is_running && bt_power_map_measures(&mapping->map, &opening->round)) {
        mapping->first_slot = bs->cost.rounds == 1 ? slots->start : mapping->first_slot;
        mapping->last_slot = bt_slots_end(slots);
    }
    /* Nobody may ask for a closing again, so it is short only with something to spare. */
    bs->short_closing = opening->short_replies;
    BT_FOR_EACH_USER (user, training->answered) {
        const bt_air *air = &bs->station.testbed.air;
        const bt_frame_quality *last = &bs->last_heard[user];
        const bool is_known = last->symbol_snr > 0;
        bs->short_closing &=
            is_known ? bt_frame_sizes_is_ample(air, last, true) : opening->is_short;
        if (is_known && !bt_frame_sizes_is_ample(air, last, false) && !is_on_schedule(bs))
            bs->faint |= bt_user_bit(user);
    }
    bt_bs_training_next_round(training);
}

static void conclude_attempt(live_bs *bs)
{
    bt_bs_training *training = &bs->training;
    bt_exchange *call = &bs->call.exchange;
    const bt_frame *opening = &call->opening;
    const bt_user_status steering = bt_health_review_attempt(&bs->station);
    bs->cost.late += steering == BT_LATE;
    if (steering == BT_TRAINED)
        note_silence(bs);
    if (training->in_round)
        bt_bs_call_log(&bs->call, training, steering == BT_TRAINED);
    if (training->in_round && steering != BT_TRAINED) {
        /* What they measured may have been sent on the wrong beam. */
        training->answered &= ~opening->called;
        BT_FOR_EACH_USER (user, opening->called & training->present)
            training->entries[user].status = steering;
    }
    bs->faint &= ~call->heard;
    const bt_users awaited =
        opening->called & training->present &
        ~(training->in_round ? training->answered : training->receipted & ~bs->faint);
    const bt_users again = bt_exchange_retry(call, &bs->station, worth_calling(bs, awaited));
    if (again) {
        const bt_call_terms terms = {opening->round.users, again, opening->attempt + 1,
                                     .not_before = BT_AT_ONCE};
        bt_bs_call_send(&bs->call, training, terms, &bs->cost);
        return;
    }
    if (awaited)
        training->waited_until = bs->station.now;
    if (training->in_round)
        conclude_round(bs);
    open_next(bs);
}

static void take_reply(live_bs *bs, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    if (bs->state == RESTING || !bt_exchange_take(&bs->call.exchange, frame))
        return;
    if (bs->state == SENDING_DATA) {
        bt_period_bs_take_frame(&bs->periods, frame);
        return;
    }
    bt_bs_training_take_frame(&bs->training, reception);
    if (frame->kind == BT_FRAME_ANSWER)
        bt_frame_sizes_take_reply(&bs->sizes[bs->call.exchange.opening.round.holds],
                                  &bs->station.testbed.air, reception);
    bs->cost.late += frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LATE;
    if (frame->kind == BT_FRAME_ANSWER && frame->results[0].status == BT_LOST)
        bt_health_note(&bs->station, BT_INCIDENT_OUT_OF_STEP);
}

/* A reply at another time was called by another BS, whatever it says. */
static bool is_in_turn(const live_bs *bs, const bt_reception *reply)
{
    const unsigned turn = bt_turn_of_user(&bs->call.exchange.opening, reply->frame.user);
    const bool sounding = reply->frame.kind == BT_FRAME_SOUNDING;
    if (sounding && !bs->call.exchange.opening.round.uplink)
        return false;
    const bt_tick due =
        (sounding ? bt_sounding_start : bt_reply_start)(&bs->call.exchange.timeline, turn);
    return llabs(reply->start - due) <=
           bs->station.testbed.air.symbol_samples + bs->station.testbed.air.guard_samples;
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    live_bs *bs = (live_bs *)station;
    const bt_frame_kind kind = reception->frame.kind;
    /* Its own frames may leak into its receiver. */
    if ((kind == BT_FRAME_HEADER || kind == BT_FRAME_CLOSING) &&
        (bt_are_different_senders(&station->testbed.air, reception, 0) ||
         reception->frame.colour != station->colour))
        bt_health_note(station, BT_INCIDENT_OTHER_BS);
    if (!bt_frame_is_from_bs(&reception->frame)) {
        const bt_air *air = &station->testbed.air;
        bt_frame_quality *last = &bs->last_heard[reception->frame.user];
        *last = reception->quality;
        last->symbol_snr *=
            reception->frame.is_short ? (double)air->symbol_samples / air->short_samples : 1;
    }
    bs->training.sounding_user = -1;
    if (bs->state == SENDING_DATA || is_in_turn(bs, reception))
        take_reply(bs, reception);
}

/* An answer on the side channel can overtake the sounding that it vouches for. */
static void take_side_frames(live_bs *bs)
{
    bt_station *station = &bs->station;
    if (bs->call.exchange.opening.round.uplink &&
        station->now < bs->call.exchange.timeline.first_reply)
        return;
    BT_FOR_EACH_USER (user, station->has_side_frame)
        take_reply(bs, &(bt_reception){station->side_frames[user], station->now});
    station->has_side_frame = 0;
}

/* Some arrays are loaded with their probes or their whole list, at the start and when nobody has
 * answered. */
static void load_array(live_bs *bs)
{
    bt_station *station = &bs->station;
    const bt_tick loading = bt_testbed_load_samples(&station->testbed);
    bs->arrays_loaded = true;
    if (loading == 0)
        return;
    const bt_beam wide = bt_control_beam(station->steerer.array, 0);
    station->steerer.afresh = true;
    bt_station_load_array(station, &wide);
    bs->idle_until = BT_MAX(station->now, station->free_at) + loading + loading / 4 +
                     station->testbed.air.turnaround_samples;
}

static void rest(live_bs *bs)
{
    bt_station *station = &bs->station;
    if (has_trained_enough(bs)) {
        station->done = station->now >= station->free_at;
        return;
    }
    if (station->now >= bs->idle_until && !bs->arrays_loaded)
        load_array(bs);
    if (station->waits_for_requests && station->now >= bs->idle_until && !station->requested)
        bt_hold_advance(station);
    else if (station->now >= bs->idle_until ||
             (station->requested && !station->waits_for_requests &&
              (bt_steerer_idle(&station->steerer) ||
               bt_testbed_load_samples(&station->testbed) == 0)))
        begin_training(bs);
}

static void advance(bt_station *station)
{
    live_bs *bs = (live_bs *)station;
    if (station->health.time_reversed) {
        bs->idle_until = bs->due = station->free_at = BT_AT_ONCE;
        bs->training_start = BT_MIN(bs->training_start, station->now);
        bs->call.exchange.timeline.end = BT_MIN(bs->call.exchange.timeline.end, station->now);
    }
    if (bs->state == RESTING) {
        rest(bs);
        return;
    }
    take_side_frames(bs);
    if (!bt_exchange_is_over(&bs->call.exchange, station))
        return;
    if (bs->state == TRAINING)
        conclude_attempt(bs);
    else if (!bt_period_bs_conclude(&bs->periods))
        report_training(bs);
    if (bs->state == RESTING && has_trained_enough(bs))
        rest(bs);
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
