#include "schemes/chained.h"

#include "base/vector.h"
#include "schemes/wrapper.h"

#include <string.h>

/* The phase round: each of two chains sends a long slot on the wide beam. Both reach a user by the
 * same paths, so the difference that it hears is the chains' own. It answers with that, and with
 * log2 of the SNR. */
enum { PHASE_SLOTS = 2, PHASE_SLOT_LENGTH = 8, PHASE_BITS = 8, WEIGHT_BITS = 4 };

enum { UPLINK_BEAMS = 2 };

typedef struct {
    bt_wrapper inner;
    unsigned chains;
    bool hybrid;
    unsigned rounds_planned;
    bt_plan plan; /* as the scheme gave it */
    double complex phase_sum;
} chained_bs;

static bool in_phase_round(const chained_bs *bs)
{
    return bs->hybrid && bs->rounds_planned == 1;
}

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    chained_bs *bs = bt_wrapper_create(sizeof *bs, config->scheme, config, -1, error);
    if (bs)
        *bs = (chained_bs){bs->inner, config->chains, config->hybrid};
    return bs;
}

static void bs_begin(void *half)
{
    chained_bs *bs = half;
    bs->rounds_planned = 0;
    bs->phase_sum = 0;
    bs->inner.scheme->bs->begin(bs->inner.half);
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    chained_bs *bs = half;
    bs->rounds_planned++;
    if (in_phase_round(bs)) {
        *plan = (bt_plan){.round = {.users = present,
                                    .slots = PHASE_SLOTS,
                                    .slot_length = PHASE_SLOT_LENGTH,
                                    .feedback_bits = PHASE_BITS + WEIGHT_BITS},
                          .bs_beams = 1,
                          .ue_beams = 1};
        return true;
    }
    if (!bs->inner.scheme->bs->plan(bs->inner.half, present, &bs->plan))
        return false;
    bs->plan.chains = BT_MAX(bs->plan.chains, 1);
    *plan = bs->plan;
    plan->round.index += bs->hybrid;
    plan->round.slot_length /= plan->chains;
    plan->bs_beams /= plan->chains;
    if (plan->round.uplink)
        plan->round.slots = plan->bs_beams = 1;
    return true;
}

/* Chain 0's. */
static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const chained_bs *bs = half;
    return in_phase_round(bs) ? bt_beam_wide(0)
                              : bs->inner.scheme->bs->beam(bs->inner.half, user, number);
}

static bt_complex chip_code(unsigned chain, unsigned chip, unsigned chips)
{
    return bt_phasor(2 * M_PI * chain * chip / chips);
}

void bt_chained_drive(const void *half, unsigned user, unsigned slot, bt_chain_drive *drive)
{
    const chained_bs *bs = half;
    const bt_plan *plan = &bs->plan;
    memset(drive->weights, 0, sizeof drive->weights);
    drive->second_part = 0;
    if (in_phase_round(bs) || plan->round.uplink) {
        for (unsigned chain = 0; chain < bs->chains; chain++)
            drive->beams[chain] = bs_beam(bs, user, chain % UPLINK_BEAMS);
        drive->weights[slot] = 1;
        return;
    }
    const unsigned beams_per_chain = plan->bs_beams / plan->chains;
    const unsigned number = slot * beams_per_chain / plan->round.slots;
    for (unsigned chain = 0; chain < plan->chains; chain++) {
        drive->beams[chain] = bs_beam(bs, user, chain * beams_per_chain + number);
        drive->weights[chain] = chip_code(chain, slot, plan->chains) / sqrtf(plan->chains);
    }
    for (unsigned idle = plan->chains; idle < bs->chains; idle++)
        drive->beams[idle] = drive->beams[0];
    if (bs->hybrid)
        drive->second_part = bt_phasor(-carg(bs->phase_sum));
}

/* The chains' receive phases are unknown, so those that share a beam pool their powers. */
static void absorb_uplink(chained_bs *bs, unsigned user, const bt_measurement *chains)
{
    bt_complex gains[UPLINK_BEAMS];
    for (unsigned beam = 0; beam < UPLINK_BEAMS; beam++) {
        float power = 0;
        unsigned listeners = 0;
        for (unsigned chain = beam; chain < bs->chains; chain += UPLINK_BEAMS, listeners++)
            power += bt_power(chains->gains[chain]);
        gains[beam] = sqrtf(power / (float)BT_MAX(listeners, 1));
    }
    bs->inner.scheme->bs->absorb(bs->inner.half, user, bt_feedback_of(0),
                                 &(bt_measurement){gains, chains->noise_power});
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    chained_bs *bs = half;
    if (in_phase_round(bs))
        bs->phase_sum += ldexp(1, (int)(feedback.words[0] >> PHASE_BITS)) *
                         bt_phasor(ldexp(2 * M_PI * (double)feedback.words[0], -PHASE_BITS));
    else if (uplink)
        absorb_uplink(bs, user, uplink);
    else
        bs->inner.scheme->bs->absorb(bs->inner.half, user, feedback, NULL);
}

typedef struct {
    bt_wrapper inner;
    bool hybrid;
    bool in_phase_round;
    unsigned chains_at_once;
    unsigned chips; /* of this round */
    unsigned slots;
    bt_complex gains[BT_MAX_ROUND_SLOTS];
} chained_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    chained_ue *ue = bt_wrapper_create(sizeof *ue, config->scheme, config, (int)user, error);
    if (ue)
        *ue = (chained_ue){ue->inner, config->hybrid,
                           .chains_at_once = bt_chains_at_once(config->scheme, config)};
    return ue;
}

static unsigned ue_prepare(void *half, const bt_round *on_air)
{
    chained_ue *ue = half;
    ue->in_phase_round = ue->hybrid && on_air->index == 0;
    if (ue->in_phase_round)
        return !on_air->uplink && on_air->slots == PHASE_SLOTS;
    bt_round round = *on_air;
    round.index -= ue->hybrid;
    ue->chips = round.is_control ? 1 : ue->chains_at_once;
    if (round.slots % ue->chips)
        return 0;
    round.slot_length *= ue->chips;
    round.slots *= round.uplink ? UPLINK_BEAMS : 1;
    ue->slots = round.slots;
    return ue->chips * ue->inner.scheme->ue->prepare(ue->inner.half, &round);
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const chained_ue *ue = half;
    return ue->in_phase_round ? bt_beam_wide(0)
                              : ue->inner.scheme->ue->beam(ue->inner.half, number / ue->chips);
}

static uint64_t tell_phase(const bt_measurement *heard)
{
    const bt_complex difference = heard->gains[1] * conjf(heard->gains[0]);
    const double steps = ldexp(cargf(difference) / (2 * M_PI), PHASE_BITS);
    const double weight = log2(cabsf(difference) / heard->noise_power);
    return (uint64_t)lround(fmin(fmax(weight, 0), (1 << WEIGHT_BITS) - 1)) << PHASE_BITS |
           ((uint64_t)lround(steps) & ((1 << PHASE_BITS) - 1));
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    chained_ue *ue = half;
    if (ue->in_phase_round)
        return bt_feedback_of(tell_phase(downlink));
    if (!downlink || ue->chips == 1)
        return ue->inner.scheme->ue->decide(ue->inner.half, downlink);
    const unsigned groups = ue->slots / ue->chips;
    for (unsigned slot = 0; slot < ue->slots; slot++) {
        const bt_complex *chips = downlink->gains + slot % groups * ue->chips;
        ue->gains[slot] = 0;
        for (unsigned chip = 0; chip < ue->chips; chip++)
            ue->gains[slot] +=
                chips[chip] * conjf(chip_code(slot / groups, chip, ue->chips)) / (float)ue->chips;
    }
    return ue->inner.scheme->ue->decide(
        ue->inner.half, &(bt_measurement){ue->gains, downlink->noise_power / ue->chips,
                                          (downlink->coherent_slots + ue->chips - 1) / ue->chips});
}

static void ue_commit(void *half)
{
    chained_ue *ue = half;
    if (!ue->in_phase_round)
        ue->inner.scheme->ue->commit(ue->inner.half);
}

static bt_outcome ue_foresee(const void *half)
{
    const chained_ue *ue = half;
    const bt_ue_half *inner = ue->inner.scheme->ue;
    return (inner->foresee && !ue->in_phase_round ? inner->foresee
                                                  : inner->outcome)(ue->inner.half);
}

const bt_scheme bt_chained_scheme = {
    "chained",
    &(const bt_bs_half){bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bt_wrapper_bs_outcome},
    &(const bt_ue_half){ue_create, bt_wrapper_ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit,
                        bt_wrapper_ue_outcome, bt_wrapper_ue_expectation, ue_foresee},
};
