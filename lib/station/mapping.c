#include "station/role.h"

#include "schemes/chained.h"

size_t bt_mapped_beams(const bt_testbed *testbed, unsigned station, bt_mapped_beam *beams,
                       bt_error *error)
{
    const bt_array_config *array = bt_testbed_array(testbed, station);
    bt_codebook_config config = bt_testbed_codebook_config(testbed, station);
    BT_SCOPED bt_beam_list *list =
        testbed->listed ? bt_beam_list_create(&config.listing, error) : NULL;
    if (testbed->listed && !list)
        return bt_locate(error, "%s", bt_testbed_section(testbed, station).text);
    config.list = list;
    const unsigned first = bt_array_first_narrow(array, list);
    const size_t count = bt_array_beam_numbers(array, list) - first;
    for (size_t i = 0; beams && i < count; i++) {
        const bt_beam beam = bt_array_numbered_beam(array, first + i);
        const bt_direction direction = bt_outcome_on(&config, &beam).direction;
        beams[i] = (bt_mapped_beam){first + i, bt_array_azimuth_deg(array, direction),
                                    bt_array_elevation_deg(array, direction)};
    }
    return count;
}

static const bt_array_config *array_of(const bt_station *station)
{
    return bt_testbed_array(&station->testbed, bt_station_number(&station->config));
}

static bt_beam own_beam(const void *context, unsigned number)
{
    const bt_station *station = context;
    return bt_array_numbered_beam(array_of(station),
                                  bt_array_first_narrow(array_of(station), station->list) + number);
}

static const bt_scheme *scheme_on_air(const bt_scheme_config *config)
{
    return config->chains > 1 ? &bt_chained_scheme : config->scheme;
}

static bool prepare(bt_station *station, bt_error *error)
{
    bt_mapping *mapping = &station->mapping;
    const bt_array_config *array = array_of(station);
    bt_scheme_config config = station->scheme_config;
    config.scheme = &bt_power_map_scheme;
    config.hybrid = false;
    config.map = &mapping->map;
    mapping->map = (bt_power_map){bt_array_beam_numbers(array, station->list) -
                                      bt_array_first_narrow(array, station->list),
                                  own_beam, station};
    const bt_scheme *scheme = scheme_on_air(&config);
    void *half = station->config.side == BT_BS
                     ? scheme->bs->create(&config, error)
                     : scheme->ue->create(&config, station->config.user, error);
    mapping->half = half ? bt_adopt(station, half) : NULL;
    return half;
}

void *bt_mapping_choose(bt_station *station, bool maps, void *usual)
{
    bt_mapping *mapping = &station->mapping;
    mapping->is_running = maps && (mapping->half || prepare(station, &station->failure));
    mapping->is_requested = false;
    bt_scheme_config config = station->scheme_config;
    config.scheme = mapping->is_running ? &bt_power_map_scheme : config.scheme;
    station->scheme = scheme_on_air(&config);
    return mapping->is_running ? mapping->half : usual;
}

void bt_mapping_forget(bt_station *station)
{
    bt_mapping *mapping = &station->mapping;
    const bool is_owed =
        mapping->is_requested || (mapping->is_running && station->config.side == BT_BS);
    bt_free(mapping->half);
    *mapping = (bt_mapping){.is_requested = is_owed && station->requested};
    station->scheme = scheme_on_air(&station->scheme_config);
}

bool bt_mapping_make_room(bt_station *station, bt_error *error)
{
    const bt_testbed *testbed = &station->testbed;
    bt_power_map *map = &station->mapping.map;
    if (!station->mapping.half && !prepare(station, error))
        return false;
    bool counted[BT_MAX_EQUIPMENT] = {false};
    for (unsigned number = 1; !map->told && number <= testbed->cell.users; number++) {
        const unsigned index = bt_equipment_index(&testbed->settings, number);
        const size_t beams = counted[index] ? 1 : bt_mapped_beams(testbed, number, NULL, error);
        if (beams == 0)
            return false;
        counted[index] = true;
        map->ue_beams = BT_MAX(map->ue_beams, beams);
    }
    if ((size_t)map->beams * map->ue_beams > BT_MAX_MAP_PAIRS)
        return bt_refuse(error,
                         "a sweep of %u x %u beams is more than the %d powers that can be told",
                         map->beams, map->ue_beams, BT_MAX_MAP_PAIRS);
    if (!map->told)
        map->told =
            bt_part(station->mapping.half, testbed->cell.users, bt_power_map_bytes(map), error);
    return map->told;
}

bool bt_station_request_map(bt_station *station, bt_users users, bt_error *error)
{
    if (!bt_mapping_make_room(station, error))
        return false;
    bt_station_request_training(station, users);
    station->mapping.is_requested = true;
    return true;
}
