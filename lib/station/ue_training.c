#include "station/ue_training.h"

#include <stdlib.h>
#include <string.h>

bool bt_ue_training_init(bt_ue_training *training, bt_station *station, bt_error *error)
{
    training->station = station;
    training->phase = BT_UE_NO_TRAINING;
    training->step = BT_UE_BETWEEN;
    bt_free(training->usual_half);
    training->half = training->usual_half = bt_adopt(
        station, station->scheme->ue->create(&station->scheme_config, station->config.user, error));
    return training->half;
}

static void send_report(bt_ue_training *training, bt_report report)
{
    bt_station *station = training->station;
    training->reported = report.status;
    report.faults = bt_health_take_counts(station);
    bt_station_report(station, &report);
}

static void report_failure(bt_ue_training *training, bt_user_status status, unsigned slots)
{
    const unsigned user = training->station->config.user;
    send_report(training, bt_report_failure(training->header.training, user, status, slots));
}

bool bt_ue_training_is_new(const bt_ue_training *training, const bt_frame *frame)
{
    const bool leads_in_again = frame->round.silent && frame->attempt > training->header.attempt;
    const bool rewound = frame->kind == BT_FRAME_HEADER &&
                         (training->phase == BT_UE_CLOSED ||
                          (frame->round.index < training->header.round.index && !leads_in_again));
    return training->phase == BT_UE_NO_TRAINING || frame->training != training->header.training ||
           frame->colour != training->header.colour || rewound;
}

void bt_ue_training_finish(bt_ue_training *training)
{
    if (training->phase == BT_UE_JOINED)
        report_failure(training, BT_PARTIAL, 0);
    training->phase = BT_UE_NO_TRAINING;
}

void bt_ue_training_begin(bt_ue_training *training, const bt_frame *frame)
{
    bt_ue_training_finish(training);
    training->phase = BT_UE_WATCHING;
    training->step = BT_UE_BETWEEN;
    training->out_of_step = false;
    training->rounds_committed = training->digest = 0;
    training->searched = (bt_mean_time){0};
    training->silence_committed = training->has_own = false;
    training->header = (bt_frame){.training = frame->training, .colour = frame->colour};
}

void bt_ue_training_refuse(bt_ue_training *training, const bt_frame *frame)
{
    if (frame->protocol != training->station->testbed.air.protocol) {
        bt_health_note_version(training->station, frame->protocol + 1);
        report_failure(training, BT_MISMATCH, 0);
        return;
    }
    char difference[120];
    const bool named = bt_testbed_name_difference(&training->station->filed, frame->fingerprint,
                                                  difference, sizeof difference);
    bt_station_warn(
        training->station,
        "the BS has another testbed file, so this UE stays silent: give both the same one%s%s",
        named ? ". It seems that " : "", named ? difference : "");
    report_failure(training, BT_MISMATCH, 0);
}

bool bt_ue_training_join(bt_ue_training *training, const bt_reception *reception)
{
    bt_station *station = training->station;
    const bt_frame *frame = &reception->frame;
    const bool tells_all = frame->kind == BT_FRAME_CLOSING && frame->protocol > 0;
    if (!((tells_all ? frame->round.users : frame->called) & bt_user_bit(station->config.user)))
        return false;
    if (training->phase == BT_UE_WATCHING) {
        training->half =
            bt_mapping_choose(station, bt_is_map_round(&frame->round), training->usual_half);
        station->scheme->ue->begin(training->half);
        training->phase = BT_UE_JOINED;
    }
    training->timeline = bt_timeline_of(&station->testbed.air, &reception->frame, reception->start);
    return true;
}

unsigned bt_ue_training_digest(const bt_ue_training *training)
{
    const bt_round *round = &training->header.round;
    return training->step == BT_UE_DECIDED && !round->silent
               ? bt_digest_add(training->digest, round, training->feedback)
               : training->digest;
}

/* With the round under way. A check changes no beam, and so makes no result younger. */
static bt_mean_time searched_so_far(const bt_ue_training *training)
{
    const double middle = (double)(training->train.start + bt_slots_end(&training->train)) / 2;
    const bt_mean_time before = training->searched;
    return training->header.round.is_control
               ? before
               : (bt_mean_time){before.summed_ticks + middle, before.count + 1};
}

/* The BS has the result when the replies to the frame under way are over. */
static void make_own(bt_ue_training *training, bt_outcome outcome, bt_mean_time searched)
{
    const bt_station *station = training->station;
    const bt_tick known = training->timeline.end;
    const bt_tick measured =
        searched.count ? llround(searched.summed_ticks / searched.count) : known;
    outcome.age_ms = 1e3 * (double)(known - measured) / station->testbed.cell.sample_rate_hz;
    training->motion_with_own = training->motion;
    training->own = bt_motion_follow(&training->motion_with_own, station, outcome, measured, known);
    training->has_own = true;
}

static void end_round(bt_ue_training *training, bool counts)
{
    if (counts && training->step == BT_UE_DECIDED) {
        const bool silent = training->header.round.silent;
        training->station->scheme->ue->commit(training->half);
        training->digest = bt_ue_training_digest(training);
        if (!(silent && training->silence_committed)) {
            training->rounds_committed++;
            training->searched = searched_so_far(training);
        }
        training->silence_committed = silent;
    }
    training->step = BT_UE_BETWEEN;
}

bt_tick bt_ue_training_sounding(const bt_ue_training *training, bt_frame *sounding)
{
    const unsigned user = training->station->config.user;
    *sounding = bt_reply_to(&training->header, BT_FRAME_SOUNDING, user);
    return bt_sounding_start(&training->timeline, bt_turn_of_user(&training->header, user));
}

bt_user_status bt_ue_training_prepare(bt_ue_training *training, const bt_reception *reception)
{
    const bt_station *station = training->station;
    const bt_round *round = &reception->frame.round;
    const bool lacks_lead_in = reception->frame.after_silence &&
                               !(training->header.round.silent && training->step == BT_UE_DECIDED &&
                                 training->header.attempt == reception->frame.attempt);
    const bool is_stale = lacks_lead_in && training->header.round.silent;
    end_round(training, round->index > training->header.round.index && !is_stale);
    training->header = reception->frame;
    training->quality = reception->quality;
    training->has_own = false;
    if (lacks_lead_in && !training->out_of_step)
        return BT_LATE;
    training->ue_beams =
        training->out_of_step ? 0 : station->scheme->ue->prepare(training->half, round);
    training->out_of_step = training->ue_beams == 0;
    if (training->out_of_step)
        return BT_LOST;
    training->step = BT_UE_IN_SLOTS;
    training->train = training->timeline.downlink;
    if (round->uplink) {
        bt_frame sounding;
        const bt_tick start = bt_ue_training_sounding(training, &sounding);
        training->train = bt_slots_after(&station->testbed.air, &sounding, start);
    }
    return BT_TRAINED;
}

bool bt_ue_training_awaits(const bt_ue_training *training, const bt_slots *slots)
{
    return training->step == BT_UE_IN_SLOTS && !training->header.round.uplink &&
           bt_slots_match(slots, &training->train);
}

void bt_ue_training_take_slots(bt_ue_training *training, const bt_slots *slots)
{
    memcpy(training->gains, slots->gains, slots->count * sizeof(bt_complex));
    training->noise_power = slots->noise_power;
    training->step = BT_UE_MEASURED;
}

/* By the testbed's word and by the header's own tones, whichever is less. */
unsigned bt_ue_training_coherent_slots(const bt_ue_training *training)
{
    const bt_cell *cell = &training->station->testbed.cell;
    const bt_slot_train *train = &training->train;
    const double bearable_rad = 0.7;
    const double stated = 1e-6 * cell->coherence_us * cell->sample_rate_hz;
    const double seen = training->quality.coherence_samples;
    const double samples =
        fmin(stated > 0 ? stated : INFINITY, seen > 0 ? bearable_rad * seen : INFINITY);
    const double slots = 1 + fmax(samples - (double)train->window, 0) / (double)train->period;
    return training->step == BT_UE_MEASURED && slots < train->slots ? (unsigned)slots : 0;
}

bt_feedback bt_ue_training_decide(bt_ue_training *training, bool on_time)
{
    bt_station *station = training->station;
    const bt_ue_half *scheme = station->scheme->ue;
    const bt_measurement downlink = {training->gains, training->noise_power,
                                     bt_ue_training_coherent_slots(training)};
    const bt_measurement *measured = training->step == BT_UE_MEASURED ? &downlink : NULL;
    for (unsigned slot = 0; slot < training->train.slots; slot++) {
        const bt_beam beam = scheme->beam(training->half, slot % training->ue_beams);
        const bt_round_log log = {
            &training->header,         &training->train, (int)station->config.user,
            training->header.bs_beams, on_time,          measured};
        bt_station_log_slot(station, &log, slot, &beam);
    }
    training->step = on_time ? BT_UE_DECIDED : BT_UE_BETWEEN;
    training->feedback = on_time ? scheme->decide(training->half, measured) : bt_feedback_of(0);
    if (on_time && training->header.round.closes && scheme->foresee)
        make_own(training, scheme->foresee(training->half), searched_so_far(training));
    return training->feedback;
}

static const bt_result *result_for(const bt_frame *closing, unsigned user)
{
    return &closing->results[bt_place_of_user(closing->round.users, user)];
}

bt_result bt_ue_training_close(bt_ue_training *training, const bt_frame *closing)
{
    const bt_result *told = result_for(closing, training->station->config.user);
    end_round(training, told->status == BT_TRAINED);
    if (told->status != BT_TRAINED)
        return (bt_result){told->status};
    if (training->out_of_step || told->rounds != training->rounds_committed)
        return (bt_result){BT_PARTIAL};
    if (!training->has_own)
        make_own(training, training->station->scheme->ue->outcome(training->half),
                 training->searched);
    training->motion = training->motion_with_own;
    if (training->station->scheme->ue->redirect)
        training->station->scheme->ue->redirect(training->half, training->own.entry);
    return (bt_result){BT_TRAINED, training->own};
}

bt_users bt_ue_training_fitting(const bt_ue_training *training, const bt_frame *closing,
                                double tolerance)
{
    const double closing_step = !closing->listed        ? 0x1p-13
                                : closing->protocol > 0 ? 0x1p-9
                                                        : 0x1p-11;
    const bt_expectation expected = training->station->scheme->ue->expectation(training->half);
    bt_users fitting = 0;
    BT_FOR_EACH_USER (user, closing->round.users) {
        const bt_result *told = result_for(closing, user);
        const bt_direction at = told->outcome.direction;
        const double across = fabs(remainder(at.theta - expected.direction.theta, 2)) -
                              fmax(expected.reach.theta, tolerance);
        const double down =
            fabs(at.up - expected.direction.up) - fmax(expected.reach.up, tolerance);
        const bool echoes = abs((int)told->outcome.echo - (int)expected.echo) <=
                            (tolerance > 0 ? (int)expected.echo_reach : 0);
        if (told->status == BT_TRAINED && echoes &&
            !(fmax(across, closing->listed ? down : across) > closing_step))
            fitting |= bt_user_bit(user);
    }
    return fitting;
}

bool bt_ue_training_report(bt_ue_training *training, const bt_frame *closing, const bt_result *own)
{
    bt_station *station = training->station;
    const unsigned user = station->config.user;
    if (training->phase == BT_UE_CLOSED)
        return false;
    training->phase = BT_UE_CLOSED;
    if (own->status == BT_TRAINED)
        send_report(training, bt_report_success(&station->testbed, closing->training, user,
                                                result_for(closing, user)->outcome, own->outcome,
                                                closing->total_slots));
    else
        report_failure(training, own->status, closing->total_slots);
    return true;
}
