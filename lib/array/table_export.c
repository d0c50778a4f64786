#include "array/table_export.h"

#include <math.h>

enum { FORMAT_VERSION = 1 };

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
    if (beam->kind == BT_BEAM_WIDE)
        fputs("[-90, 90]", file);
    for (unsigned i = 0; i < beam->n_sectors; i++)
        fprintf(file, "%s[%.2f, %.2f]", i ? ", " : "",
                bt_array_edge_degrees(array, beam->layer, beam->sectors[i]),
                bt_array_edge_degrees(array, beam->layer, beam->sectors[i] + 1));
}

void bt_table_write_json(FILE *file, const bt_array_config *array, const bt_beam_table *table)
{
    fprintf(file, "{\"version\": %d, \"driver\": \"%s\", \"beams\": [", FORMAT_VERSION,
            bt_driver_name(array->driver));
    for (size_t place = 0; place < table->count; place++) {
        const uint8_t *beam = table->bytes + place * bt_beam_bytes(array);
        fprintf(file, "%s{\"beam\": %u, \"covers_deg\": [", place ? ", " : "",
                bt_table_number(array, place));
        write_coverage(file, array, &table->beams[place]);
        fputs("], \"magnitude\": [", file);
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
