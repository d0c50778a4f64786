/* Which beams of a list to measure, so that a few powers tell the best of all.
 *
 * No two directions that need different beams should give the probes like powers. */
#ifndef BT_PROBES_H
#define BT_PROBES_H

#include "codebook/beam_list.h"

/* Writes n_probes entries, from among the narrow beams. */
bool bt_choose_probes(const bt_beam_list *list, unsigned *probes, bt_error *error);

/* Writes the weights of the list's shaped probes, each of several lobes. Stored tables follow from
 * this, so it must never change. */
bool bt_shape_probes(bt_beam_list *list, unsigned phase_bits, bt_error *error);

/* For a list with no wide beam: BT_CONTROL_BEAMS entries, each the best where those before are
 * weak. `one_covers` says whether the first is in effect a wide beam. */
bool bt_choose_cover(const bt_beam_list *list, unsigned *entries, bool *one_covers,
                     bt_error *error);

#endif
