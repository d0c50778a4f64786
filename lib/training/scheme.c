#include "training/scheme.h"

#include "base/vector.h"

extern const bt_scheme bt_simultaneous_scheme, bt_tdma_scheme, bt_sweep_scheme, bt_split_scheme,
    bt_refined_scheme, bt_steered_sweep_scheme, bt_squeezed_sweep_scheme, bt_verified_scheme;

static const bt_scheme *const schemes[] = {
    &bt_simultaneous_scheme,   &bt_tdma_scheme,     &bt_sweep_scheme,
    &bt_split_scheme,          &bt_refined_scheme,  &bt_steered_sweep_scheme,
    &bt_squeezed_sweep_scheme, &bt_verified_scheme,
};

const bt_scheme *bt_scheme_at(size_t index)
{
    return index < BT_COUNT(schemes) ? schemes[index] : NULL;
}

const char *bt_scheme_name(size_t index)
{
    return index < BT_COUNT(schemes) ? schemes[index]->name : NULL;
}

static bool check_antennas(const char *end, unsigned antennas, bt_error *error)
{
    if (antennas >= 2 && antennas <= BEAMTRAIN_MAX_ANTENNAS && bt_is_power_of_two(antennas))
        return true;
    return bt_refuse(error, "%s antennas is %u, and must be a power of two from 2 to %d", end,
                     antennas, BEAMTRAIN_MAX_ANTENNAS);
}

bool bt_scheme_config_check(const bt_scheme_config *config, bt_error *error)
{
    if (!check_antennas("BS", config->bs.antennas, error) ||
        !check_antennas("UE", config->ue.antennas, error))
        return false;
    if (config->ue.antennas > config->bs.antennas)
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
    if (scale != 0 && !(scale >= 0.1 && scale <= 1000))
        return bt_refuse(error, "the air time is %g times the paper's, and must be 0.1 to 1000",
                         scale);

    /* Above the bottom layer, and with all its pairs of cells in one round. */
    unsigned deepest = BT_MAX(bt_log2(config->bs.antennas) - 1, 1);
    while ((1U << deepest) * BT_MIN(1U << deepest, config->ue.antennas) > BT_MAX_ROUND_SLOTS)
        deepest--;
    if (config->first_layer < 1 || config->first_layer > deepest)
        return bt_refuse(error,
                         "the first layer is %u, and must be from 1 to %u for %u x %u antennas",
                         config->first_layer, deepest, config->bs.antennas, config->ue.antennas);
    return true;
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

unsigned bt_strongest_slot(const bt_measurement *measurement, unsigned slots)
{
    unsigned best = 0;
    for (unsigned slot = 1; slot < slots; slot++)
        if (bt_power(measurement->gains[slot]) > bt_power(measurement->gains[best]))
            best = slot;
    return best;
}
