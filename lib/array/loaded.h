/* What an array's elements are really set to for a beam: mapped, calibrated and rounded, or the
 * nearest that it has stored. For whoever stands in for the array, or grades its beams. */
#ifndef BT_LOADED_H
#define BT_LOADED_H

#include "array/beam_table.h"

/* One thread at a time. */
typedef struct bt_loaded_array bt_loaded_array;

/* The array, and any list in the codebook's config, must outlive it. */
bt_loaded_array *bt_loaded_array_create(const bt_array_config *array,
                                        const bt_codebook_config *codebook, bt_error *error);

/* Writes weights of at most 1 in magnitude. Returns the beam's place in the table, or -1. */
int bt_loaded_weights(bt_loaded_array *loaded, const bt_beam *beam, bt_complex *weights);

/* The yardstick for every loss: where a full sweep's beams point, if they are made for what the
 * array truly does. Those are the DFT beams for a plain row. Writes at most BT_MAX_LISTED_BEAMS. */
size_t bt_sweep_directions(const bt_array_config *array, const bt_patterns *truth,
                           bt_direction *directions);

/* The DFT beams of its columns, all at one elevation. */
size_t bt_dft_directions(const bt_array_config *array, double up, bt_direction *directions);

/* An array's true patterns, which must suit it. A refusal begins with the path. */
bt_patterns *bt_array_patterns_load(const bt_array_config *array, const char *path,
                                    bt_error *error);

#endif
