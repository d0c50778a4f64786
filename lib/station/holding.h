/* A live BS that trains on request can keep one beam in between, and have a UE keep its own. */
#ifndef BT_HOLDING_H
#define BT_HOLDING_H

#include "protocol/frame.h"

typedef enum { BT_NOT_HOLDING, BT_HOLD_DUE, BT_HOLD_STEERING, BT_HOLDING } bt_hold_state;

typedef struct {
    bt_hold_state state;
    bt_beam beam;
    bool transmits;
    bt_users users;     /* who are to keep their beams too */
    bt_tick settled_at; /* when they are on those */
    bt_tick renew_at;
} bt_hold;

/* A period for nobody, with one sample of data, asks its users to stay on their trained beams. */
static inline bool bt_frame_is_hold(const bt_frame *frame)
{
    return frame->kind == BT_FRAME_PERIOD && !frame->called && !frame->served &&
           frame->data_samples == 1;
}

struct bt_station;

void bt_hold_advance(struct bt_station *station);

#endif
