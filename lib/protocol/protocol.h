/* A version of the air protocol: its beacon, its coding of frames and its timeline. */
#ifndef BT_PROTOCOL_H
#define BT_PROTOCOL_H

#include "phy/beacon.h"
#include "protocol/timeline.h"

typedef struct {
    unsigned version;
    void (*beacon)(const bt_air *air, bt_complex *samples);
    bt_beacon_search *(*create_search)(const bt_air *air, bt_error *error);
    void (*encode)(const bt_frame *frame, bt_payload *payload);
    bool (*decode)(const bt_payload *payload, bt_frame *frame); /* false for another version's */
    bt_slot_train (*slots_after)(const bt_air *air, const bt_frame *frame, bt_tick start);
    bt_data_span (*data_after)(const bt_air *air, const bt_frame *period, bt_tick start);
    bt_timeline (*timeline_of)(const bt_air *air, const bt_frame *opening, bt_tick start);
} bt_protocol;

/* From the oldest. NULL past the last. */
const bt_protocol *bt_protocol_at(size_t index);

#endif
