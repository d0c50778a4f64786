/* The exhaustive sweep of listed arrays: every pair of narrow beams. Each round's notice names the
 * first of its BS beams, and after the last a UE answers with the one that it heard best. */
#include "schemes/pick.h"

#include "base/vector.h"

enum { ENTRY_BITS = 11, NOTICE_BYTES = 2 };

static unsigned beams_in_round(const bt_scheme_config *config)
{
    return BT_MAX(BT_MAX_ROUND_SLOTS / config->ue_beams, 1);
}

static bool plan_for(const bt_scheme_config *config, size_t bs_beams, unsigned number,
                     bt_plan *plan)
{
    const size_t done = (size_t)number * beams_in_round(config);
    if (done >= bs_beams)
        return false;
    const unsigned beams = BT_MIN(bs_beams - done, beams_in_round(config));
    *plan = (bt_plan){.round = {.index = number,
                                .slots = beams * config->ue_beams,
                                .slot_length = 1,
                                .feedback_bits = done + beams == bs_beams ? ENTRY_BITS : 0,
                                .notice_bytes = NOTICE_BYTES,
                                .closes = done + beams == bs_beams},
                      .bs_beams = beams,
                      .ue_beams = config->ue_beams};
    return true;
}

static bool outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    return plan_for(config, bt_listing_swept_beams(&config->bs.listing), number, plan);
}

typedef struct {
    bt_scheme_config config;
    const bt_beam_list *list;
    unsigned rounds_planned;
    unsigned first_entry; /* of the round */
    bool in_last_round;
    bt_users finished;
    unsigned entries[BEAMTRAIN_MAX_USERS];
} sweep_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    BT_SCOPED sweep_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs)
        *bs = (sweep_bs){*config, bt_list_of(&config->bs, false, bs, error)};
    return bt_keep(&bs);
}

static void bs_begin(void *half)
{
    sweep_bs *bs = half;
    bs->rounds_planned = 0;
    bs->finished = 0;
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    sweep_bs *bs = half;
    if (!present ||
        !plan_for(&bs->config, bs->list->count - bs->list->first_narrow, bs->rounds_planned, plan))
        return false;
    bs->first_entry = bs->list->first_narrow + bs->rounds_planned++ * beams_in_round(&bs->config);
    bs->in_last_round = plan->round.feedback_bits > 0;
    plan->round.users = present;
    plan->round.notice[0] = bs->first_entry >> 8;
    plan->round.notice[1] = bs->first_entry & 0xFF;
    return true;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    (void)user;
    return bt_beam_stored(((const sweep_bs *)half)->first_entry + number);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    sweep_bs *bs = half;
    bs->entries[user] = BT_MIN(feedback.words[0], bs->list->count - 1);
    bs->finished |= bs->in_last_round ? bt_user_bit(user) : 0;
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const sweep_bs *bs = half;
    const unsigned entry = bs->entries[user];
    return (bt_outcome){
        bs->list->directions[entry], bs->finished >> user & 1, NAN, true, entry, entry};
}

typedef struct {
    bt_pick pick;
    unsigned rounds;
    unsigned bs_entry;
    unsigned ue_entry;
    bool finished;
} progress;

typedef struct {
    const bt_beam_list *list;
    unsigned ue_beams;
    bt_round round;
    progress committed;
    progress decided;
} sweep_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    BT_SCOPED sweep_ue *ue = bt_allocate(1, sizeof *ue, error);
    if (ue)
        *ue = (sweep_ue){bt_list_of(&config->ue, false, ue, error), config->ue_beams};
    return bt_keep(&ue);
}

static void ue_begin(void *half)
{
    sweep_ue *ue = half;
    ue->committed = (progress){.ue_entry = ue->list->first_narrow};
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    sweep_ue *ue = half;
    ue->round = *round;
    const bool follows = round->index == ue->committed.rounds && !ue->committed.finished &&
                         !round->uplink && round->slots % ue->ue_beams == 0 &&
                         round->notice_bytes == NOTICE_BYTES;
    return follows ? ue->ue_beams : 0;
}

/* A UE with fewer beams than another tries its own again. */
static bt_beam ue_beam(const void *half, unsigned number)
{
    const bt_beam_list *list = ((const sweep_ue *)half)->list;
    return bt_beam_stored(list->first_narrow + number % (list->count - list->first_narrow));
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    sweep_ue *ue = half;
    progress *next = &ue->decided;
    *next = ue->committed;
    const unsigned first_entry = ue->round.notice[0] << 8 | ue->round.notice[1];
    for (unsigned slot = 0; slot < ue->round.slots; slot++) {
        const double power = bt_power(downlink->gains[slot]) / downlink->noise_power;
        if (power > next->pick.best) {
            next->bs_entry = (first_entry + slot / ue->ue_beams) % (1 << ENTRY_BITS);
            next->ue_entry = ue_beam(ue, slot % ue->ue_beams).entry;
        }
        bt_pick_add(&next->pick, power);
    }
    next->rounds++;
    next->finished = ue->round.feedback_bits > 0;
    return bt_feedback_of(next->bs_entry);
}

static void ue_commit(void *half)
{
    sweep_ue *ue = half;
    ue->committed = ue->decided;
}

static bt_outcome ue_outcome(const void *half)
{
    const sweep_ue *ue = half;
    const progress *found = &ue->committed;
    return (bt_outcome){ue->list->directions[found->ue_entry],
                        found->finished ? bt_pick_confidence(&found->pick) : 0,
                        bt_pick_snr_db(&found->pick, 1), true, found->ue_entry};
}

static bt_outcome ue_foresee(const void *half)
{
    sweep_ue copy = *(const sweep_ue *)half;
    ue_commit(&copy);
    return ue_outcome(&copy);
}

static bt_expectation ue_expectation(const void *half)
{
    return (bt_expectation){{NAN, NAN}, .echo = ((const sweep_ue *)half)->committed.bs_entry};
}

const bt_scheme bt_listed_sweep_scheme = {
    "sweep",
    &(const bt_bs_half){bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome},
    &(const bt_ue_half){ue_create, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome,
                        ue_expectation, ue_foresee},
    .needs = BT_NEEDS_NARROW_BEAMS,
    .outline = outline,
};
