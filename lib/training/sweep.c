/* The exhaustive sweep: every pair of DFT beams, then one feedback from each user.
 * A sweep too long for one round takes several, and only the last has feedback. */
#include "training/scheme.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <stdlib.h>

static unsigned bs_beams_per_round(const bt_scheme_config *config)
{
    return BT_MIN(config->bs.antennas, BT_MAX_ROUND_SLOTS / config->ue.antennas);
}

static unsigned round_count(const bt_scheme_config *config)
{
    return config->bs.antennas / bs_beams_per_round(config);
}

static unsigned slots_per_round(const bt_scheme_config *config)
{
    return bs_beams_per_round(config) * config->ue.antennas;
}

typedef struct {
    bt_scheme_config config;
    unsigned rounds_planned;
    unsigned best_beams[BEAMTRAIN_MAX_USERS];
} sweep_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    sweep_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs)
        bs->config = *config;
    return bs;
}

static void bs_begin(void *half)
{
    sweep_bs *bs = half;
    bs->rounds_planned = 0;
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    sweep_bs *bs = half;
    const bt_scheme_config *config = &bs->config;
    if (!present || bs->rounds_planned == round_count(config))
        return false;
    const unsigned index = bs->rounds_planned++;
    const bool last = bs->rounds_planned == round_count(config);
    *plan = (bt_plan){.round = {.index = index,
                                .users = present,
                                .slots = slots_per_round(config),
                                .slot_length = 1,
                                .feedback_bits = last ? bt_log2(config->bs.antennas) : 0},
                      .bs_beams = bs_beams_per_round(config),
                      .ue_beams = config->ue.antennas};
    return true;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned beam)
{
    (void)user;
    const sweep_bs *bs = half;
    const unsigned first = (bs->rounds_planned - 1) * bs_beams_per_round(&bs->config);
    return bt_beam_cell(bt_log2(bs->config.bs.antennas), first + beam);
}

static void bs_absorb(void *half, unsigned user, uint64_t feedback, const bt_measurement *uplink)
{
    (void)uplink;
    sweep_bs *bs = half;
    bs->best_beams[user] = feedback % bs->config.bs.antennas;
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const sweep_bs *bs = half;
    return (bt_outcome){.theta = beamtrain_beam_theta(bs->config.bs.antennas, bs->best_beams[user]),
                        .confidence = NAN,
                        .snr_db = NAN};
}

typedef struct {
    unsigned slot; /* counted through the whole sweep */
    float power;
} best_pair;

typedef struct {
    bt_scheme_config config;
    unsigned rounds_taken;
    best_pair best;
    best_pair best_with_this_round;
} sweep_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    sweep_ue *ue = bt_allocate(1, sizeof *ue, error);
    if (ue)
        ue->config = *config;
    return ue;
}

static void ue_begin(void *half)
{
    sweep_ue *ue = half;
    ue->rounds_taken = 0;
    ue->best = (best_pair){0, 0};
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    const sweep_ue *ue = half;
    const bool follows = round->index == ue->rounds_taken && !round->uplink &&
                         round->index < round_count(&ue->config) &&
                         round->slots == slots_per_round(&ue->config);
    return follows ? ue->config.ue.antennas : 0;
}

static bt_beam ue_beam(const void *half, unsigned beam)
{
    const sweep_ue *ue = half;
    return bt_beam_cell(bt_log2(ue->config.ue.antennas), beam);
}

static uint64_t ue_decide(void *half, const bt_measurement *downlink)
{
    sweep_ue *ue = half;
    const unsigned slots = slots_per_round(&ue->config);
    const unsigned slot = bt_strongest_slot(downlink, slots);
    const best_pair found = {ue->rounds_taken * slots + slot, bt_power(downlink->gains[slot])};
    ue->best_with_this_round = found.power > ue->best.power ? found : ue->best;
    return ue->best_with_this_round.slot / ue->config.ue.antennas;
}

static void ue_commit(void *half)
{
    sweep_ue *ue = half;
    ue->best = ue->best_with_this_round;
    ue->rounds_taken++;
}

static bt_outcome ue_outcome(const void *half)
{
    const sweep_ue *ue = half;
    const unsigned antennas = ue->config.ue.antennas;
    return (bt_outcome){.theta = beamtrain_beam_theta(antennas, ue->best.slot % antennas),
                        .confidence = NAN,
                        .snr_db = NAN};
}

const bt_scheme bt_sweep_scheme = {
    .name = "sweep",
    .bs = {bs_create, free, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome},
    .ue = {ue_create, free, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome},
};
