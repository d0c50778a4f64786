/* The exhaustive sweep: every pair of DFT beams, then one feedback from each user.
 * A sweep too long for one round takes several, and only the last has feedback.
 *
 * Two variants make comparisons with the refined scheme fair. The steered sweep ends between the
 * DFT beams. The squeezed one does too, with slots cut to the refined scheme's air time. */
#include "schemes/checked.h"
#include "schemes/pick.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "base/vector.h"

#include <float.h>
#include <string.h>

/* What both halves work out from the settings. */
typedef struct {
    unsigned bs_antennas;
    unsigned ue_antennas;
    unsigned rounds;
    unsigned slots; /* in each round */
    double slot_length;
    unsigned bs_directions; /* that the feedback tells apart */
} layout;

static layout layout_of(const bt_scheme_config *config)
{
    const unsigned pairs = config->bs.antennas * config->ue.antennas;
    const unsigned slots = BT_MIN(pairs, BT_MAX_ROUND_SLOTS);
    const double length =
        config->scheme->options & BT_OPTION_AIR_TIME ? bt_air_time_budget(config) / pairs : 1;
    return (layout){.bs_antennas = config->bs.antennas,
                    .ue_antennas = config->ue.antennas,
                    .rounds = pairs / slots,
                    .slots = slots,
                    .slot_length = bt_slot_length_within(length),
                    .bs_directions =
                        config->bs.antennas * (config->scheme == &bt_sweep_scheme ? 1 : 32)};
}

typedef struct {
    bt_scheme_config config;
    layout sweep;
    unsigned rounds_planned;
    bt_users finished;
    unsigned directions[BEAMTRAIN_MAX_USERS];
} sweep_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    sweep_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs)
        *bs = (sweep_bs){*config, layout_of(config)};
    return bs;
}

static void bs_begin(void *half)
{
    sweep_bs *bs = half;
    bs->rounds_planned = 0;
    bs->finished = 0;
    memset(bs->directions, 0, sizeof bs->directions);
}

static bool outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    const layout sweep = layout_of(config);
    *plan = (bt_plan){
        .round = {.index = number,
                  .slots = sweep.slots,
                  .slot_length = sweep.slot_length,
                  .feedback_bits = number + 1 == sweep.rounds ? bt_log2(sweep.bs_directions) : 0,
                  .closes = number + 1 == sweep.rounds},
        .bs_beams = sweep.slots / sweep.ue_antennas,
        .ue_beams = sweep.ue_antennas};
    return number < sweep.rounds;
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    sweep_bs *bs = half;
    if (!present || !outline(&bs->config, bs->rounds_planned, plan))
        return false;
    bs->rounds_planned++;
    plan->round.users = present;
    return true;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned beam)
{
    (void)user;
    const sweep_bs *bs = half;
    const unsigned first = (bs->rounds_planned - 1) * bs->sweep.bs_antennas / bs->sweep.rounds;
    return bt_beam_sector(bt_log2(bs->sweep.bs_antennas), first + beam);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    sweep_bs *bs = half;
    bs->directions[user] = feedback.words[0] % bs->sweep.bs_directions;
    if (bs->rounds_planned == bs->sweep.rounds)
        bs->finished |= bt_user_bit(user);
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const sweep_bs *bs = half;
    return (bt_outcome){.direction.theta =
                            beamtrain_beam_theta(bs->sweep.bs_directions, bs->directions[user]),
                        .confidence = bs->finished & bt_user_bit(user) ? 1 : 0,
                        .snr_db = NAN};
}

typedef struct {
    layout sweep;
    unsigned rounds_taken;
    bt_outcome outcome; /* once the last round is decided */
    unsigned bs_direction;
    float powers[]; /* [BS beam][UE beam], over the noise */
} sweep_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    const layout sweep = layout_of(config);
    sweep_ue *ue = bt_allocate(1, sizeof *ue + sizeof(float) * sweep.rounds * sweep.slots, error);
    if (ue)
        ue->sweep = sweep;
    return ue;
}

static void ue_begin(void *half)
{
    sweep_ue *ue = half;
    ue->rounds_taken = 0;
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    const sweep_ue *ue = half;
    const bool follows = round->index == ue->rounds_taken && round->index < ue->sweep.rounds &&
                         !round->uplink && round->slots == ue->sweep.slots;
    return follows ? ue->sweep.ue_antennas : 0;
}

static bt_beam ue_beam(const void *half, unsigned beam)
{
    const sweep_ue *ue = half;
    return bt_beam_sector(bt_log2(ue->sweep.ue_antennas), beam);
}

/* One end's direction, and the power there over that of its DFT beam. */
typedef struct {
    double theta;
    double gain;
} steering;

/* Where one path would give the beam and its stronger neighbour these powers. Phases are of no use,
 * because a sweep is too long to keep them. */
static steering steer(const float *powers, size_t stride, unsigned antennas, unsigned beam)
{
    const double below = powers[(beam + antennas - 1) % antennas * stride];
    const double above = powers[(beam + 1) % antennas * stride];
    const double ratio = sqrt(fmax(fmax(below, above) - 1, 0) / fmax(powers[beam * stride], 1));
    steering found;
    const double offset = bt_response_between(antennas, ratio, &found.gain);
    found.theta = beamtrain_beam_theta(antennas, beam) + copysign(offset, above - below);
    return found;
}

/* DFT beams share a path's power among them, whatever errors the array has. One path puts most of
 * it into a beam, or between that and its neighbour. `gain` is what steering there would add. */
static double trust_in_peak(const sweep_ue *ue, const bt_pick *pick, double gain)
{
    const double noise_error = 0.1; /* of its estimate, at most */
    double total = -(double)pick->slots - 2 * sqrt(pick->slots) - noise_error * pick->slots;
    for (unsigned slot = 0; slot < pick->slots; slot++)
        total += ue->powers[slot];
    const double shortfall_db = bt_to_db(total / (pick->best + 1));
    return fmax(bt_trust_in_share(shortfall_db),
                bt_trust_after(shortfall_db - bt_to_db(gain), 3.8));
}

/* Returns the BS's direction. */
static double conclude(sweep_ue *ue)
{
    const layout *sweep = &ue->sweep;
    bt_pick pick = {0};
    for (unsigned slot = 0; slot < sweep->rounds * sweep->slots; slot++)
        bt_pick_add(&pick, ue->powers[slot]);
    const unsigned row = pick.slot / sweep->ue_antennas;
    const unsigned column = pick.slot % sweep->ue_antennas;
    steering at_bs = {beamtrain_beam_theta(sweep->bs_antennas, row), 1};
    steering at_ue = {beamtrain_beam_theta(sweep->ue_antennas, column), 1};
    const steering bs_steered =
        steer(ue->powers + column, sweep->ue_antennas, sweep->bs_antennas, row);
    const steering ue_steered =
        steer(ue->powers + row * sweep->ue_antennas, 1, sweep->ue_antennas, column);
    if (sweep->bs_directions > sweep->bs_antennas) {
        at_bs = bs_steered;
        at_ue = ue_steered;
    }
    ue->outcome = (bt_outcome){bt_in_plane(at_ue.theta),
                               bt_pick_confidence(&pick) *
                                   trust_in_peak(ue, &pick, bs_steered.gain * ue_steered.gain),
                               bt_pick_snr_db(&pick, sweep->slot_length / at_bs.gain / at_ue.gain)};
    return at_bs.theta;
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    sweep_ue *ue = half;
    float *powers = ue->powers + ue->rounds_taken * ue->sweep.slots;
    for (unsigned slot = 0; slot < ue->sweep.slots; slot++)
        powers[slot] = fmin(bt_power(downlink->gains[slot]) / downlink->noise_power, FLT_MAX);
    if (ue->rounds_taken + 1 < ue->sweep.rounds)
        return bt_feedback_of(0);
    return bt_feedback_of(ue->bs_direction =
                              beamtrain_beam_of_theta(ue->sweep.bs_directions, conclude(ue)));
}

static void ue_commit(void *half)
{
    sweep_ue *ue = half;
    ue->rounds_taken++;
}

static bt_outcome ue_outcome(const void *half)
{
    const sweep_ue *ue = half;
    return ue->rounds_taken == ue->sweep.rounds ? ue->outcome : (bt_outcome){.snr_db = NAN};
}

static bt_outcome ue_foresee(const void *half)
{
    sweep_ue copy = *(const sweep_ue *)half;
    ue_commit(&copy);
    return ue_outcome(&copy);
}

static bt_expectation ue_expectation(const void *half)
{
    const sweep_ue *ue = half;
    const unsigned directions = ue->sweep.bs_directions;
    const double theta = beamtrain_beam_theta(directions, ue->bs_direction);
    return (bt_expectation){{ue->rounds_taken == ue->sweep.rounds ? theta : NAN},
                            {1.0 / directions}};
}

extern const bt_scheme bt_listed_sweep_scheme;

static const bt_bs_half bs_half = {bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome};
static const bt_ue_half ue_half = {ue_create, ue_begin,   ue_prepare,     ue_beam,   ue_decide,
                                   ue_commit, ue_outcome, ue_expectation, ue_foresee};

static const bt_scheme search = {"search", &bs_half, &ue_half, .outline = outline};
static const bt_checked checked = {&search, BT_CHECKS_CLOSE};

#define SWEEP(name) name, &bt_checked_bs, &bt_checked_ue, &checked, .measures_every_pair = true

const bt_scheme bt_sweep_scheme = {SWEEP("sweep"), .needs = BT_NEEDS_NARROW_BEAMS,
                                   .listed = &bt_listed_sweep_scheme,
                                   .outline = bt_checked_outline};
const bt_scheme bt_steered_sweep_scheme = {SWEEP("steered-sweep")};
const bt_scheme bt_squeezed_sweep_scheme = {SWEEP("squeezed-sweep"), .options = BT_OPTION_AIR_TIME};
