#include "station/bs_training.h"

#include "config/schedule.h"

#include <string.h>

bool bt_bs_training_init(bt_bs_training *training, bt_station *station, bt_error *error)
{
    training->station = station;
    training->sounding_user = -1;
    bt_free(training->usual_half);
    training->half = training->usual_half =
        bt_adopt(station, station->scheme->bs->create(&station->scheme_config, error));
    return training->half;
}

static void ask_scheme(bt_bs_training *training)
{
    bt_station *station = training->station;
    bt_error flaw;
    training->in_round = bt_scheme_plan(station->scheme, training->half, &station->scheme_config,
                                        training->present, &training->plan, &flaw);
    if (flaw.status != BEAMTRAIN_OK && !bt_station_failure(station))
        station->failure = flaw;
    station->done |= bt_station_failure(station) != NULL;
    if (!training->in_round)
        return;
    bt_schedule_admit(&station->testbed, &training->plan);
    training->total_slots += (unsigned)bt_plan_counted_slots(&training->plan);
    training->receipted &= ~training->plan.round.users;
}

static void pass_silent_round(bt_bs_training *training)
{
    const bt_bs_half *scheme = training->station->scheme->bs;
    bt_lead_in *lead_in = &training->lead_in;
    lead_in->plan = training->plan;
    for (unsigned number = 0; number < lead_in->plan.bs_beams; number++)
        lead_in->beams[number] = scheme->beam(training->half, 0, number);
    BT_FOR_EACH_USER (user, lead_in->plan.round.users) {
        scheme->absorb(training->half, user, bt_feedback_of(0), NULL);
        training->entries[user].rounds++;
    }
    ask_scheme(training);
    training->plan.round.silent = false;
}

/* Without the UE's word for its slots' age, they lay about a turnaround before its answers. */
static void conclude(bt_bs_training *training, unsigned user)
{
    const bt_station *station = training->station;
    bt_user_progress *entry = &training->entries[user];
    const double told_ms =
        training->receipted & bt_user_bit(user) ? entry->receipt.outcome.age_ms : NAN;
    const bt_tick answering =
        entry->first_answer == BT_AT_ONCE ? 0 : entry->last_answer - entry->first_answer;
    const bt_tick age = isnan(told_ms) ? answering / 2 + station->testbed.air.turnaround_samples
                                       : bt_testbed_samples(&station->testbed, 1e-3 * told_ms);
    /* The UE counts to the end of all the answers to its round, and the next is two turnarounds on.
     */
    const bool waited_long =
        training->waited_until - entry->last_answer > 2 * station->testbed.air.turnaround_samples;
    const bt_tick measured = (waited_long ? entry->last_answer : training->waited_until) - age;
    entry->outcome = bt_motion_follow(&training->motions[user], station,
                                      station->scheme->bs->outcome(training->half, user), measured,
                                      training->waited_until);
    entry->outcome.age_ms =
        1e3 * (double)(training->waited_until - measured) / station->testbed.cell.sample_rate_hz;
    if (station->scheme->bs->redirect)
        station->scheme->bs->redirect(training->half, user, entry->outcome.entry);
}

/* A wrong calibration or a slow switch spoils every user's training, and can by chance leave no
 * mark on one. So a result loses odds where the others, now and lately, were in doubt though
 * strong. */
static void share_doubt(bt_bs_training *training)
{
    const double strong_db = 12, usual = 0.8, memory = 0.75;
    double own[BEAMTRAIN_MAX_USERS] = {0};
    bt_users counted = 0;
    training->summed_confidence *= memory;
    training->results_summed *= memory;
    BT_FOR_EACH_USER (user, training->present & training->receipted) {
        const bt_outcome *bs = &training->entries[user].outcome,
                         *ue = &training->entries[user].receipt.outcome;
        own[user] = bs->confidence * ue->confidence;
        if (fmax(bs->snr_db, ue->snr_db) > strong_db && own[user] >= 0) {
            counted |= bt_user_bit(user);
            training->summed_confidence += own[user];
            training->results_summed++;
        }
    }
    BT_FOR_EACH_USER (user, counted) {
        const double others =
            (training->summed_confidence - own[user] + 1.5) / (training->results_summed + 0.5);
        const double odds = fmax(pow(fmin(others / usual, 1), 4), 0.03);
        training->entries[user].outcome.confidence *= odds / (1 - own[user] * (1 - odds));
    }
}

static void plan_round(bt_bs_training *training)
{
    training->lead_in.plan.round.slots = 0;
    ask_scheme(training);
    if (training->in_round && training->plan.round.silent)
        pass_silent_round(training);
    BT_FOR_EACH_USER (user, training->in_round ? 0 : training->present)
        conclude(training, user);
    if (!training->in_round)
        share_doubt(training);
    training->answered = 0;
    training->sounding_user = -1;
    BT_FOR_EACH_USER (user, training->invited)
        training->entries[user].sounded = false;
}

void bt_bs_training_begin(bt_bs_training *training, unsigned number, bt_users invited)
{
    training->number = number;
    training->invited = training->present = invited;
    training->receipted = training->misled = 0;
    training->total_slots = 0;
    BT_FOR_EACH_USER (user, invited)
        training->entries[user] = (bt_user_progress){.status = BT_MISSING,
                                                     .tally = {.packets_ok = NAN, .sinr_db = NAN},
                                                     .first_answer = BT_AT_ONCE};
    bt_station *station = training->station;
    const bool maps =
        station->mapping.is_requested && bt_mapping_make_room(station, &station->failure);
    training->half = bt_mapping_choose(station, maps, training->usual_half);
    station->scheme->bs->begin(training->half);
    plan_round(training);
}

/* A UE knows what it said. If the BS heard something else, two UEs have that number. */
static void take_receipt(bt_bs_training *training, unsigned user)
{
    bt_user_progress *entry = &training->entries[user];
    training->receipted |= bt_user_bit(user) & training->invited;
    if (bt_air_version(&training->station->testbed.air) == 1 ||
        entry->receipt.status != BT_TRAINED || entry->told_digest == entry->digest)
        return;
    training->misled |= bt_user_bit(user);
    training->present &= ~bt_user_bit(user);
    entry->receipt.status = entry->status = BT_LOST;
}

void bt_bs_training_next_round(bt_bs_training *training)
{
    const bt_round *round = &training->plan.round;
    BT_FOR_EACH_USER (user, training->answered) {
        bt_user_progress *entry = &training->entries[user];
        const bt_measurement uplink = {entry->gains, entry->noise_power};
        training->station->scheme->bs->absorb(training->half, user, entry->feedback,
                                              round->uplink ? &uplink : NULL);
        entry->rounds++;
        entry->digest = bt_digest_add(entry->digest, round, entry->feedback);
        if (entry->answer_has_receipt)
            take_receipt(training, user);
    }
    training->present &= ~round->users | training->answered;
    plan_round(training);
}

static void take_answer(bt_bs_training *training, const bt_reception *reception)
{
    const bt_frame *answer = &reception->frame;
    bt_user_progress *entry = &training->entries[answer->user];
    const bt_round *round = &training->plan.round;
    const bt_user_status status = answer->results[0].status;
    /* The answer vouches for the sounding of its own attempt, and for no other. */
    const bool measured =
        !round->uplink || (entry->sounded && entry->sounding.attempt == answer->attempt);
    training->answered &= ~bt_user_bit(answer->user);
    entry->status = status == BT_TRAINED ? BT_LOST : status;
    entry->feedback = answer->feedback;
    entry->answer_has_receipt = answer->has_outcome;
    entry->receipt = answer->results[0];
    entry->told_digest = answer->digest;
    entry->tally = answer->tallies ? answer->link : entry->tally;
    entry->last_answer = training->waited_until = reception->start;
    entry->first_answer =
        entry->first_answer == BT_AT_ONCE ? reception->start : entry->first_answer;
    if (status == BT_LOST)
        training->present &= ~bt_user_bit(answer->user);
    else if (status == BT_TRAINED && measured &&
             answer->round.feedback_bits == round->feedback_bits)
        training->answered |= bt_user_bit(answer->user);
}

void bt_bs_training_take_frame(bt_bs_training *training, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    const bt_round *round = &training->plan.round;
    const bt_users sender = bt_user_bit(frame->user);
    bt_user_progress *entry = &training->entries[frame->user];
    training->sounding_user = -1;
    if (frame->kind == BT_FRAME_RECEIPT) {
        entry->receipt = frame->results[0];
        entry->told_digest = frame->digest;
        take_receipt(training, frame->user);
        return;
    }
    if (!training->in_round || frame->round.index != round->index ||
        !(sender & round->users & training->present))
        return;
    if (frame->kind == BT_FRAME_ANSWER) {
        take_answer(training, reception);
    } else if (round->uplink && frame->round.slots == round->slots) {
        entry->sounded = false;
        entry->sounding = *frame;
        entry->sounding.round.uplink = true;
        entry->sounding_train =
            bt_slots_after(&training->station->testbed.air, frame, reception->start);
        training->sounding_user = (int)frame->user;
    }
}

void bt_bs_training_take_slots(bt_bs_training *training, const bt_slots *slots)
{
    if (training->sounding_user < 0)
        return;
    bt_user_progress *entry = &training->entries[training->sounding_user];
    if (!bt_slots_match(slots, &entry->sounding_train))
        return;
    const unsigned chains = bt_array_chains(bt_testbed_array(&training->station->testbed, BT_BS));
    if (1 + slots->more_chains != chains) {
        if (!training->warned_of_chains)
            bt_station_warn(training->station,
                            "the uplink slots were heard on %u RF chains, and only %zu came here",
                            chains, 1 + slots->more_chains);
        training->warned_of_chains = true;
        return;
    }
    memcpy(entry->gains, slots->gains, chains * slots->count * sizeof(bt_complex));
    entry->noise_power = slots->noise_power;
    entry->sounded = true;
}

static const bt_plan *plan_of(const bt_bs_training *training, const bt_frame *header)
{
    return header->round.silent ? &training->lead_in.plan : &training->plan;
}

bt_beam bt_bs_training_beam(const bt_bs_training *training, const bt_frame *header, unsigned user,
                            unsigned slot)
{
    const bt_plan *plan = plan_of(training, header);
    const unsigned number = slot * plan->bs_beams / plan->round.slots;
    return header->round.silent ? training->lead_in.beams[number]
                                : training->station->scheme->bs->beam(training->half, user, number);
}

static void log_slots(bt_bs_training *training, const bt_round_log *log)
{
    for (unsigned slot = 0; slot < log->train->slots; slot++) {
        const bt_beam beam =
            bt_bs_training_beam(training, log->opening, BT_MAX(log->user, 0), slot);
        bt_station_log_slot(training->station, log, slot, &beam);
    }
}

void bt_bs_training_log_downlink(bt_bs_training *training, const bt_frame *header,
                                 const bt_slot_train *train, bool on_time)
{
    log_slots(training,
              &(bt_round_log){header, train, -1, plan_of(training, header)->bs_beams, on_time});
}

void bt_bs_training_log_sounding(bt_bs_training *training, unsigned user, bool on_time)
{
    const bt_user_progress *entry = &training->entries[user];
    const bt_measurement uplink = {entry->gains, entry->noise_power};
    if (entry->sounded)
        log_slots(training, &(bt_round_log){&entry->sounding, &entry->sounding_train, (int)user,
                                            training->plan.bs_beams, on_time, &uplink});
}

bt_result bt_bs_training_result(const bt_bs_training *training, unsigned user)
{
    const bt_user_progress *entry = &training->entries[user];
    if (training->in_round || !(training->present & bt_user_bit(user)))
        return (bt_result){.status = entry->status, .rounds = entry->rounds};
    return (bt_result){BT_TRAINED, entry->outcome, entry->rounds};
}

bt_report bt_bs_training_report(const bt_bs_training *training, unsigned user)
{
    const bt_user_progress *entry = &training->entries[user];
    const bt_result result = bt_bs_training_result(training, user);
    const bool receipted = training->receipted & bt_user_bit(user);
    /* A receipt repeats the closing's word, which a listener has no other way to learn. */
    bt_user_status status = entry->status;
    if (receipted && (entry->receipt.status != BT_TRAINED || result.status == BT_TRAINED))
        status = entry->receipt.status;
    if (status != BT_TRAINED)
        return bt_report_failure(training->number, user, status, training->total_slots);
    return bt_report_success(&training->station->testbed, training->number, user, result.outcome,
                             entry->receipt.outcome, training->total_slots);
}
