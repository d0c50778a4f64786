/* The refined scheme, and then one slot for each user on its final pair of beams. That catches a
 * fit which explains every earlier slot and yet points at no path. */
#include "base/vector.h"
#include "schemes/refined/refined.h"
#include "schemes/wrapper.h"

static const bt_scheme *const search = &bt_refined_scheme;

typedef struct {
    bt_wrapper inner;
    unsigned next_index;
    bool verifying;
    unsigned user_of_slot[BEAMTRAIN_MAX_USERS];
} verified_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    return bt_wrapper_create(sizeof(verified_bs), search, config, -1, error);
}

static void bs_begin(void *half)
{
    verified_bs *bs = half;
    bs->verifying = false;
    search->bs->begin(bs->inner.half);
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    verified_bs *bs = half;
    if (bs->verifying)
        return false;
    if (search->bs->plan(bs->inner.half, present, plan)) {
        bs->next_index = plan->round.index + 1;
        plan->round.closes = false;
        return true;
    }
    unsigned slots = 0;
    BT_FOR_EACH_USER (user, present)
        bs->user_of_slot[slots++] = user;
    *plan = (bt_plan){.round = {.index = bs->next_index,
                                .users = present,
                                .slots = slots,
                                .slot_length = 1,
                                .closes = true},
                      .bs_beams = slots,
                      .ue_beams = 1};
    bs->verifying = true;
    return slots > 0;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const verified_bs *bs = half;
    return bs->verifying
               ? bt_beam_pencil(bt_wrapper_bs_outcome(bs, bs->user_of_slot[number]).direction)
               : search->bs->beam(bs->inner.half, user, number);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    verified_bs *bs = half;
    if (!bs->verifying)
        search->bs->absorb(bs->inner.half, user, feedback, uplink);
}

typedef struct {
    bt_wrapper inner;
    unsigned user;
    bool verifying;
    unsigned own_slot;
    double slot_length;
    double decided_snr;
    double snr; /* NAN until the slot is committed */
} verified_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    verified_ue *ue = bt_wrapper_create(sizeof *ue, search, config, (int)user, error);
    if (ue)
        ue->user = user;
    return ue;
}

static void ue_begin(void *half)
{
    verified_ue *ue = half;
    ue->snr = NAN;
    search->ue->begin(ue->inner.half);
}

/* Every round of the search has a notice. */
static unsigned ue_prepare(void *half, const bt_round *round)
{
    verified_ue *ue = half;
    ue->verifying = round->notice_bytes == 0;
    if (!ue->verifying)
        return search->ue->prepare(ue->inner.half, round);
    ue->own_slot = bt_place_of_user(round->users, ue->user);
    ue->slot_length = round->slot_length;
    const bool has_result = !isnan(bt_wrapper_ue_outcome(ue).snr_db);
    return has_result && isnan(ue->snr) && !round->uplink && round->users & bt_user_bit(ue->user) &&
           round->slots == bt_count_users(round->users);
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const verified_ue *ue = half;
    return ue->verifying ? bt_beam_pencil(bt_wrapper_ue_outcome(ue).direction)
                         : search->ue->beam(ue->inner.half, number);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    const double least_snr = 0.01;
    verified_ue *ue = half;
    if (!ue->verifying)
        return search->ue->decide(ue->inner.half, downlink);
    const double over_noise = bt_power(downlink->gains[ue->own_slot]) / downlink->noise_power;
    ue->decided_snr = fmax((over_noise - 1) / ue->slot_length, least_snr);
    return bt_feedback_of(0);
}

static void ue_commit(void *half)
{
    verified_ue *ue = half;
    if (ue->verifying)
        ue->snr = ue->decided_snr;
    else
        search->ue->commit(ue->inner.half);
}

static bt_outcome ue_outcome(const void *half)
{
    const double even_odds_shortfall_db = 5;
    const verified_ue *ue = half;
    bt_outcome outcome = bt_wrapper_ue_outcome(ue);
    const double shortfall_db = outcome.snr_db - bt_to_db(ue->snr);
    const double doubt = exp(shortfall_db - even_odds_shortfall_db);
    outcome.confidence = isnan(doubt) ? 0 : outcome.confidence / (1 + doubt);
    outcome.snr_db = bt_to_db(ue->snr);
    return outcome;
}

static bt_outcome ue_foresee(const void *half)
{
    verified_ue copy = *(const verified_ue *)half;
    copy.snr = copy.verifying ? copy.decided_snr : NAN;
    return ue_outcome(&copy);
}

const bt_scheme bt_verified_scheme = {
    "verified",
    &(const bt_bs_half){bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bt_wrapper_bs_outcome},
    &(const bt_ue_half){ue_create, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome,
                        bt_wrapper_ue_expectation, ue_foresee},
    BT_REFINED_TRAITS,
};
