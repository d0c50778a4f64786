/* The exhaustive sweep of listed arrays: every pair of narrow beams. Each round's notice names the
 * first of its BS beams, and after the last a UE answers with the one that it heard best, and with
 * how far that stood out from the rest. */
#include "schemes/checked.h"
#include "schemes/pick.h"

#include "base/vector.h"

#include <string.h>

enum { ENTRY_BITS = 11, CONTRAST_BITS = 7, NOTICE_BYTES = 2 };
static const double contrast_step_db = 0.25;

/* An array that is not as its model says makes no sharp beam, so none stands out from the mean of a
 * sweep as far as it should. Nor does any for a user outside the scan. */
static double trust_in_contrast(const bt_beam_list *list, unsigned entry, double contrast_db)
{
    float gains[BT_MAX_LISTED_BEAMS];
    const size_t narrow = list->count - list->first_narrow;
    if (narrow < 2 || !list->weights || isnan(list->directions[entry].theta))
        return 1;
    bt_beam_list_expect(list, list->directions[entry], list->weights, NULL, list->count, gains);
    double mean = 0;
    for (size_t beam = list->first_narrow; beam < list->count; beam++)
        mean += gains[beam] * gains[beam] / (double)narrow;
    return bt_trust_after(bt_to_db(gains[entry] * gains[entry] / mean) - contrast_db, 4);
}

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
    *plan = (bt_plan){
        .round = {.index = number,
                  .slots = beams * config->ue_beams,
                  .slot_length = 1,
                  .feedback_bits = done + beams == bs_beams ? ENTRY_BITS + CONTRAST_BITS : 0,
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
    unsigned entries[BEAMTRAIN_MAX_USERS];
    double confidences[BEAMTRAIN_MAX_USERS];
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
    memset(bs->confidences, 0, sizeof bs->confidences);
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
    bs->entries[user] = BT_MIN(bt_feedback_get(&feedback, 0, ENTRY_BITS), bs->list->count - 1);
    const double contrast_db =
        contrast_step_db * bt_feedback_get(&feedback, ENTRY_BITS, CONTRAST_BITS);
    bs->confidences[user] =
        bs->in_last_round ? trust_in_contrast(bs->list, bs->entries[user], contrast_db) : 0;
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const sweep_bs *bs = half;
    const unsigned entry = bs->entries[user];
    return (bt_outcome){
        bs->list->directions[entry], bs->confidences[user], NAN, true, entry, entry};
}

typedef struct {
    bt_pick pick;
    unsigned rounds;
    unsigned bs_entry;
    unsigned ue_entry;
    bool finished;
    double best_row_mean; /* of the UE's beams under the best of the BS's */
    double trust;
} progress;

typedef struct {
    const bt_beam_list *list;
    unsigned ue_beams;
    bt_round round;
    progress committed;
    progress decided;
    double sums[2][BT_MAX_LISTED_BEAMS]; /* of each UE beam's powers, before and after a round in
                                            turn */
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
    return bt_beam_stored(list->first_narrow +
                          number % BT_MAX(list->count - list->first_narrow, 1));
}

/* Powers are over the noise's, and a mean is allowed a little more noise than it should have. */
static double contrast_db(double best, double mean, unsigned count)
{
    return bt_to_db(best) - bt_to_db(mean - 1.1 - 2 / sqrt(count));
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    sweep_ue *ue = half;
    progress *next = &ue->decided;
    *next = ue->committed;
    const unsigned beams = BT_MAX(ue->ue_beams, 1);
    const unsigned first_entry = ue->round.notice[0] << 8 | ue->round.notice[1];
    const unsigned own_beams = BT_MIN(ue->list->count - ue->list->first_narrow, beams);
    double *sums = ue->sums[next->rounds % 2];
    for (unsigned beam = 0; beam < beams; beam++)
        sums[beam] = next->rounds ? ue->sums[(next->rounds + 1) % 2][beam] : 0;
    for (unsigned slot = 0; slot < ue->round.slots; slot++) {
        const double power = bt_power(downlink->gains[slot]) / downlink->noise_power;
        sums[slot % beams] += power;
        if (power > next->pick.best) {
            next->best_row_mean = bt_energy(downlink->gains + slot - slot % beams, own_beams) /
                                  own_beams / downlink->noise_power;
            next->bs_entry = (first_entry + slot / beams) % (1 << ENTRY_BITS);
            next->ue_entry = ue_beam(ue, slot % beams).entry;
        }
        bt_pick_add(&next->pick, power);
    }
    next->rounds++;
    next->finished = ue->round.feedback_bits > 0;
    const double best = next->pick.best;
    const unsigned rows = next->pick.slots / beams;
    next->trust = next->finished
                      ? trust_in_contrast(ue->list, next->ue_entry,
                                          contrast_db(best, next->best_row_mean, own_beams))
                      : 0;
    const double steps =
        contrast_db(best, sums[next->pick.slot % beams] / rows, rows) / contrast_step_db;
    return bt_feedback_of(next->bs_entry | lround(fmin(fmax(steps, 0), (1 << CONTRAST_BITS) - 1))
                                               << ENTRY_BITS);
}

static void ue_commit(void *half)
{
    sweep_ue *ue = half;
    ue->committed = ue->decided;
}

static bt_outcome outcome_of(const sweep_ue *ue, const progress *found)
{
    return (bt_outcome){ue->list->directions[found->ue_entry],
                        found->trust * bt_pick_confidence(&found->pick),
                        bt_pick_snr_db(&found->pick, 1), true, found->ue_entry};
}

static bt_outcome ue_outcome(const void *half)
{
    return outcome_of(half, &((const sweep_ue *)half)->committed);
}

static bt_outcome ue_foresee(const void *half)
{
    return outcome_of(half, &((const sweep_ue *)half)->decided);
}

static bt_expectation ue_expectation(const void *half)
{
    return (bt_expectation){{NAN, NAN}, .echo = ((const sweep_ue *)half)->committed.bs_entry};
}

static const bt_scheme search = {
    "search",
    &(const bt_bs_half){bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome},
    &(const bt_ue_half){ue_create, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome,
                        ue_expectation, ue_foresee},
    .outline = outline,
};

const bt_scheme bt_listed_sweep_scheme = {
    "sweep",
    &bt_checked_bs,
    &bt_checked_ue,
    &(const bt_checked){&search, BT_CHECKS_CLOSE},
    .needs = BT_NEEDS_NARROW_BEAMS,
    .outline = bt_checked_outline,
};
