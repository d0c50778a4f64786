/* The whole sweeps in a UE's table of slots, for a station to learn from. */
#ifndef BT_SLOT_SWEEPS_H
#define BT_SLOT_SWEEPS_H

#include "antenna/sweeps.h"

/* `text` is a CSV of slots. A sweep that lacks a slot is left out, and counted in `broken`. */
bt_sweeps *bt_sweeps_of_slots(const char *text, size_t *broken, bt_error *error);

/* Each sweep along its strongest UE beam, so that UEs with different arrays can be joined. */
void bt_sweeps_keep_bs(bt_sweeps *sweeps);

/* A new table of both. `first` may be NULL. */
bt_sweeps *bt_sweeps_join(const bt_sweeps *first, const bt_sweeps *second, bt_error *error);

#endif
