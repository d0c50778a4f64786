#include "schemes/checked.h"

#include "schemes/recheck.h"
#include "schemes/wrapper.h"

/* A plain sweep's check measures its pair for the second time already. */
static bool may_recheck(const bt_scheme_config *config)
{
    if (bt_checked_rule(config)->needs_cross)
        return config->rechecks && bt_cross_of(config, true).bs.beams > 0;
    return config->rechecks && config->scheme->needs != BT_NEEDS_NARROW_BEAMS;
}

static bt_plan check_plan(const bt_scheme_config *config, bt_users users, unsigned count)
{
    const bool is_control = bt_checked_rule(config)->checks != BT_CHECKS_ALWAYS;
    return (bt_plan){.round = {.users = users,
                               .slots = count,
                               .slot_length = is_control ? BT_CHECK_SLOT_LENGTH : 1,
                               .feedback_bits = is_control && may_recheck(config),
                               .closes = true,
                               .is_control = is_control},
                     .bs_beams = count,
                     .ue_beams = 1};
}

bool bt_checked_outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    const bt_scheme *search = bt_checked_rule(config)->search;
    if (search->outline(config, number, plan)) {
        plan->round.closes &= !bt_checks_all(config);
        return true;
    }
    const bool is_next = number > 0 && search->outline(config, number - 1, plan);
    *plan = check_plan(config, 0, config->users);
    return is_next && bt_checks_all(config);
}

typedef struct {
    bt_wrapper inner;
    bt_scheme_config config;
    bt_look *look; /* NULL unless it looks again */
    bt_checked_stage stage;
    unsigned next_index;
    unsigned puzzle_bit; /* of the round's feedback; 0 if it has none */
    bt_users puzzled;
    bt_users looked;
    bt_users asking; /* for a recheck */
    bt_cross cross;
    bt_look_result results[BEAMTRAIN_MAX_USERS];
    unsigned user_of_slot[BEAMTRAIN_MAX_USERS];
} checked_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    BT_SCOPED checked_bs *bs =
        bt_wrapper_create(sizeof *bs, bt_checked_rule(config)->search, config, -1, error);
    if (bs)
        *bs = (checked_bs){bs->inner, *config,
                           .cross = bt_cross_of(config, bt_checked_rule(config)->needs_cross)};
    if (bs && bt_looks_again(config))
        bs->look = bt_adopt(bs, bt_look_create(config, false, error));
    return bt_keep(&bs);
}

static void bs_begin(void *half)
{
    checked_bs *bs = half;
    bs->stage = BT_IN_SEARCH;
    bs->puzzled = bs->looked = bs->asking = 0;
    bs->inner.scheme->bs->begin(bs->inner.half);
}

static bool plan_search(checked_bs *bs, bt_users present, bt_plan *plan)
{
    if (!bs->inner.scheme->bs->plan(bs->inner.half, present, plan))
        return false;
    bs->next_index = plan->round.index + 1;
    bs->puzzle_bit = bs->look && plan->round.closes ? plan->round.feedback_bits++ : 0;
    plan->round.closes &= !bt_checks_all(&bs->config);
    return true;
}

static unsigned share_slots(checked_bs *bs, bt_users users)
{
    BT_FOR_EACH_USER (user, users)
        bs->user_of_slot[bs->stage == BT_IN_RECHECK ? bt_recheck_place(users, user)
                                                    : bt_place_of_user(users, user)] = user;
    return bt_count_users(users);
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    checked_bs *bs = half;
    if (bs->stage == BT_IN_RECHECK)
        return false;
    if (bs->stage == BT_IN_CHECK) {
        bs->stage = BT_IN_RECHECK;
        *plan = bt_recheck_plan(&bs->cross, bs->asking & present ? present : 0);
        plan->round.index = bs->next_index;
        return share_slots(bs, plan->round.users) > 0;
    }
    if (bs->stage == BT_IN_SEARCH && plan_search(bs, present, plan))
        return true;
    bs->puzzled &= present;
    bs->stage = bs->stage == BT_IN_SEARCH && bs->puzzled ? BT_IN_LOOK : BT_IN_CHECK;
    /* A result grows stale while its user waits for others, so all share a check or a recheck. */
    const bool checks =
        bt_checks_all(&bs->config) || (bs->config.closes_with_check && (bs->puzzled || bs->looked));
    const bt_users checked = checks ? present : 0;
    const unsigned count = share_slots(bs, checked);
    *plan = bs->stage == BT_IN_LOOK ? bt_look_plan(bs->look, bs->puzzled)
                                    : check_plan(&bs->config, checked, count);
    plan->round.index = bs->next_index++;
    plan->round.closes = bs->stage == BT_IN_CHECK || count == 0;
    return bs->stage == BT_IN_LOOK || count > 0;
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
    if (bs->stage == BT_IN_SEARCH)
        return bs->inner.scheme->bs->beam(bs->inner.half, user, number);
    if (bs->stage == BT_IN_LOOK)
        return bt_look_bs_beam(bs->look, number);
    const unsigned shared = bs->stage == BT_IN_RECHECK ? bt_cross_slots(&bs->cross) : 0;
    if (number < shared)
        return bt_cross_bs_beam(&bs->cross, number);
    const bt_outcome found = bs_outcome(bs, bs->user_of_slot[number - shared]);
    return bt_outcome_beam(&found);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    checked_bs *bs = half;
    if (bs->stage == BT_IN_LOOK) {
        bs->results[user] = bt_look_read(bs->look, &feedback);
        bs->looked |= bt_user_bit(user);
    } else if (bs->stage == BT_IN_CHECK) {
        bs->asking |= bt_feedback_get(&feedback, 0, 1) ? bt_user_bit(user) : 0;
    } else if (bs->stage == BT_IN_SEARCH) {
        if (bs->puzzle_bit && bt_feedback_get(&feedback, bs->puzzle_bit, 1))
            bs->puzzled |= bt_user_bit(user);
        bs->inner.scheme->bs->absorb(
            bs->inner.half, user,
            bs->puzzle_bit ? bt_feedback_cut(feedback, bs->puzzle_bit) : feedback, uplink);
    }
}

const bt_bs_half bt_checked_bs = {bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome};
