/* Follows the bursts in a stream: reads each frame, and marks the slots that it announces, a batch
 * at a time. Samples pass through; in slots, spurs, DC and carrier offset are removed. Nothing it
 * gives depends on how the stream is cut into calls. */
#ifndef BT_SYNC_H
#define BT_SYNC_H

#include "phy/meter.h"
#include "protocol/timeline.h"

typedef struct bt_sync bt_sync;

bt_sync *bt_sync_create(const bt_air *air, bt_error *error);

/* After a gap: the next sample is at `tick`, and any burst under way is dropped. */
void bt_sync_restart(bt_sync *sync, bt_tick tick);

/* Stops at the first mark, and returns the number of samples taken and written: at least 1 of n. */
size_t bt_sync_process(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n,
                       bt_mark *mark);

#endif
