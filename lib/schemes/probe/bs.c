#include "schemes/probe/probe.h"

#include "base/vector.h"

/* Sweeps have a noise floor that leaves little between their beams, and need the finer steps. */
enum { SHARE_BITS = 4, FINE_SHARE_BITS = 6 };

typedef struct {
    bt_beam_estimate estimate;
    unsigned strongest_probe; /* its entry */
    double strongest_power;
    bt_outcome outcome;
    bool answered;
    bool has_track;  /* the next training can follow it */
    bool is_awaited; /* it has been silent for a whole training, and so holds up nobody */
    unsigned tracked_entry;
    double tracked_snr_db; /* in a unit slot */
} user_search;

typedef struct {
    bt_scheme_config config;
    const bt_beam_list *list;
    unsigned next_round;
    bt_probe_round round;
    bool following;
    bool puzzled;
    double slot_length; /* of the round last planned */
    unsigned user_of_slot[BEAMTRAIN_MAX_USERS];
    user_search users[BEAMTRAIN_MAX_USERS];
    float *scratch;
} probe_bs;

/* What the rounds depend on. */
typedef struct {
    unsigned openings;
    unsigned probes;
    unsigned share_bits;
    unsigned users;
    unsigned swept_beams;
} sizes;

static unsigned look_slots(const bt_scheme_config *config)
{
    return config->ue_probes > 0 ? BT_FOLLOWING_LOOKS : 0;
}

static double slot_length(const bt_scheme_config *config)
{
    return config->air_time_scale > 0 ? bt_slot_length_within(config->air_time_scale) : 1;
}

/* An end with one antenna has nothing to search, so its round has no slots. */
static bt_plan plan_of(const bt_scheme_config *config, sizes bs, bt_probe_round round)
{
    const unsigned told = bs.probes > 0 ? BT_LEVEL_BITS + bs.probes * bs.share_bits : 0;
    const unsigned all = look_slots(config) + bs.probes + bs.users;
    const bool ue_searches = config->ue_probes > 0, bs_searches = bs.probes > 0;
    const unsigned ue_beams = config->ue_probes > 0 ? config->ue_beams : 0;
    const unsigned wide =
        BT_MIN(BT_MAX(bs.openings, 1 + (bs.probes > 0)), BT_MAX_ROUND_SLOTS / BT_MAX(ue_beams, 1));
    const bt_plan plans[] = {
        [BT_UE_SEARCH] = {{.slots = bs.openings * config->ue_probes,
                           .feedback_bits = !bs_searches,
                           .silent = bs_searches},
                          bs.openings,
                          config->ue_probes,
                          .bs_loaded = bs.openings == 1,
                          .ue_loaded = config->ue_probes},
        [BT_BS_SEARCH] = {{.slots = bs.probes, .feedback_bits = 1 + told, .holds = true},
                          bs.probes,
                          1,
                          .prompt = ue_searches,
                          .bs_loaded = bs.probes},
        [BT_FOLLOWING] =
            {{.slots = all, .feedback_bits = BT_CHECK_BITS + told, .holds = true, .closes = true},
             all,
             all,
             .bs_loaded = all - bs.users,
             .ue_loaded = all - BT_MIN(all, BT_NEIGHBOURS)},
        [BT_UE_SWEEP] = {{.slots = wide * ue_beams, .silent = bs_searches}, wide, ue_beams},
        [BT_BS_SWEEP] = {{.slots = bs.swept_beams,
                          .feedback_bits = 2 * BT_LEVEL_BITS + BT_SLOT_BITS,
                          .holds = true},
                         bs.swept_beams,
                         1,
                         .prompt = ue_searches},
        [BT_CHECK] =
            {{.slots = bs.users, .feedback_bits = BT_CHECK_BITS, .holds = true, .closes = true},
             bs.users,
             1,
             .prompt = bs_searches},
    };
    bt_plan plan = plans[round];
    plan.round.index = round;
    plan.round.slot_length = slot_length(config);
    return plan;
}

static bool is_due(bt_probe_round round, bool following, bool puzzled)
{
    if (following || round == BT_FOLLOWING)
        return following && round == BT_FOLLOWING;
    return puzzled || (round != BT_UE_SWEEP && round != BT_BS_SWEEP);
}

static bool outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    const bt_listing *listing = &config->bs.listing;
    const bool has_wide = bt_listing_wide_beams(listing) > 0 || listing->elements == 1;
    const unsigned openings = has_wide ? 1 + (listing->elements == 2) : 3;
    const sizes bs = {openings, bt_listing_probes(listing), SHARE_BITS, config->users};
    for (bt_probe_round round = 0; round < BT_PROBE_ROUNDS; round++) {
        *plan = plan_of(config, bs, round);
        if (is_due(round, false, false) && plan->round.slots > 0 && number-- == 0)
            return true;
    }
    return false;
}

static void *create(const bt_scheme_config *config, bt_error *error)
{
    BT_SCOPED probe_bs *bs = bt_allocate(1, sizeof *bs, error);
    const bt_beam_list *list = bs ? bt_list_of(&config->bs, true, bs, error) : NULL;
    if (!list)
        return NULL;
    bs->config = *config;
    bs->list = list;
    bs->scratch = bt_part(bs, bt_estimate_scratch(list), sizeof(float), error);
    return bt_keep(&bs);
}

static void begin(void *half)
{
    ((probe_bs *)half)->next_round = 0;
}

static unsigned share_bits(const probe_bs *bs)
{
    return bs->list->sweeps ? FINE_SHARE_BITS : SHARE_BITS;
}

/* One user who has to be searched for makes it a search for all. One who is away is followed with
 * the rest, which shows when it is back. */
static void begin_users(probe_bs *bs, bt_users present)
{
    bool any_track = false, all_tracks = true;
    BT_FOR_EACH_USER (user, present) {
        user_search *search = &bs->users[user];
        any_track |= search->has_track;
        all_tracks &= search->has_track || (search->is_awaited && !search->answered);
        *search =
            (user_search){.estimate = {bs->list->first_narrow, 1},
                          .outcome = {.snr_db = NAN},
                          .is_awaited = !search->has_track,
                          .tracked_entry = BT_MAX(search->tracked_entry, bs->list->first_narrow),
                          .tracked_snr_db = search->tracked_snr_db};
    }
    bs->puzzled = false;
    const bool has_wide = bs->list->wide_beams > 0 || bs->list->openings == 1;
    bs->following = bs->config.tracking && has_wide && any_track && all_tracks;
}

/* Users who are being followed have known strengths, so their slots need be no longer than the
 * weakest asks for. */
static double following_slot_length(const probe_bs *bs, bt_users users)
{
    const double wide_beam_snr_db = 22;
    double units = 1;
    BT_FOR_EACH_USER (user, users)
        if (!bs->users[user].is_awaited)
            units = fmax(units, (double)bs->list->elements *
                                    bt_from_db(wide_beam_snr_db - bs->users[user].tracked_snr_db));
    return fmin(exp2(ceil(log2(units))), slot_length(&bs->config));
}

static bool plan_round(void *half, bt_users present, bt_plan *plan)
{
    probe_bs *bs = half;
    if (bs->next_round == 0)
        begin_users(bs, present);
    sizes own = {bs->list->openings, bs->list->n_probes, share_bits(bs), 0,
                 bs->list->n_probes > 0 ? bs->list->count - bs->list->first_narrow : 0};
    BT_FOR_EACH_USER (user, present)
        bs->user_of_slot[own.users++] = user;
    while (present && bs->next_round < BT_PROBE_ROUNDS) {
        bs->round = bs->next_round++;
        *plan = plan_of(&bs->config, own, bs->round);
        plan->round.users = present;
        if (bs->following)
            plan->round.slot_length = following_slot_length(bs, present);
        bs->slot_length = plan->round.slot_length;
        if (plan->round.slots > 0 && is_due(bs->round, bs->following, bs->puzzled))
            return true;
    }
    return false;
}

static bt_beam beam(const void *half, unsigned user, unsigned number)
{
    (void)user;
    const probe_bs *bs = half;
    const bt_beam_list *list = bs->list;
    if (bs->round == BT_CHECK)
        return bt_beam_stored(bs->users[bs->user_of_slot[number]].estimate.entry);
    if (bs->round == BT_UE_SEARCH || bs->round == BT_UE_SWEEP)
        return bt_beam_stored(list->control[number]);
    if (bs->round == BT_BS_SWEEP)
        return bt_beam_stored(list->first_narrow + number);
    if (bs->round == BT_FOLLOWING && number < look_slots(&bs->config))
        return bt_beam_stored(list->control[0]);
    number -= bs->round == BT_FOLLOWING ? look_slots(&bs->config) : 0;
    return bt_beam_stored(number < list->n_probes
                              ? list->map->probes[number]
                              : bs->users[bs->user_of_slot[number - list->n_probes]].tracked_entry);
}

static void take_probes(probe_bs *bs, user_search *search, const bt_feedback *feedback, unsigned at)
{
    const bt_beam_list *list = bs->list;
    const unsigned bits = share_bits(bs);
    search->strongest_power = bt_power_at(bt_feedback_get(feedback, at, BT_LEVEL_BITS));
    at += BT_LEVEL_BITS;
    float magnitudes[BT_MAX_PROBES];
    for (unsigned probe = 0; probe < list->n_probes; probe++)
        magnitudes[probe] =
            (float)(sqrt(search->strongest_power) *
                    bt_feedback_get(feedback, at + probe * bits, bits) / ((1 << bits) - 1));
    search->strongest_probe = list->map->probes[bt_argmax(magnitudes, list->n_probes)];
    search->estimate = bt_estimate_beam(list, magnitudes, 1, bs->scratch);
    bs->puzzled |= search->estimate.puzzled;
}

static void take_sweep(const probe_bs *bs, user_search *search, const bt_feedback *feedback)
{
    const unsigned slot = bt_feedback_get(feedback, 2 * BT_LEVEL_BITS, BT_SLOT_BITS);
    const double mean_power = bt_power_at(bt_feedback_get(feedback, BT_LEVEL_BITS, BT_LEVEL_BITS));
    search->strongest_power = bt_power_at(bt_feedback_get(feedback, 0, BT_LEVEL_BITS));
    search->strongest_probe = BT_MIN(bs->list->first_narrow + slot, bs->list->count - 1);
    search->estimate = (bt_beam_estimate){
        search->strongest_probe,
        bt_trust_in_sweep(bs->list, search->strongest_probe, search->strongest_power, mean_power)};
}

static double snr_db_of(double power)
{
    return bt_to_db(fmax(power - 1, 0.01));
}

static double unit_snr_db(const probe_bs *bs, double power)
{
    return snr_db_of(power) - bt_to_db(bs->slot_length);
}

/* `power` is what the final pair was heard with, and `level` the check's. */
static void conclude(const probe_bs *bs, user_search *search, const bt_feedback *feedback,
                     unsigned entry, double power, double confidence)
{
    const bool ue_is_sure = bt_feedback_get(feedback, BT_LEVEL_BITS, 1);
    confidence *= search->estimate.confidence / (1 + 30 * exp(-power));
    search->outcome = (bt_outcome){bs->list->directions[entry],
                                   confidence,
                                   unit_snr_db(bs, power),
                                   true,
                                   entry,
                                   bt_feedback_get(feedback, 0, BT_LEVEL_BITS)};
    search->has_track = ue_is_sure && confidence >= BT_DOUBTFUL_BELOW;
    search->tracked_entry = entry;
}

static double promised_db(const user_search *search)
{
    return bt_to_db(fmax(pow(search->estimate.amplitude, 2), search->strongest_power));
}

static double shortfall_db(const user_search *search, double power)
{
    return promised_db(search) - 2 * bt_to_db(sqrt(power) + 0.5);
}

static void take_check(const probe_bs *bs, user_search *search, const bt_feedback *feedback)
{
    const double checked = bt_power_at(bt_feedback_get(feedback, 0, BT_LEVEL_BITS));
    /* A probe that is a narrow beam has been measured just as the estimate now has. */
    const bool probe_is_better = search->strongest_probe >= bs->list->first_narrow &&
                                 search->strongest_probe != search->estimate.entry &&
                                 search->strongest_power > checked;
    const double power = probe_is_better ? search->strongest_power : checked;
    /* Where the path lies matters little, once this beam is heard as well as any could be. */
    bt_beam_estimate *found = &search->estimate;
    if (!bs->list->sweeps && found->rival_amplitude > 0) {
        const double behind_db = 2 * bt_to_db(found->rival_amplitude / fmax(sqrt(power) - 1, 0.1));
        found->confidence += (1 - found->confidence) * bt_trust_after(behind_db, 2);
    }
    conclude(bs, search, feedback, probe_is_better ? search->strongest_probe : found->entry, power,
             bt_trust_after(shortfall_db(search, power), 2.5) *
                 bt_trust_after(shortfall_db(search, checked), 5));
    search->tracked_snr_db = unit_snr_db(bs, power);
}

/* The pair that was checked is the last one. It vouches for a new beam close by, and is kept unless
 * that promises more. */
static void take_following(probe_bs *bs, user_search *search, const bt_feedback *feedback)
{
    const double fade_db = 3.5;
    const double power = bt_power_at(bt_feedback_get(feedback, 0, BT_LEVEL_BITS));
    if (bs->list->n_probes > 0)
        take_probes(bs, search, feedback, BT_CHECK_BITS);
    const double gain_db = fmax(promised_db(search) - snr_db_of(power), 0);
    const unsigned last = search->tracked_entry, found = search->estimate.entry;
    const bool moves = bt_beam_list_widths_apart(bs->list, last, found) < 1.2;
    if (!moves)
        search->estimate.confidence = 1;
    const double snr_db = unit_snr_db(bs, power) + (moves ? fmin(gain_db, 3) : 0);
    conclude(bs, search, feedback, moves ? found : last, power,
             search->is_awaited ? 0
                                : bt_trust_after(gain_db, moves ? 6 : 3.5) *
                                      bt_trust_after(search->tracked_snr_db - snr_db, fade_db + 2));
    /* A fade calls for a search while the beam still serves, in case another path is now better. A
     * slow one must add up too. */
    search->has_track &= search->tracked_snr_db - snr_db < fade_db;
    search->tracked_snr_db = fmax(unit_snr_db(bs, power), search->tracked_snr_db - 0.02);
}

static void absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    probe_bs *bs = half;
    user_search *search = &bs->users[user];
    search->answered |= bs->round != BT_UE_SEARCH;
    if (bs->round == BT_UE_SEARCH || bs->round == BT_BS_SEARCH)
        bs->puzzled |= bt_feedback_get(&feedback, 0, 1);
    if (bs->round == BT_BS_SEARCH)
        take_probes(bs, search, &feedback, 1);
    else if (bs->round == BT_FOLLOWING)
        take_following(bs, search, &feedback);
    else if (bs->round == BT_BS_SWEEP)
        take_sweep(bs, search, &feedback);
    else if (bs->round == BT_CHECK)
        take_check(bs, search, &feedback);
}

static bt_outcome outcome(const void *half, unsigned user)
{
    return ((const probe_bs *)half)->users[user].outcome;
}

static void redirect(void *half, unsigned user, unsigned entry)
{
    ((probe_bs *)half)->users[user].tracked_entry = entry;
}

const bt_scheme bt_probe_scheme = {
    "probe",
    &(const bt_bs_half){create, begin, plan_round, beam, absorb, outcome, redirect},
    &bt_probe_ue,
    .options = BT_OPTION_AIR_TIME | BT_OPTION_TRACKING,
    .needs = BT_NEEDS_PROBES,
    .listed = &bt_probe_scheme,
    .outline = outline,
};
