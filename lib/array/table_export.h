/* A table of stored beams, for the array maker's own program. docs/hardware.md gives the layouts.
 * Numbers are written in the caller's locale.
 *
 * The JSON form has `version`, `driver` and `beams`, each with its `beam`, `magnitude` and
 * `phase_deg`. In version 1 a beam also has `covers_deg`. In version 2, of a list, it has its
 * `kind`, and a narrow one its `azimuth_deg` and `elevation_deg`. There is no Sivers beam book,
 * because no public source says how its values map to phases or to elements. */
#ifndef BT_TABLE_EXPORT_H
#define BT_TABLE_EXPORT_H

#include "array/beam_table.h"

#include <stdio.h>

/* What the maker calls the place where the table's beam goes. */
unsigned bt_table_number(const bt_array_config *array, size_t place);

/* Where a layer's sector begins, and the one before it ends. */
double bt_array_edge_degrees(const bt_array_config *array, unsigned layer, unsigned sector);

/* Of a listed array's beam: "wide", "probe", "narrow" or "sectors". */
const char *bt_table_kind_at(const bt_beam_table *table, size_t place);

void bt_table_write_json(FILE *file, const bt_array_config *array, const bt_beam_table *table);
void bt_table_write_csv(FILE *file, const bt_array_config *array, const bt_beam_table *table);

#endif
