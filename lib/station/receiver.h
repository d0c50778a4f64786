/* Burst sync, the measurer and a station in a row, as a flowgraph has them, for use without one. */
#ifndef BT_RECEIVER_H
#define BT_RECEIVER_H

#include "station/station.h"

typedef struct bt_receiver bt_receiver;

/* The station stays the caller's. */
bt_receiver *bt_receiver_create(const bt_air *air, bt_station *station, size_t chains,
                                bt_error *error);

/* The same with something else in the station's place. */
bt_receiver *bt_receiver_create_for(const bt_air *air, bt_event_sink sink, void *context,
                                    size_t chains, bt_error *error);

/* samples[chain][n] begin at `tick`. If that does not follow on from the last call, it is a gap. */
void bt_receiver_process(bt_receiver *receiver, bt_tick tick, const bt_complex *samples, size_t n);

#endif
