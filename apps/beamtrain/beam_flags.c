#include "beam_flags.h"

#include "array/table_export.h"

#include <limits.h>
#include <math.h>
#include <string.h>

void beam_choice_init(beam_choice *choice, flag *flags)
{
    *choice = (beam_choice){.angle_deg = NAN, .number = UINT_MAX};
    const flag table[BEAM_FLAGS] = {
        {"angle", FLAG_NUMBER, &choice->angle_deg, "DEG", "A narrow beam this far from broadside",
         -90, 90},
        {"elevation", FLAG_NUMBER, &choice->elevation_deg, "DEG",
         "And this far above it, for a planar array", -90, 90},
        {"beam", FLAG_COUNT, &choice->number, "N", "Or a beam by its number, as reports give it", 0,
         BT_MAX_LISTED_BEAMS - 1},
        {"layer", FLAG_COUNT, &choice->layer, "S",
         "With --beam: of this layer, which has 2^S; else the narrowest", 1, BT_MAX_LAYERS},
        {"wide", FLAG_SWITCH, &choice->wide, NULL, "Or the beam that covers every direction"},
    };
    memcpy(flags, table, sizeof table);
}

static bool resolve_sector(beam_choice *choice, const bt_array_config *array, bt_error *error)
{
    const unsigned layers = bt_log2(bt_array_beams(array));
    const unsigned layer = choice->layer ? choice->layer : layers;
    if (layer > layers)
        return bt_refuse(error, "--layer is %u, and the array has layers 1 to %u", layer, layers);
    if (choice->number >= 1U << layer)
        return bt_refuse(error, "--beam is %u, and layer %u has beams 0 to %u", choice->number,
                         layer, (1U << layer) - 1);
    choice->beam = bt_beam_sector(layer, choice->number);
    snprintf(choice->description, sizeof choice->description, "beam %u of %u, %.1f to %.1f deg",
             choice->number, 1U << layer, bt_array_edge_degrees(array, layer, choice->number),
             bt_array_edge_degrees(array, layer, choice->number + 1));
    return true;
}

static bool resolve_listed(beam_choice *choice, const bringup_station *station, bt_error *error)
{
    const bt_array_config *array = &station->end->array;
    if (choice->layer)
        return bt_refuse(error,
                         "--layer is for a row of ideal antennas; give --beam alone, or --angle");
    const bt_listing listing = bt_array_listing(array);
    BT_SCOPED bt_beam_list *list = bt_beam_list_create(&listing, error);
    if (!list)
        return false;
    const size_t count = bt_array_beam_numbers(array, list);
    choice->beam = bt_array_numbered_beam(array, choice->number);
    snprintf(choice->description, sizeof choice->description, "beam %u of %zu", choice->number,
             count);
    return choice->number < count ||
           bt_refuse(error, "--beam is %u, and the array has beams 0 to %zu", choice->number,
                     count - 1);
}

bool beam_choice_resolve(beam_choice *choice, const command_line *line,
                         const bringup_station *station, bool wide_by_default, bt_error *error)
{
    const bt_array_config *array = &station->end->array;
    const bool by_angle = flag_given(line, "angle") || flag_given(line, "elevation");
    const bool by_number = flag_given(line, "beam");
    if (by_angle + by_number + choice->wide > 1)
        return bt_refuse(error, "give only one of --angle, --beam and --wide");
    if (by_number)
        return array->list_use ? resolve_listed(choice, station, error)
                               : resolve_sector(choice, array, error);
    if (choice->elevation_deg != 0 &&
        !(array->list_use && (bt_array_is_planar(array) || *array->patterns)))
        return bt_refuse(
            error,
            "--elevation needs an array that steers in both angles: give it rows and columns");
    if (choice->layer)
        return bt_refuse(error, "--layer needs --beam");
    if (choice->wide || (wide_by_default && !by_angle)) {
        choice->beam = bt_control_beam(array, 0);
        snprintf(choice->description, sizeof choice->description, "%s",
                 array->antennas == 1 ? "its one beam"
                 : choice->beam.kind == BEAMTRAIN_BEAM_WIDE
                     ? "the wide beam"
                     : "the beam at broadside, as the array holds no wide one");
        return true;
    }
    const double angle_deg = isnan(choice->angle_deg) ? 0 : choice->angle_deg;
    choice->beam = bt_array_beam_towards(array, angle_deg, choice->elevation_deg);
    char height[32] = "";
    if (choice->elevation_deg != 0)
        snprintf(height, sizeof height, " and %g deg up", choice->elevation_deg);
    snprintf(choice->description, sizeof choice->description, "the %s %g deg%s",
             bt_array_only_selects(array) ? "stored beam nearest to" : "beam towards", angle_deg,
             height);
    return true;
}
