/* The slot power meter: the pilot's complex gain in each marked slot, and the noise beside it.
 * Nothing it gives depends on how the stream is cut into calls. */
#ifndef BT_METER_H
#define BT_METER_H

#include "phy/air.h"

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
    size_t samples; /* of the quiet, or of each slot's window */
    size_t slots;   /* that follow the frame; or in a row from this one on, where 0 counts as 1 */
    const struct bt_reception *reception; /* good until the next call; a garbled one has no frame */
    size_t period;                        /* of slots in a row, and no less than their samples */
} bt_mark;

/* From the start of its first window to the end of its last. */
static inline size_t bt_mark_span(const bt_mark *mark)
{
    const bool is_row = mark->kind == BT_MARK_SLOT && mark->slots > 1;
    return mark->samples + (is_row ? (mark->slots - 1) * mark->period : 0);
}

/* The slots after one frame, or a single slot that no frame announced. */
typedef struct {
    size_t count;
    const bt_complex *gains; /* amplitude at the input, of full scale */
    const bt_tick *starts;
    size_t slot_samples;
    double noise_power; /* the variance of a gain; NAN until a quiet has been marked */
    /* The same, judged from what the pilot leaves unexplained in the worst slot, and from how many
     * samples. Interference during the slots shows here alone. */
    double residual_power;
    size_t residual_samples;
    size_t more_chains; /* whose gains follow chain 0's, `count` for each */
} bt_slots;

typedef struct bt_meter bt_meter;

bt_meter *bt_meter_create(const bt_air *air, bt_error *error);

/* After a gap: the next sample is at `tick`, and slots not yet reported are dropped. */
void bt_meter_restart(bt_meter *meter, bt_tick tick);

/* The time of the next sample. */
bt_tick bt_meter_now(const bt_meter *meter);

/* A mark inside a window abandons that window, and the rest of its row. A row is cut short where
 * the frame's slots end. */
void bt_meter_mark(bt_meter *meter, const bt_mark *mark);

/* Takes all n samples, which reach no further than the next mark. Returns the slots that they
 * complete, good until the next call, or NULL. */
const bt_slots *bt_meter_process(bt_meter *meter, const bt_complex *samples, size_t n);

#endif
