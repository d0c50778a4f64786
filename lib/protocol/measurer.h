/* The one receive loop: marked samples go in, and all that a station needs to know comes out, in
 * order of time. Sync runs on chain 0 alone, as the others share its clock and carrier. */
#ifndef BT_MEASURER_H
#define BT_MEASURER_H

#include "protocol/sync.h"

typedef enum {
    BT_EVENT_TIME, /* everything before `tick` has been given */
    BT_EVENT_GAP,  /* the next sample is at `tick`, where `due` was */
    BT_EVENT_SLOTS,
    BT_EVENT_FRAME,
    BT_EVENT_GARBLED,
    BT_EVENT_FOREIGN,
} bt_event_kind;

/* What it points to is good only during the call. */
typedef struct {
    bt_event_kind kind;
    bt_tick tick;
    bt_tick due;
    const bt_slots *slots;
    const bt_reception *reception;
} bt_event;

typedef void (*bt_event_sink)(void *context, const bt_event *event);

/* The time is told at fixed steps, whatever the cuts in the stream. This is the next. */
bt_tick bt_next_time_step(const bt_air *air, bt_tick now);

typedef struct bt_measurer bt_measurer;

bt_measurer *bt_measurer_create(const bt_air *air, size_t chains, bt_event_sink sink, void *context,
                                bt_error *error);

/* The time of the next sample. True if that does not follow on. */
bool bt_measurer_set_time(bt_measurer *measurer, bt_tick tick);

/* n samples of each chain, up to the next mark: chain 0's as synced, and the others as received. */
void bt_measurer_process(bt_measurer *measurer, const bt_complex *const *chains, size_t n);

void bt_measurer_mark(bt_measurer *measurer, const bt_mark *mark);

#endif
