#include "schemes/descent.h"

#include "base/vector.h"
#include "schemes/descent_trust.h"

#include <math.h>
#include <string.h>

typedef struct {
    bt_scheme_config config;
    unsigned rounds_planned;
    bt_step step;
    bt_users users;
    bt_sector starts[BEAMTRAIN_MAX_USERS]; /* of this round: answers leave its beams alone */
    bt_sector positions[BEAMTRAIN_MAX_USERS];
    bt_pick uplink_picks[BEAMTRAIN_MAX_USERS];
} descent_bs;

bt_step bt_descent_layer_step(const bt_scheme_config *config, unsigned number)
{
    const unsigned ue_bottom = bt_log2(config->ue.antennas);
    if (number == 0)
        return (bt_step){config->first_layer, BT_MIN(config->first_layer, ue_bottom), false};
    return (bt_step){1, config->first_layer + number <= ue_bottom, false};
}

static bt_plan plan_of_step(const bt_step *step, unsigned index, bt_users users)
{
    const unsigned bs_beams = 1U << (step->zone_layer + step->bs_layers);
    return (bt_plan){.round = {.index = index,
                               .users = users,
                               .uplink = step->uplink,
                               .slots = bs_beams << step->ue_layers,
                               .slot_length = 1,
                               .feedback_bits = step->uplink ? 0 : step->bs_layers},
                     .bs_beams = bs_beams,
                     .ue_beams = 1U << step->ue_layers,
                     .chains = 1U << step->chain_layers};
}

/* One of the 2^layers sectors that lie that many layers below. */
static bt_sector below(bt_sector from, unsigned layers, unsigned choice)
{
    return (bt_sector){from.layer + layers,
                       from.sector << layers | (choice & ((1U << layers) - 1))};
}

static unsigned zone_of(bt_sector position, const bt_step *step)
{
    return position.sector << step->zone_layer >> position.layer;
}

static bt_direction centre_of(const bt_codebook_config *array, bt_sector position)
{
    return bt_sector_direction(array, position, &(bt_direction){0});
}

static const bt_descent *descent_of(const bt_scheme_config *config)
{
    return ((const bt_checked *)config->scheme->own)->search->own;
}

static bool order(const bt_scheme_config *config, unsigned number, bt_step *step)
{
    return descent_of(config)->order(config, number, step);
}

/* The rounds of one user's turn; 0 if all take each step at once. */
static unsigned turn_rounds(const bt_scheme_config *config)
{
    unsigned steps = 0;
    while (descent_of(config)->in_turns && order(config, steps, &(bt_step){0}))
        steps++;
    return steps;
}

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    descent_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs)
        bs->config = *config;
    return bs;
}

static void bs_begin(void *half)
{
    descent_bs *bs = half;
    bs->rounds_planned = 0;
    memset(bs->positions, 0, sizeof bs->positions);
    memset(bs->uplink_picks, 0, sizeof bs->uplink_picks);
}

/* In the downlink one codeword has a lobe for every user of the round: the paper's idea. */
static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const descent_bs *bs = half;
    const bt_users served = bs->step.uplink ? bt_user_bit(user) : bs->users;
    const unsigned zone = number >> bs->step.bs_layers;
    bt_beam beam = bt_beam_sector(bs->step.zone_layer, zone); /* if nobody is there */
    bt_beam lobes = bt_beam_sectors(0);
    BT_FOR_EACH_USER (each, served) {
        if (zone_of(bs->starts[each], &bs->step) != zone)
            continue;
        const bt_sector lobe = below(bs->starts[each], bs->step.bs_layers, number);
        lobes.layer = lobe.layer;
        bt_beam_add_sector(&lobes, lobe.sector);
    }
    if (lobes.n_sectors > 0)
        beam = lobes;
    return beam.layer == 0 ? bt_beam_wide(0) : beam;
}

/* The mean number of lobes in a user's beam. Its gain falls by as much. */
static unsigned mean_lobes(const descent_bs *bs)
{
    unsigned lobes = 0;
    unsigned counted_beam = ~0U;
    unsigned count = 0;
    BT_FOR_EACH_USER (user, bs->users) {
        const unsigned first_beam = zone_of(bs->starts[user], &bs->step) << bs->step.bs_layers;
        if (first_beam != counted_beam) /* an uplink's beams have one lobe each */
            count = bs_beam(bs, user, first_beam).n_sectors;
        counted_beam = first_beam;
        lobes += count;
    }
    return lround((double)lobes / bt_count_users(bs->users));
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    descent_bs *bs = half;
    const unsigned turn = turn_rounds(&bs->config);
    while (turn && bs->rounds_planned < turn * bs->config.users &&
           !(present & bt_user_bit(bs->rounds_planned / turn)))
        bs->rounds_planned++;
    const unsigned index = bs->rounds_planned;
    /* A user that missed a step cannot take the next. */
    if (turn)
        bs->users = index < turn * bs->config.users ? bt_user_bit(index / turn) : 0;
    else
        bs->users = index == 0 ? present : bs->users & present;
    if (!bs->users || !order(&bs->config, turn ? index % turn : index, &bs->step))
        return false;
    memcpy(bs->starts, bs->positions, sizeof bs->starts);
    *plan = plan_of_step(&bs->step, bs->rounds_planned++, bs->users);
    plan->round.closes = !order(&bs->config, 1 + (turn ? index % turn : index), &(bt_step){0});
    /* No decision rests on this. It lets a UE judge what it hears. */
    const unsigned lobes = mean_lobes(bs);
    if (lobes > 1)
        plan->round.notice[plan->round.notice_bytes++] = lobes;
    return true;
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    descent_bs *bs = half;
    const unsigned layers = bs->step.bs_layers;
    if (uplink)
        bs->uplink_picks[user] = bt_pick_strongest(uplink, 1U << layers);
    const unsigned choice = uplink ? bs->uplink_picks[user].slot : (unsigned)feedback.words[0];
    bs->positions[user] = below(bs->starts[user], layers, choice);
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const descent_bs *bs = half;
    const bt_sector position = bs->positions[user];
    const bt_pick *pick = &bs->uplink_picks[user];
    if (pick->slots > 0)
        return (bt_outcome){centre_of(&bs->config.bs, position), bt_pick_confidence(pick),
                            bt_pick_snr_db(pick, 1), .entry = position.sector};
    return (bt_outcome){centre_of(&bs->config.bs, position),
                        1U << position.layer == bs->config.bs.antennas, NAN,
                        .entry = position.sector};
}

typedef struct {
    bt_scheme_config config;
    unsigned first_round;
    unsigned steps_taken;
    bt_sector position;
    bt_sector bs_position;
    bt_descent_trust trust;

    bt_step step;
    unsigned lobes; /* of the BS's beams in this round */
    bt_pick pick;
    bt_pick others[2]; /* that differ from it at the BS alone, and at the UE alone */
} descent_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    descent_ue *ue = bt_allocate(1, sizeof *ue, error);
    if (ue)
        *ue = (descent_ue){.config = *config, .first_round = user * turn_rounds(config)};
    return ue;
}

static void ue_begin(void *half)
{
    descent_ue *ue = half;
    ue->steps_taken = 0;
    ue->trust = (bt_descent_trust){0};
    ue->position = ue->bs_position = (bt_sector){0, 0};
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    descent_ue *ue = half;
    if (round->index != ue->first_round + ue->steps_taken ||
        !order(&ue->config, ue->steps_taken, &ue->step))
        return 0;
    const bt_plan expected = plan_of_step(&ue->step, round->index, round->users);
    const bool agrees = round->slots == expected.round.slots && round->uplink == ue->step.uplink;
    ue->lobes = round->notice_bytes > 0 ? BT_MAX(round->notice[0], 1) : 1;
    return agrees ? expected.ue_beams : 0;
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const descent_ue *ue = half;
    const bt_sector tried = below(ue->position, ue->step.ue_layers, number);
    return bt_beam_sector(tried.layer, tried.sector);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    descent_ue *ue = half;
    const unsigned slots = 1U << (ue->step.bs_layers + ue->step.ue_layers);
    ue->pick = (bt_pick){0};
    if (downlink) {
        bt_measurement zone = *downlink;
        zone.gains += zone_of(ue->bs_position, &ue->step) * slots;
        ue->pick = bt_pick_strongest(&zone, slots);
        ue->others[0] = ue->others[1] = (bt_pick){0};
        for (unsigned slot = 0; slot < slots; slot++) {
            const unsigned differs = slot ^ ue->pick.slot, ue_mask = (1U << ue->step.ue_layers) - 1;
            const double power = differs ? bt_power(zone.gains[slot]) / zone.noise_power : 0;
            bt_pick_add(&ue->others[0], differs & ue_mask ? 0 : power);
            bt_pick_add(&ue->others[1], differs & ~ue_mask ? 0 : power);
        }
    }
    return bt_feedback_of(ue->pick.slot >> ue->step.ue_layers);
}

/* Over the wide beam's. A sector gains no more once it is narrower than the array can make it. */
static double sector_gain(const bt_codebook_config *array, unsigned layer)
{
    return fmin(1U << layer, bt_codebook_config_gain(array));
}

static void note_step(descent_ue *ue, bt_sector bs_from, bt_sector ue_from)
{
    const bt_step *step = &ue->step;
    bt_descent_trust_step(&ue->trust, &ue->pick,
                          sector_gain(&ue->config.bs, ue->bs_position.layer) *
                              sector_gain(&ue->config.ue, ue->position.layer) /
                              (ue->lobes << step->chain_layers));
    const bt_sector bs_passed =
        below(bs_from, step->bs_layers, ue->others[0].slot >> step->ue_layers);
    if (step->bs_layers > 0)
        bt_descent_trust_rival(
            &ue->trust, 0,
            (bt_rival){ue->lobes > 1 ? ue->bs_position : bs_passed, ue->others[0].best});
    if (step->ue_layers > 0)
        bt_descent_trust_rival(
            &ue->trust, 1,
            (bt_rival){below(ue_from, step->ue_layers, ue->others[1].slot), ue->others[1].best});
}

static void ue_commit(void *half)
{
    descent_ue *ue = half;
    const bt_sector bs_from = ue->bs_position, ue_from = ue->position;
    ue->position = below(ue_from, ue->step.ue_layers, ue->pick.slot);
    ue->steps_taken++;
    if (ue->step.uplink)
        return;
    ue->bs_position = below(bs_from, ue->step.bs_layers, ue->pick.slot >> ue->step.ue_layers);
    note_step(ue, bs_from, ue_from);
}

static double full_gain(const descent_ue *ue)
{
    return bt_codebook_config_gain(&ue->config.bs) * bt_codebook_config_gain(&ue->config.ue);
}

/* An infinite `checked_snr_db` stands for no check. */
double bt_descent_confidence_after(const void *ue_half, double checked_snr_db)
{
    const descent_ue *ue = ue_half;
    const double last_power = (ue->trust.last.best + 1) / ue->trust.last_gain;
    const double checked_power = bt_from_db(checked_snr_db) / full_gain(ue);
    /* A last step on a wider beam than the check's, or on one of several lobes, foretells less. */
    const bool was_wider = ue->step.uplink || ue->lobes > 1;
    const double fall_db = bt_to_db(last_power / checked_power);
    const double unseen_drop_db = 1.2;
    const double drop_db = isinf(checked_snr_db) ? unseen_drop_db
                           : was_wider           ? fall_db / 2
                                                 : fabs(fall_db) - 0.2;
    return bt_descent_trust_confidence(
        &ue->trust, &ue->config, (bt_sector[]){ue->bs_position, ue->position},
        fmin(last_power, checked_power * (ue->step.uplink ? 1.3 : 1)), drop_db);
}

static bt_outcome ue_outcome(const void *half)
{
    const descent_ue *ue = half;
    bt_outcome outcome = {centre_of(&ue->config.ue, ue->position), 0, NAN,
                          .entry = ue->position.sector};
    if (order(&ue->config, ue->steps_taken, &(bt_step){0}))
        return outcome;
    outcome.confidence = bt_descent_confidence_after(ue, INFINITY);
    if (!ue->step.uplink || ue->config.closes_with_check)
        outcome.snr_db = bt_pick_snr_db(&ue->trust.last, ue->trust.last_gain / full_gain(ue));
    return outcome;
}

static bt_outcome ue_foresee(const void *half)
{
    descent_ue copy = *(const descent_ue *)half;
    ue_commit(&copy);
    return ue_outcome(&copy);
}

static bt_expectation ue_expectation(const void *half)
{
    const descent_ue *ue = half;
    bt_expectation expected = {0};
    expected.direction = bt_sector_direction(&ue->config.bs, ue->bs_position, &expected.reach);
    return expected;
}

const bt_bs_half bt_descent_bs = {bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome};
const bt_ue_half bt_descent_ue = {ue_create, ue_begin,   ue_prepare,     ue_beam,   ue_decide,
                                  ue_commit, ue_outcome, ue_expectation, ue_foresee};
