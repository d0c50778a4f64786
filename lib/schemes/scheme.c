#include "schemes/scheme.h"

#include "base/vector.h"

static bool check_antennas(const char *end, unsigned antennas, bt_error *error)
{
    if (antennas >= 2 && antennas <= BEAMTRAIN_MAX_ANTENNAS && bt_is_power_of_two(antennas))
        return true;
    return bt_refuse(error, "%s antennas is %u, and must be a power of two from 2 to %d", end,
                     antennas, BEAMTRAIN_MAX_ANTENNAS);
}

bt_list_use bt_list_use_of(bt_beam_need needs)
{
    return needs == BT_NEEDS_PROBES ? BT_LISTED_FOR_PROBES
           : needs == BT_NEEDS_NARROW_BEAMS || needs == BT_NEEDS_OWN_WEIGHTS
               ? BT_LISTED_FOR_SWEEP
               : BT_LISTED_FOR_SECTORS;
}

bool bt_scheme_config_check(const bt_scheme_config *config, bt_error *error)
{
    const bt_list_use use = config->bs.listing.use;
    if (!use && (!check_antennas("BS", config->bs.antennas, error) ||
                 !check_antennas("UE", config->ue.antennas, error)))
        return false;
    if (!use && config->ue.antennas > config->bs.antennas)
        return bt_refuse(error, "UE antennas is %u, and cannot be more than the BS's %u",
                         config->ue.antennas, config->bs.antennas);
    if (config->users < 1 || config->users > BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "users is %u, and must be from 1 to %d", config->users,
                         BEAMTRAIN_MAX_USERS);
    if (config->chains > BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "RF chains is %u, and cannot be more than %d", config->chains,
                         BEAMTRAIN_MAX_USERS);
    if (config->layers_per_round > BT_MAX_LAYERS)
        return bt_refuse(error, "layers per round is %u, and cannot be more than %d",
                         config->layers_per_round, BT_MAX_LAYERS);
    const double scale = config->air_time_scale;
    if (scale != 0 && !(scale >= BT_MIN_AIR_TIME && scale <= BT_MAX_AIR_TIME))
        return bt_refuse(error, "the air time is %g times the paper's, and must be from %g to %g",
                         scale, BT_MIN_AIR_TIME, BT_MAX_AIR_TIME);
    if (use && use != BT_LISTED_FOR_SECTORS)
        return true;

    /* Above the bottom layer, and with all its pairs of sectors in one round. */
    unsigned deepest = BT_MAX(bt_log2(config->bs.antennas) - 1, 1);
    while ((1U << deepest) * BT_MIN(1U << deepest, config->ue.antennas) > BT_MAX_ROUND_SLOTS)
        deepest--;
    if (config->first_layer < 1 || config->first_layer > deepest)
        return bt_refuse(error,
                         "the first layer is %u, and must be from 1 to %u for %u x %u antennas",
                         config->first_layer, deepest, config->bs.antennas, config->ue.antennas);
    return true;
}

bool bt_can_make_beam(const bt_codebook_config *array, const bt_beam *beam)
{
    if (beam->kind == BEAMTRAIN_BEAM_STORED)
        return beam->entry < (array->list          ? array->list->count
                              : array->listing.use ? BT_MAX_LISTED_BEAMS
                                                   : array->stored_beams);
    if (beam->kind == BEAMTRAIN_BEAM_CODEWORD)
        return beam->codeword &&
               isnormal((float)bt_energy(beam->codeword, bt_codeword_length(array)));
    if (beam->kind != BEAMTRAIN_BEAM_SECTORS)
        return isfinite(beam->direction.theta) &&
               (array->listing.use ? isfinite(beam->direction.up) : beam->direction.up == 0);
    return beam->layer <= bt_log2(array->antennas) && beam->n_sectors > 0 &&
           beam->sectors[beam->n_sectors - 1] >> beam->layer == 0;
}

const char *bt_plan_flaw(const bt_plan *plan, bt_users present)
{
    const bt_round *round = &plan->round;
    if (!round->users || round->users & ~present)
        return "it is for nobody, or for a user who is not present";
    if (round->slots < 1 ||
        round->slots > (round->uplink ? BT_MAX_UPLINK_SLOTS : BT_MAX_ROUND_SLOTS))
        return "it has no slots, or too many";
    if (plan->bs_beams < 1 || round->slots % plan->bs_beams || plan->ue_beams < 1 ||
        plan->ue_beams > round->slots)
        return "its beams do not share its slots evenly";
    if (round->uplink && (round->silent || round->holds || plan->prompt))
        return "an uplink round cannot be silent or prompt, nor hold a beam";
    if ((round->silent && (round->feedback_bits > 0 || plan->bs_beams > BT_CONTROL_BEAMS)) ||
        (plan->prompt && plan->ue_beams > 1))
        return "it has too many beams or too much feedback to be silent or prompt";
    if (round->slot_length != bt_slot_length_within(round->slot_length))
        return "its slot length is not a multiple of 1/32, up to 2047";
    if (round->index >= BT_MAX_ROUNDS || round->feedback_bits > BT_MAX_FEEDBACK_BITS ||
        round->notice_bytes > BEAMTRAIN_MAX_NOTICE_BYTES)
        return "its number, feedback or notice is too large for a frame";
    return NULL;
}

bool bt_scheme_plan(const bt_scheme *scheme, void *half, const bt_scheme_config *config,
                    bt_users present, bt_plan *plan, bt_error *error)
{
    error->status = BEAMTRAIN_OK;
    if (!scheme->bs->plan(half, present, plan))
        return false;
    const char *flaw = bt_plan_flaw(plan, present);
    BT_FOR_EACH_USER (user, plan->round.uplink ? plan->round.users : 1) {
        for (unsigned number = 0; !flaw && number < plan->bs_beams; number++) {
            const bt_beam beam = scheme->bs->beam(half, user, number);
            flaw = bt_can_make_beam(&config->bs, &beam)
                       ? NULL
                       : "the BS's array cannot make one of its beams";
        }
    }
    return !flaw ||
           bt_refuse(error, "the scheme's round %u is impossible: %s", plan->round.index, flaw);
}

unsigned bt_paper_slots(const bt_scheme_config *config)
{
    return 2 * (config->users + bt_log2(config->bs.antennas * config->ue.antennas) - 1);
}

double bt_air_time_budget(const bt_scheme_config *config)
{
    return bt_paper_slots(config) * (config->air_time_scale > 0 ? config->air_time_scale : 1);
}

double bt_slot_length_within(double units)
{
    return fmax(floor(fmin(units, 2047) * BT_SLOT_LENGTH_STEPS), 1) / BT_SLOT_LENGTH_STEPS;
}

unsigned bt_round_total_slots(const bt_round *round)
{
    return round->slots * (round->uplink ? bt_count_users(round->users) : 1);
}
