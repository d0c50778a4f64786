/* A version of the air protocol: its beacon and its pacing. codec.c has each one's frames. */
#ifndef BT_PROTOCOL_H
#define BT_PROTOCOL_H

#include "phy/beacon.h"
#include "protocol/timeline.h"

typedef struct {
    unsigned version;
    void (*beacon)(const bt_air *air, bt_complex *samples);
    bt_beacon_search *(*create_search)(const bt_air *air, bt_error *error);
    /* How a frame's slots are spaced, and how far from its planned time a signal may arrive. */
    bt_pacing (*pacing)(const bt_air *air, const bt_frame *frame);
    bt_tick (*flight_samples)(const bt_air *air);
} bt_protocol;

/* From the oldest. NULL past the last. */
const bt_protocol *bt_protocol_at(size_t index);

#endif
