/* The beams held by an array that only selects among them: ours, which the maker's own program
 * loads from an export, or the maker's narrow ones. */
#ifndef BT_BEAM_TABLE_H
#define BT_BEAM_TABLE_H

#include "array/driver.h"
#include "codebook/beam.h"

typedef struct {
    size_t count;
    size_t antennas;
    bt_beam *beams;
    bt_complex *weights;      /* [beam][antenna], each of unit norm, before calibration */
    const bt_beam_list *list; /* that it is a copy of; NULL for a table of sectors */
    uint8_t *bytes;           /* [beam][bt_beam_bytes]: what to load, calibrated */
} bt_beam_table;

/* How many beams a table of sectors needs. It stops counting once past BT_MAX_TABLE_BEAMS. */
size_t bt_beam_table_size(const bt_array_config *array);

/* The beam at a place, from 0. */
bt_beam bt_beam_table_entry(const bt_array_config *array, unsigned place);

/* A listed array's list may be given, and must then outlive the table. */
bt_beam_table *bt_beam_table_create(const bt_array_config *array, const bt_beam_list *list,
                                    bt_error *error);

/* The place, from 0, of the beam most like these element weights. */
unsigned bt_beam_table_nearest(const bt_beam_table *table, const bt_complex *weights);

/* The beam for control frames, which changes with each try. */
bt_beam bt_control_beam(const bt_array_config *array, unsigned attempt);

#endif
