#include "schemes/checked.h"

#include "base/vector.h"
#include "schemes/pick.h"
#include "schemes/recheck.h"
#include "schemes/wrapper.h"

/* How well the paths that have been fitted explain what was heard. */
typedef enum {
    EXPLAINED, /* by the search's one path, or its look is still to come */
    UNEXPLAINED,
    LOOK_SPOILED,
    FITTED, /* the look has replaced the search's result */
} explanation;

typedef struct {
    bt_checked_stage next; /* if there is another round, and the search does not go on */
    explanation fit;
    bool wandered; /* the carrier's phase, too much for a look */
    bt_look_result look;
    double unit_noise;  /* of the last round before the check */
    double checked_snr; /* NAN before the check */
    bool rechecked;
    bt_recheck recheck;
} progress;

typedef struct {
    bt_wrapper inner;
    bt_scheme_config config;
    unsigned user;
    bt_cross cross;
    bt_look *look;
    bt_checked_stage stage;
    bt_round round;
    progress committed;
    progress decided;
} checked_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    BT_SCOPED checked_ue *ue =
        bt_wrapper_create(sizeof *ue, bt_checked_rule(config)->search, config, (int)user, error);
    if (ue)
        *ue = (checked_ue){ue->inner, *config, user,
                           bt_cross_of(config, bt_checked_rule(config)->needs_cross)};
    if (ue && bt_looks_again(config))
        ue->look = bt_adopt(ue, bt_look_create(config, true, error));
    return bt_keep(&ue);
}

static void ue_begin(void *half)
{
    checked_ue *ue = half;
    ue->stage = BT_IN_SEARCH;
    ue->committed = (progress){.checked_snr = NAN};
    ue->inner.scheme->ue->begin(ue->inner.half);
}

/* A round that asks for the result has one bit of feedback more than the search knows of. Its place
 * is kept as the round's `feedback_bits`, which are 0 for any other. */
static unsigned prepare_search(checked_ue *ue, const bt_round *on_air)
{
    bt_round round = *on_air;
    const unsigned beams = ue->inner.scheme->ue->prepare(ue->inner.half, &round);
    if (beams > 0 || !ue->look || round.feedback_bits == 0) {
        ue->round.feedback_bits = 0;
        return beams;
    }
    ue->round.feedback_bits = --round.feedback_bits;
    return ue->inner.scheme->ue->prepare(ue->inner.half, &round);
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    checked_ue *ue = half;
    ue->round = *round;
    ue->stage = ue->committed.next;
    if (ue->stage == BT_OVER || round->notice_bytes > 0 || isnan(bt_wrapper_ue_outcome(ue).snr_db))
        ue->stage = BT_IN_SEARCH;
    if (ue->stage == BT_IN_SEARCH)
        return prepare_search(ue, round);
    if (round->uplink || !(round->users & bt_user_bit(ue->user)))
        return 0;
    if (ue->stage == BT_IN_LOOK)
        return bt_look_prepare(ue->look, round,
                               bt_checked_rule(&ue->config)->findings(ue->inner.half));
    if (ue->stage == BT_IN_CHECK)
        return round->slots == bt_count_users(round->users);
    const bt_plan due = bt_recheck_plan(&ue->cross, round->users);
    return round->slots == due.round.slots ? due.ue_beams : 0;
}

/* Before any check. `outcome` is the search's. */
static bt_outcome promise(const progress *so_far, bt_outcome outcome)
{
    if (so_far->fit == FITTED) {
        outcome =
            (bt_outcome){bt_in_plane(so_far->look.ue_theta),
                         bt_look_trust(&so_far->look, so_far->look.snr_db), so_far->look.snr_db};
        bt_look_add_second(&so_far->look, &outcome);
    } else if (so_far->fit != EXPLAINED) {
        outcome.confidence *= 0.9 * BT_DOUBTFUL_BELOW;
    }
    return outcome;
}

static double confidence_after_check(const checked_ue *ue, const progress *so_far,
                                     const bt_outcome *promised)
{
    const bt_checked *rule = bt_checked_rule(&ue->config);
    const double promised_snr = bt_from_db(promised->snr_db);
    const double shortfall_db = bt_sure_fall_db(promised_snr, so_far->checked_snr);
    /* One that is much stronger is as strange: the search's beams came late. */
    const double surplus_db = bt_sure_fall_db(so_far->checked_snr, promised_snr);
    const double apart_db = fmax(shortfall_db, surplus_db);
    if (rule->confidence_after)
        return rule->confidence_after(ue->inner.half, promised->snr_db - fmax(shortfall_db, 0) +
                                                          fmax(surplus_db, 0)) *
               bt_trust_after(surplus_db, 8);
    if (so_far->fit == FITTED)
        return bt_look_trust(&so_far->look, bt_to_db(so_far->checked_snr)) *
               bt_trust_after(apart_db, 3.5);
    if (ue->config.scheme->needs == BT_NEEDS_NARROW_BEAMS) /* it measured this very pair */
        return promised->confidence * bt_trust_after(2 * apart_db, 2);
    if (ue->look) /* the search's one path stands */
        return promised->confidence * bt_trust_after(apart_db, 2.5);
    return promised->confidence * bt_trust_after(shortfall_db, 4.5);
}

static bt_outcome judge(const checked_ue *ue, const progress *so_far, bt_outcome searched)
{
    bt_outcome outcome = promise(so_far, searched);
    if (isnan(so_far->checked_snr)) {
        const bool needs_look = so_far->next == BT_IN_LOOK || so_far->fit >= LOOK_SPOILED;
        if (bt_checks_all(&ue->config) || (needs_look && ue->config.closes_with_check))
            outcome.confidence = 0;
        return outcome;
    }
    outcome.confidence = confidence_after_check(ue, so_far, &outcome);
    outcome.snr_db = bt_to_db(so_far->checked_snr);
    if (so_far->rechecked) {
        outcome.confidence =
            bt_recheck_confidence(&so_far->recheck, so_far->checked_snr, outcome.confidence);
        outcome.snr_db = bt_to_db(so_far->recheck.snr);
    }
    return outcome;
}

static bt_outcome ue_outcome(const void *half)
{
    const checked_ue *ue = half;
    return judge(ue, &ue->committed, bt_wrapper_ue_outcome(ue));
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const checked_ue *ue = half;
    if (ue->stage == BT_IN_SEARCH)
        return ue->inner.scheme->ue->beam(ue->inner.half, number);
    if (ue->stage == BT_IN_LOOK)
        return bt_look_ue_beam(ue->look, number);
    if (ue->stage == BT_IN_RECHECK && number < ue->cross.ue.beams)
        return bt_cross_ue_beam(&ue->cross, number);
    const bt_outcome found = ue_outcome(ue);
    return bt_outcome_beam(&found);
}

static bt_checked_stage check_or_end(const checked_ue *ue)
{
    return bt_checks_all(&ue->config) || ue->config.closes_with_check ? BT_IN_CHECK : BT_OVER;
}

static bt_feedback decide_search(checked_ue *ue, const bt_measurement *downlink)
{
    progress *next = &ue->decided;
    const unsigned puzzle_bit = ue->round.feedback_bits;
    bt_feedback feedback = ue->inner.scheme->ue->decide(ue->inner.half, downlink);
    next->wandered |= ue->look && downlink && bt_look_is_spoiled(ue->look, downlink);
    const bool puzzled =
        puzzle_bit > 0 && bt_checked_rule(&ue->config)->findings(ue->inner.half).puzzled;
    next->fit = puzzled && next->wandered ? UNEXPLAINED : EXPLAINED;
    next->next = puzzled && !next->wandered ? BT_IN_LOOK : check_or_end(ue);
    bt_feedback_put(&feedback, puzzle_bit, 1, next->next == BT_IN_LOOK);
    return feedback;
}

static bt_feedback decide_look(checked_ue *ue, const bt_measurement *downlink)
{
    progress *next = &ue->decided;
    bt_feedback feedback = bt_feedback_of(0);
    next->fit = bt_look_is_spoiled(ue->look, downlink) ? LOOK_SPOILED : FITTED;
    next->look =
        next->fit == FITTED
            ? bt_look_decide(ue->look, downlink, &feedback)
            : bt_look_keep(ue->look, bt_wrapper_ue_expectation(ue).direction.theta, &feedback);
    next->next = check_or_end(ue);
    return feedback;
}

static bt_feedback decide_check(checked_ue *ue, const bt_measurement *downlink)
{
    progress *next = &ue->decided;
    const bt_round *round = &ue->round;
    next->checked_snr =
        bt_checked_snr(downlink, bt_place_of_user(round->users, ue->user), next->unit_noise);
    const bt_outcome promised = promise(next, bt_wrapper_ue_outcome(ue));
    const bool asks_for_recheck =
        round->feedback_bits > 0 &&
        bt_recheck_is_due(&ue->cross, bt_from_db(promised.snr_db), next->checked_snr,
                          confidence_after_check(ue, next, &promised));
    next->next = round->feedback_bits > 0 ? BT_IN_RECHECK : BT_OVER;
    return bt_feedback_of(asks_for_recheck);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    checked_ue *ue = half;
    progress *next = &ue->decided;
    *next = ue->committed;
    if (downlink && ue->stage < BT_IN_CHECK)
        next->unit_noise = downlink->noise_power * ue->round.slot_length;
    if (ue->stage == BT_IN_SEARCH)
        return decide_search(ue, downlink);
    if (ue->stage == BT_IN_LOOK)
        return decide_look(ue, downlink);
    if (ue->stage == BT_IN_CHECK)
        return decide_check(ue, downlink);
    next->recheck = bt_recheck_read(&ue->cross, bt_recheck_place(ue->round.users, ue->user),
                                    downlink, next->unit_noise);
    next->rechecked = true;
    next->next = BT_OVER;
    return bt_feedback_of(0);
}

static void ue_commit(void *half)
{
    checked_ue *ue = half;
    ue->committed = ue->decided;
    if (ue->stage == BT_IN_SEARCH)
        ue->inner.scheme->ue->commit(ue->inner.half);
}

static bt_outcome ue_foresee(const void *half)
{
    const checked_ue *ue = half;
    const bt_ue_half *search = ue->inner.scheme->ue;
    return judge(ue, &ue->decided,
                 (ue->stage == BT_IN_SEARCH ? search->foresee : search->outcome)(ue->inner.half));
}

static bt_expectation ue_expectation(const void *half)
{
    const checked_ue *ue = half;
    return ue->committed.fit >= LOOK_SPOILED ? (bt_expectation){{ue->committed.look.bs_theta}}
                                             : bt_wrapper_ue_expectation(ue);
}

const bt_ue_half bt_checked_ue = {ue_create, ue_begin,   ue_prepare,     ue_beam,   ue_decide,
                                  ue_commit, ue_outcome, ue_expectation, ue_foresee};
