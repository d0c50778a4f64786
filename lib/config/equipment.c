/* Which station has which equipment, and what kind of lab that makes. */
#include "config/settings.h"

unsigned bt_equipment_index(const bt_settings *settings, unsigned station)
{
    for (unsigned i = 0; i < settings->n_own; i++)
        if (station == 1 + settings->own[i].user)
            return 2 + i;
    return station ? BT_UE : BT_BS;
}

bool bt_equipment_is_used(const bt_settings *settings, unsigned index)
{
    unsigned with_own = 0;
    for (unsigned i = 0; i < settings->n_own; i++)
        with_own += settings->own[i].user < settings->cell.users;
    return index == BT_BS ||
           (index == BT_UE ? with_own < settings->cell.users
                           : settings->own[index - 2].user < settings->cell.users);
}

bt_section_name bt_equipment_name(const bt_settings *settings, unsigned index)
{
    bt_section_name name;
    if (index < 2)
        snprintf(name.text, sizeof name.text, "%s", bt_side_key(index));
    else
        snprintf(name.text, sizeof name.text, "ue%u", settings->own[index - 2].user);
    return name;
}

/* In version 1, a layout of several rows steers in azimuth alone, and a maker's beams are taken for
 * the DFT beams nearest to them. */
static bool needs_list(const bt_array_config *array, unsigned version)
{
    const bt_geometry *geometry = &array->geometry;
    const bool has_shape = geometry->rows || geometry->columns;
    return array->antennas == 1 || *array->patterns || *array->sweeps ||
           geometry->element != BT_ISOTROPIC ||
           (bt_array_is_planar(array) && (version > 1 || has_shape)) ||
           (bt_array_only_selects(array) &&
            (has_shape || (version > 1 && array->table.kind != BT_TABLE_EXPORTED)));
}

bool bt_settings_need_lists(const bt_settings *settings)
{
    const unsigned beams =
        bt_array_beams(&settings->equipment[bt_equipment_index(settings, 1)].array);
    for (unsigned i = 0; i < bt_equipment_count(settings); i++) {
        const bt_array_config *array = &settings->equipment[i].array;
        if (bt_equipment_is_used(settings, i) && (needs_list(array, settings->version) ||
                                                  (i != BT_BS && bt_array_beams(array) != beams)))
            return true;
    }
    return settings->keeps_lists;
}

bool bt_settings_steer_in_two_angles(const bt_settings *settings)
{
    for (unsigned i = 0; i < bt_equipment_count(settings); i++) {
        const bt_array_config *array = &settings->equipment[i].array;
        if (bt_equipment_is_used(settings, i) && (bt_array_is_planar(array) || *array->patterns))
            return bt_settings_need_lists(settings);
    }
    return false;
}
