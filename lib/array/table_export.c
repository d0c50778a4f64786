#include "array/table_export.h"

#include <math.h>

/* A listed array's beams point in two angles, where those of version 1 cover ranges of one. */
enum { FORMAT_VERSION = 1, LISTED_VERSION = 2 };

unsigned bt_table_number(const bt_array_config *array, size_t place)
{
    return bt_driver_at(array->driver)->counts_from + array->table.first_index + place;
}

static double phase_degrees(const uint8_t *beam, size_t element)
{
    return beam[element] * 360.0 / 256;
}

static double magnitude(const bt_array_config *array, const uint8_t *beam, size_t element)
{
    return array->gain_control ? beam[array->antennas + element] / 255.0 : 1;
}

double bt_array_edge_degrees(const bt_array_config *array, unsigned layer, unsigned sector)
{
    return bt_geometry_degrees(&array->geometry, ldexp(2 * sector, -(int)layer) - 1);
}

static void write_coverage(FILE *file, const bt_array_config *array, const bt_beam *beam)
{
    fputs("\"covers_deg\": [", file);
    if (beam->kind == BEAMTRAIN_BEAM_WIDE)
        fputs("[-90, 90]", file);
    for (unsigned i = 0; i < beam->n_sectors; i++)
        fprintf(file, "%s[%.2f, %.2f]", i ? ", " : "",
                bt_array_edge_degrees(array, beam->layer, beam->sectors[i]),
                bt_array_edge_degrees(array, beam->layer, beam->sectors[i] + 1));
    fputc(']', file);
}

const char *bt_table_kind_at(const bt_beam_table *table, size_t place)
{
    const bt_beam_list *list = table->list;
    if (!list)
        return table->beams[place].kind == BEAMTRAIN_BEAM_WIDE ? "wide" : "sectors";
    return bt_beam_list_kind(list, place);
}

static void write_purpose(FILE *file, const bt_beam_table *table, size_t place)
{
    fprintf(file, "\"kind\": \"%s\"", bt_table_kind_at(table, place));
    if (table->list && place >= table->list->first_narrow)
        fprintf(file, ", \"azimuth_deg\": %.2f, \"elevation_deg\": %.2f",
                bt_azimuth_deg(table->list->directions[place]),
                bt_elevation_deg(table->list->directions[place]));
}

void bt_table_write_json(FILE *file, const bt_array_config *array, const bt_beam_table *table)
{
    fprintf(file, "{\"version\": %d, \"driver\": \"%s\", \"beams\": [",
            array->list_use ? LISTED_VERSION : FORMAT_VERSION, bt_driver_name(array->driver));
    for (size_t place = 0; place < table->count; place++) {
        const uint8_t *beam = table->bytes + place * bt_beam_bytes(array);
        fprintf(file, "%s{\"beam\": %u, ", place ? ", " : "", bt_table_number(array, place));
        if (array->list_use)
            write_purpose(file, table, place);
        else
            write_coverage(file, array, &table->beams[place]);
        fputs(", \"magnitude\": [", file);
        for (size_t n = 0; n < array->antennas; n++)
            fprintf(file, "%s%.4g", n ? ", " : "", magnitude(array, beam, n));
        fputs("], \"phase_deg\": [", file);
        for (size_t n = 0; n < array->antennas; n++)
            fprintf(file, "%s%.9g", n ? ", " : "", phase_degrees(beam, n));
        fputs("]}", file);
    }
    fputs("]}\n", file);
}

void bt_table_write_csv(FILE *file, const bt_array_config *array, const bt_beam_table *table)
{
    fputs("beam,element,magnitude,phase_deg\n", file);
    for (size_t place = 0; place < table->count; place++) {
        const uint8_t *beam = table->bytes + place * bt_beam_bytes(array);
        for (size_t n = 0; n < array->antennas; n++)
            fprintf(file, "%u,%zu,%.4g,%.9g\n", bt_table_number(array, place), n,
                    magnitude(array, beam, n), phase_degrees(beam, n));
    }
}
