/* Passes on the bursts of a cell, each with its slots, and leaves out the time between them. */
#ifndef BT_GATE_H
#define BT_GATE_H

#include "phy/air.h"

typedef bool (*bt_sample_sink)(void *context, bt_tick tick, const bt_complex *samples, size_t n,
                               bt_error *error);

typedef struct bt_gate bt_gate;

bt_gate *bt_gate_create(const bt_air *air, bt_sample_sink sink, void *context, bt_error *error);

/* A burst is passed on as soon as its frame has been read. False if the sink fails. */
bool bt_gate_process(bt_gate *gate, bt_tick tick, const bt_complex *samples, size_t n,
                     bt_error *error);

#endif
