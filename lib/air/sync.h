/* Follows the bursts in a stream: reads each frame, and marks the slots that it announces.
 * Samples pass through; in slots, spurs, DC and carrier offset are removed.
 * Nothing it gives depends on how the stream is cut into calls. */
#ifndef BT_SYNC_H
#define BT_SYNC_H

#include "air/reception.h"

typedef enum {
    BT_MARK_NONE,
    BT_MARK_FRAME,
    BT_MARK_QUIET,
    BT_MARK_SLOT,
    BT_MARK_GARBLED, /* a frame that could not be read, or whose carrier is out of range */
    BT_MARK_FOREIGN, /* another cell's */
} bt_mark_kind;

/* A mark is about the next sample: a frame ended before it, or a window begins with it. */
typedef struct {
    bt_mark_kind kind;
    size_t samples;                /* of the quiet or the slot */
    size_t slots;                  /* that follow the frame */
    const bt_reception *reception; /* good until the next call; a garbled one has no frame */
} bt_mark;

typedef struct bt_sync bt_sync;

bt_sync *bt_sync_create(const bt_air *air, bt_error *error);
void bt_sync_destroy(bt_sync *sync);

/* After a gap: the next sample is at `tick`, and any burst under way is dropped. */
void bt_sync_restart(bt_sync *sync, bt_tick tick);

/* Stops at the first mark, and returns the number of samples taken and written: at least 1 of n. */
size_t bt_sync_process(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n,
                       bt_mark *mark);

#endif
