/* What the keys of a testbed must have in common. */
#include "config/resolve.h"

#include "phy/waveform.h"
#include "protocol/frame.h"

static bool check_array(const bt_equipment *end, bool listed, bt_error *error)
{
    const bt_array_config *array = &end->array;
    if (!bt_geometry_check(&array->geometry, array->antennas, error))
        return false;
    if (listed && array->geometry.elevation_deg != 0)
        return bt_refuse(error, "elevation_deg is for an array that steers in azimuth alone; this "
                                "testbed searches both angles, so leave it out");
    if (listed && *end->codebook)
        return bt_refuse(error, "codebook is for ideal rows; this testbed's beams are made for its "
                                "arrays, so leave it out");
    return array->probes == 0 || array->probes >= 2 ||
           bt_refuse(error, "probes is 1, and a search needs at least 2");
}

/* A scheme that brings its own lists, or may, is not bound to the sizes of a hierarchy. */
static bool check_geometry(const bt_settings *settings, bt_error *error)
{
    const bt_scheme *scheme = bt_scheme_at(settings->cell.scheme);
    const bool listed = bt_settings_need_lists(settings) || bt_scheme_needs_lists(scheme);
    for (unsigned i = 0; i < bt_equipment_count(settings); i++)
        if (!check_array(&settings->equipment[i], listed, error))
            return bt_locate(error, "%s", bt_equipment_name(settings, i).text);
    bt_scheme_config config = bt_settings_scheme_config(settings);
    if (listed || scheme->choices)
        config.bs.listing.use = BT_LISTED_FOR_SWEEP;
    const bt_array_config *ue = &settings->equipment[bt_equipment_index(settings, 1)].array;
    const unsigned columns = bt_geometry_columns(&ue->geometry, ue->antennas);
    if (!config.bs.listing.use && columns > config.bs.antennas)
        return bt_refuse(
            error, "the UE has %u columns of antennas, and cannot have more than the BS's %u beams",
            columns, config.bs.antennas);
    return bt_scheme_config_check(&config, error);
}

static bool check_chains(const bt_settings *settings, bt_error *error)
{
    const bt_array_config *array = &settings->equipment[BT_BS].array;
    const bt_scheme *scheme = bt_scheme_at(settings->cell.scheme);
    if (bt_array_chains(array) == 1)
        return !scheme->chains_at_once ||
               bt_refuse(error, "the %s scheme needs several RF chains, and chains.count is 1",
                         scheme->name);
    if (!bt_driver_at(array->driver)->loads_chains)
        return bt_refuse(error,
                         "chains.count is %u, and of the drivers only link loads several chains",
                         array->chains);
    return array->chains * array->antennas <= BEAMTRAIN_MAX_ANTENNAS ||
           bt_refuse(error, "%u chains of %u antennas are more than %d phase shifters",
                     array->chains, array->antennas, BEAMTRAIN_MAX_ANTENNAS);
}

static bool check_lengths(const bt_settings *settings, bt_error *error)
{
    const bt_cell *cell = &settings->cell;
    const bt_data_config *data = &settings->policy.data;
    const long long period = bt_samples_in(data->period_ms * 1e-3, cell->sample_rate_hz);
    const long long echo = bt_samples_in(cell->delay_spread_ns * 1e-9, cell->sample_rate_hz);
    if (data->periods > 0 && period > BT_MAX_PERIOD_SAMPLES)
        return bt_refuse(error, "data.period_ms is %lld samples, and can be at most %d", period,
                         BT_MAX_PERIOD_SAMPLES);
    if (!bt_is_power_of_two(cell->control_samples))
        return bt_refuse(error, "air.control_samples is %u, and must be a power of two",
                         cell->control_samples);
    if (cell->protocol == 1 && (cell->short_samples || cell->period_ms > 0))
        return bt_refuse(error, "%s needs air.protocol 2",
                         cell->short_samples ? "air.short_samples" : "training.period_ms");
    if (cell->short_samples &&
        (!bt_is_power_of_two(cell->short_samples) || cell->short_samples >= cell->control_samples ||
         cell->short_samples < BT_MAX(BT_LEAST_SHORT_SAMPLES, 8 * echo)))
        return bt_refuse(error,
                         "air.short_samples is %u, and must be 0, or a power of two under "
                         "air.control_samples that is at least %d and 8 times the delay spread",
                         cell->short_samples, BT_LEAST_SHORT_SAMPLES);
    /* Longer echoes would also smear one control symbol into the next. */
    return echo <= BT_MIN(BT_MAX_ECHO_SAMPLES, cell->control_samples / 8) ||
           bt_refuse(error,
                     "air.delay_spread_ns is %lld samples, and can be at most %d, and an eighth "
                     "of air.control_samples",
                     echo, BT_MAX_ECHO_SAMPLES);
}

static bool check_equipment(const bt_equipment *equipment, const bt_cell *cell, bt_error *error)
{
    return bt_array_config_check(&equipment->array, error) && bt_check_radio(equipment, error) &&
           (equipment->latency_us * 1e-3 < cell->turnaround_ms ||
            bt_refuse(error, "latency_us is %g, which leaves nothing of air.turnaround_ms",
                      equipment->latency_us));
}

bool bt_check_settings(const bt_settings *settings, bt_error *error)
{
    if (!check_geometry(settings, error) || !check_chains(settings, error) ||
        !check_lengths(settings, error))
        return false;
    for (unsigned i = 0; i < bt_equipment_count(settings); i++)
        if (!check_equipment(&settings->equipment[i], &settings->cell, error))
            return bt_locate(error, "%s", bt_equipment_name(settings, i).text);
    return true;
}
