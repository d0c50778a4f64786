#include "schemes/checked.h"

#include "base/vector.h"
#include "schemes/pick.h"
#include "schemes/wrapper.h"

typedef enum { SEARCH, LOOK, CHECK } stage;

static const bt_checked *rule_of(const bt_scheme_config *config)
{
    return config->scheme->own;
}

static bool checks_all(const bt_scheme_config *config)
{
    const bt_checked *rule = rule_of(config);
    return rule->checks == BT_CHECKS_ALWAYS ||
           (rule->checks == BT_CHECKS_CLOSE && config->closes_with_check);
}

static bool looks_again(const bt_scheme_config *config)
{
    return rule_of(config)->findings && config->looks_again;
}

static bt_plan check_plan(const bt_scheme_config *config, bt_users users, unsigned count)
{
    const bool is_control = rule_of(config)->checks != BT_CHECKS_ALWAYS;
    /* It outlasts a slow switch, which would otherwise fool the check as it did the search. */
    const double control_length = 8;
    return (bt_plan){.round = {.users = users,
                               .slots = count,
                               .slot_length = is_control ? control_length : 1,
                               .closes = true,
                               .is_control = is_control},
                     .bs_beams = count,
                     .ue_beams = 1};
}

bool bt_checked_outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    const bt_scheme *search = rule_of(config)->search;
    if (search->outline(config, number, plan)) {
        plan->round.closes &= !checks_all(config);
        return true;
    }
    const bool is_next = number > 0 && search->outline(config, number - 1, plan);
    *plan = check_plan(config, 0, config->users);
    return is_next && checks_all(config);
}

typedef struct {
    bt_wrapper inner;
    bt_scheme_config config;
    bt_look *look; /* NULL unless it looks again */
    stage stage;
    unsigned next_index;
    unsigned puzzle_bit; /* of the round's feedback; 0 if it has none */
    bt_users puzzled;
    bt_users looked;
    bt_look_result results[BEAMTRAIN_MAX_USERS];
    unsigned user_of_slot[BEAMTRAIN_MAX_USERS];
} checked_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    BT_SCOPED checked_bs *bs =
        bt_wrapper_create(sizeof *bs, rule_of(config)->search, config, -1, error);
    if (bs)
        bs->config = *config;
    if (bs && looks_again(config))
        bs->look = bt_adopt(bs, bt_look_create(config, false, error));
    return bt_keep(&bs);
}

static void bs_begin(void *half)
{
    checked_bs *bs = half;
    bs->stage = SEARCH;
    bs->puzzled = bs->looked = 0;
    bs->inner.scheme->bs->begin(bs->inner.half);
}

static bool plan_search(checked_bs *bs, bt_users present, bt_plan *plan)
{
    if (!bs->inner.scheme->bs->plan(bs->inner.half, present, plan))
        return false;
    bs->next_index = plan->round.index + 1;
    bs->puzzle_bit = bs->look && plan->round.closes ? plan->round.feedback_bits++ : 0;
    plan->round.closes &= !checks_all(&bs->config);
    return true;
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    checked_bs *bs = half;
    if (bs->stage == CHECK)
        return false;
    if (bs->stage == SEARCH && plan_search(bs, present, plan))
        return true;
    bs->puzzled &= present;
    bs->stage = bs->stage == SEARCH && bs->puzzled ? LOOK : CHECK;
    const bt_users checked = checks_all(&bs->config)        ? present
                             : bs->config.closes_with_check ? bs->puzzled
                                                            : 0;
    unsigned count = 0;
    BT_FOR_EACH_USER (user, checked)
        bs->user_of_slot[count++] = user;
    *plan = bs->stage == LOOK ? bt_look_plan(bs->look, bs->puzzled)
                              : check_plan(&bs->config, checked, count);
    plan->round.index = bs->next_index++;
    plan->round.closes = bs->stage == CHECK || count == 0;
    return bs->stage == LOOK || count > 0;
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const checked_bs *bs = half;
    bt_outcome outcome = bt_wrapper_bs_outcome(bs, user);
    if (bs->looked & bt_user_bit(user)) {
        outcome.direction.theta = bs->results[user].bs_theta;
        bt_look_add_second(&bs->results[user], &outcome);
    }
    return outcome;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const checked_bs *bs = half;
    if (bs->stage == SEARCH)
        return bs->inner.scheme->bs->beam(bs->inner.half, user, number);
    if (bs->stage == LOOK)
        return bt_look_bs_beam(bs->look, number);
    const bt_outcome found = bs_outcome(bs, bs->user_of_slot[number]);
    return bt_outcome_beam(&found);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    checked_bs *bs = half;
    if (bs->stage == LOOK) {
        bs->results[user] = bt_look_read(bs->look, &feedback);
        bs->looked |= bt_user_bit(user);
    } else if (bs->stage == SEARCH) {
        if (bs->puzzle_bit && bt_feedback_get(&feedback, bs->puzzle_bit, 1))
            bs->puzzled |= bt_user_bit(user);
        bs->inner.scheme->bs->absorb(
            bs->inner.half, user,
            bs->puzzle_bit ? bt_feedback_cut(feedback, bs->puzzle_bit) : feedback, uplink);
    }
}

typedef struct {
    bool is_due;         /* a check */
    bool wandered;       /* the carrier's phase, too much for a look */
    bool is_unexplained; /* by the search's one path */
    bool puzzled;        /* and a look may help */
    bool looked;
    bool fitted; /* the look has replaced the search's result */
    bt_look_result look;
    double checked_snr; /* NAN before the check */
} progress;

typedef struct {
    bt_wrapper inner;
    bt_scheme_config config;
    unsigned user;
    bt_look *look;
    stage stage;
    bt_round round;
    progress committed;
    progress decided;
} checked_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    BT_SCOPED checked_ue *ue =
        bt_wrapper_create(sizeof *ue, rule_of(config)->search, config, (int)user, error);
    if (ue)
        *ue = (checked_ue){ue->inner, *config, user};
    if (ue && looks_again(config))
        ue->look = bt_adopt(ue, bt_look_create(config, true, error));
    return bt_keep(&ue);
}

static void ue_begin(void *half)
{
    checked_ue *ue = half;
    ue->stage = SEARCH;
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
    const progress *so_far = &ue->committed;
    ue->round = *round;
    ue->stage = SEARCH;
    if (!(so_far->is_due || so_far->puzzled) || round->notice_bytes > 0 ||
        isnan(bt_wrapper_ue_outcome(ue).snr_db))
        return prepare_search(ue, round);
    ue->stage = so_far->puzzled && !so_far->looked ? LOOK : CHECK;
    if (round->uplink || !(round->users & bt_user_bit(ue->user)))
        return 0;
    if (ue->stage == LOOK)
        return bt_look_prepare(ue->look, round, rule_of(&ue->config)->findings(ue->inner.half));
    return so_far->is_due && isnan(so_far->checked_snr) &&
           round->slots == bt_count_users(round->users);
}

/* `outcome` is the search's. */
static bt_outcome judge(const checked_ue *ue, const progress *so_far, bt_outcome outcome)
{
    if (so_far->fitted) {
        outcome =
            (bt_outcome){bt_in_plane(so_far->look.ue_theta),
                         bt_look_trust(&so_far->look, so_far->look.snr_db), so_far->look.snr_db};
        bt_look_add_second(&so_far->look, &outcome);
    } else if (so_far->is_unexplained && (so_far->wandered || so_far->looked)) {
        outcome.confidence *= 0.9 * BT_DOUBTFUL_BELOW;
    }
    if (!so_far->is_due)
        return outcome;
    const bt_checked *rule = rule_of(&ue->config);
    const double snr_db = bt_to_db(so_far->checked_snr);
    /* Noise seldom puts the amplitudes of two slots further apart than this. */
    const double most_db = 2 * bt_to_db(sqrt(so_far->checked_snr) + 1.5);
    const double shortfall_db = outcome.snr_db - most_db;
    /* One that is much stronger is as strange: the search's beams came late. */
    const double surplus_db =
        bt_to_db(so_far->checked_snr) - 2 * bt_to_db(sqrt(bt_from_db(outcome.snr_db)) + 1.5);
    if (isnan(so_far->checked_snr))
        outcome.confidence = 0;
    else if (rule->confidence_after)
        outcome.confidence =
            rule->confidence_after(ue->inner.half, most_db) * bt_trust_after(surplus_db, 8);
    else if (so_far->fitted)
        outcome.confidence = bt_look_trust(&so_far->look, snr_db) *
                             bt_trust_after(fmax(shortfall_db, surplus_db), 3.5);
    else if (ue->config.scheme->needs == BT_NEEDS_NARROW_BEAMS) /* it measured this very pair */
        outcome.confidence *= bt_trust_after(2 * fmax(shortfall_db, surplus_db), 2);
    else if (ue->look) /* the search's one path stands */
        outcome.confidence *= bt_trust_after(fmax(shortfall_db, surplus_db), 2.5);
    else
        outcome.confidence *= bt_trust_after(shortfall_db, 4.5);
    outcome.snr_db = snr_db;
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
    if (ue->stage == SEARCH)
        return ue->inner.scheme->ue->beam(ue->inner.half, number);
    if (ue->stage == LOOK)
        return bt_look_ue_beam(ue->look, number);
    const bt_outcome found = ue_outcome(ue);
    return bt_outcome_beam(&found);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    const double least_snr = 0.01;
    checked_ue *ue = half;
    const bt_round *round = &ue->round;
    progress *next = &ue->decided;
    bt_feedback feedback = bt_feedback_of(0);
    *next = ue->committed;
    if (ue->stage == SEARCH) {
        feedback = ue->inner.scheme->ue->decide(ue->inner.half, downlink);
        next->wandered |= ue->look && downlink && bt_look_is_spoiled(ue->look, downlink);
        next->is_unexplained =
            round->feedback_bits > 0 && rule_of(&ue->config)->findings(ue->inner.half).puzzled;
        next->puzzled = next->is_unexplained && !next->wandered;
        next->is_due = checks_all(&ue->config) || (next->puzzled && ue->config.closes_with_check);
        bt_feedback_put(&feedback, round->feedback_bits, 1, next->puzzled);
    } else if (ue->stage == LOOK) {
        next->fitted = !bt_look_is_spoiled(ue->look, downlink);
        next->look =
            next->fitted
                ? bt_look_decide(ue->look, downlink, &feedback)
                : bt_look_keep(ue->look, bt_wrapper_ue_expectation(ue).direction.theta, &feedback);
        next->looked = true;
    } else {
        const bt_complex gain = downlink->gains[bt_place_of_user(round->users, ue->user)];
        next->checked_snr =
            fmax((bt_power(gain) / downlink->noise_power - 1) / round->slot_length, least_snr);
    }
    return feedback;
}

static void ue_commit(void *half)
{
    checked_ue *ue = half;
    ue->committed = ue->decided;
    if (ue->stage == SEARCH)
        ue->inner.scheme->ue->commit(ue->inner.half);
}

static bt_outcome ue_foresee(const void *half)
{
    const checked_ue *ue = half;
    const bt_ue_half *search = ue->inner.scheme->ue;
    return judge(ue, &ue->decided,
                 (ue->stage == SEARCH ? search->foresee : search->outcome)(ue->inner.half));
}

static bt_expectation ue_expectation(const void *half)
{
    const checked_ue *ue = half;
    return ue->committed.looked ? (bt_expectation){{ue->committed.look.bs_theta}}
                                : bt_wrapper_ue_expectation(ue);
}

const bt_bs_half bt_checked_bs = {bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome};
const bt_ue_half bt_checked_ue = {ue_create, ue_begin,   ue_prepare,     ue_beam,   ue_decide,
                                  ue_commit, ue_outcome, ue_expectation, ue_foresee};
