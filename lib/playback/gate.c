#include "playback/gate.h"

#include "protocol/paces.h"
#include "protocol/sync.h"
#include "protocol/timeline.h"

#include <string.h>

/* What playback's beacon search needs on each side of a burst. */
enum { MARGIN_SYMBOLS = 4, HISTORY_SYMBOLS = BT_MAX_FRAME_SYMBOLS + 4 * MARGIN_SYMBOLS };

struct bt_gate {
    bt_air air;
    bt_sample_sink sink;
    void *context;
    bt_sync *sync;
    bt_tick now;
    bt_tick next; /* earlier samples have been passed on, or never will be */
    bt_tick open_until;
    bt_complex *history; /* a ring, indexed by time */
    bt_tick length;
    bt_complex *synced;
};

bt_gate *bt_gate_create(const bt_air *air, bt_sample_sink sink, void *context, bt_error *error)
{
    BT_SCOPED bt_gate *gate = bt_allocate(1, sizeof *gate, error);
    if (!gate)
        return NULL;
    *gate = (bt_gate){*air, sink, context, bt_adopt(gate, bt_sync_create(air, error)),
                      .length = (bt_tick)HISTORY_SYMBOLS * air->symbol_samples};
    gate->history = bt_part(gate, gate->length, sizeof(bt_complex), error);
    gate->synced = bt_part(gate, air->symbol_samples, sizeof(bt_complex), error);
    return bt_keep(&gate);
}

static bt_tick place_of(const bt_gate *gate, bt_tick tick)
{
    return (tick % gate->length + gate->length) % gate->length;
}

static void open_for(bt_gate *gate, const bt_reception *reception)
{
    const bt_tick margin = (bt_tick)MARGIN_SYMBOLS * gate->air.symbol_samples;
    bt_air_follow(&gate->air, &reception->frame);
    const bt_slot_train train = bt_slots_after(&gate->air, &reception->frame, reception->start);
    const bt_tick first = BT_MAX(reception->start - margin, gate->now - gate->length);
    gate->next = BT_MAX(gate->next, first);
    gate->open_until = (train.slots ? bt_slots_end(&train) : gate->now) + margin;
}

static bool pass_on(bt_gate *gate, bt_error *error)
{
    const bt_tick end = BT_MIN(gate->now, gate->open_until);
    while (gate->next < end) {
        const bt_tick place = place_of(gate, gate->next);
        const bt_tick count = BT_MIN(end - gate->next, gate->length - place);
        if (!gate->sink(gate->context, gate->next, gate->history + place, count, error))
            return false;
        gate->next += count;
    }
    return true;
}

bool bt_gate_process(bt_gate *gate, bt_tick tick, const bt_complex *samples, size_t n,
                     bt_error *error)
{
    if (tick != gate->now) {
        bt_sync_restart(gate->sync, tick);
        gate->now = gate->next = gate->open_until = tick;
    }
    while (n > 0) {
        const bt_tick place = place_of(gate, gate->now);
        const size_t room = BT_MIN(gate->length - place, gate->air.symbol_samples);
        bt_mark mark;
        const size_t taken =
            bt_sync_process(gate->sync, samples, gate->synced, BT_MIN(n, room), &mark);
        memcpy(gate->history + place, samples, taken * sizeof *samples);
        samples += taken, n -= taken, gate->now += (bt_tick)taken;
        if (mark.kind == BT_MARK_FRAME)
            open_for(gate, mark.reception);
        if (!pass_on(gate, error))
            return false;
    }
    return true;
}
