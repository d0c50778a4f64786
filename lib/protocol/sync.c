#include "protocol/sync.h"

#include "base/simd.h"
#include "base/vector.h"
#include "phy/demodulator.h"
#include "phy/waveform.h"
#include "protocol/paces.h"
#include "protocol/protocol.h"

#include <string.h>

enum { ROTATION_SAMPLES = 512 };

typedef enum { SEARCHING, IN_FRAME, BEFORE_QUIET, IN_QUIET, BEFORE_SLOT, IN_SLOT } sync_state;

struct bt_sync {
    bt_air air;
    bt_beacon_search *search;
    bt_demodulator demodulator;
    sync_state state;
    bt_tick now;
    bt_tick due; /* when the symbol, window or wait under way ends */
    bt_reception reception;
    double clarity;    /* of its beacon */
    bt_tick frame_end; /* of the last one that was read */
    bt_slot_train train;
    unsigned slot;
    double complex quiet_sum;
    bt_complex *silence; /* a symbol's length of it, in which to follow the spurs */
    size_t silence_held;
    bt_complex rotation[ROTATION_SAMPLES];
};

bt_sync *bt_sync_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_sync *sync = bt_allocate(1, sizeof *sync, error);
    if (!sync)
        return NULL;
    sync->air = *air;
    sync->search = bt_adopt(sync, bt_protocol_at(air->protocol)->create_search(air, error));
    sync->silence = bt_part(sync, air->symbol_samples, sizeof(bt_complex), error);
    if (!bt_is_whole(sync) || !bt_demodulator_init(&sync->demodulator, sync, air, error))
        return NULL;
    bt_sync_restart(sync, 0);
    return bt_keep(&sync);
}

static void enter(bt_sync *sync, sync_state state, bt_tick due)
{
    sync->state = state;
    sync->due = due;
}

void bt_sync_restart(bt_sync *sync, bt_tick tick)
{
    sync->now = tick;
    sync->frame_end = INT64_MIN;
    bt_beacon_search_restart(sync->search, tick);
    enter(sync, SEARCHING, INT64_MAX);
}

/* Noise passes for a faint beacon now and then, and the strongest of 256 bins of it has 6 times the
 * mean power. A clear beacon before such symbols was a frame's, and tells its strength. */
static void report_unread(bt_sync *sync, bt_mark *mark)
{
    const double noise_peak = 7.5;
    const double beacon_symbols = 4;
    double *symbol_snr = &sync->reception.quality.symbol_snr;
    const double beacon_snr = sync->clarity / beacon_symbols;
    if (*symbol_snr < noise_peak && beacon_snr < 1.5 * noise_peak)
        return;
    *symbol_snr = fmax(*symbol_snr, beacon_snr);
    *mark = (bt_mark){.kind = BT_MARK_GARBLED, .reception = &sync->reception};
}

static void finish_frame(bt_sync *sync, bt_mark *mark)
{
    bt_reception *reception = &sync->reception;
    const bt_frame *frame = &reception->frame;
    bt_payload payload;
    enter(sync, SEARCHING, INT64_MAX);
    if (!bt_demodulator_finish(&sync->demodulator, &payload, &reception->carrier_offset,
                               &reception->quality) ||
        !(fabs(reception->carrier_offset) < BT_MAX_CARRIER_OFFSET) ||
        !bt_frame_decode(&payload, &reception->frame)) {
        report_unread(sync, mark);
        return;
    }
    sync->frame_end = reception->start + bt_frame_samples(&sync->air, frame);
    const bool ours = frame->cell == sync->air.cell;
    *mark = (bt_mark){.kind = ours ? BT_MARK_FRAME : BT_MARK_FOREIGN, .reception = reception};
    if (!ours)
        return;

    bt_air_follow(&sync->air, frame);
    /* Under another testbed file, the slots are not where we would look for them. */
    if (frame->kind == BT_FRAME_HEADER && frame->fingerprint != sync->air.fingerprint)
        return;
    sync->train = bt_slots_after(&sync->air, frame, reception->start);
    if (sync->train.slots == 0 || sync->train.quiet <= sync->now)
        return;
    mark->slots = sync->train.slots;
    sync->slot = sync->silence_held = 0;
    sync->quiet_sum = 0;
    bt_phase_ramp(sync->rotation, 0, -2 * M_PI * reception->carrier_offset, ROTATION_SAMPLES);
    enter(sync, BEFORE_QUIET, sync->train.quiet);
}

/* The search goes on under a frame, whose length may be a misreading. */
static size_t listen(bt_sync *sync, const bt_complex *in, size_t n, bt_mark *mark)
{
    const bt_tick symbol = sync->air.symbol_samples;
    n = BT_MIN(n, bt_beacon_search_room(sync->search));
    sync->now += (bt_tick)n;
    bt_beacon beacon;
    /* A strong frame's own tones can pass for a faint beacon, which may be reported after it. */
    if (bt_beacon_search_feed(sync->search, in, n, &beacon) &&
        ((sync->state == SEARCHING && beacon.start >= sync->frame_end) ||
         beacon.clarity > sync->clarity / 2)) {
        sync->clarity = beacon.clarity;
        sync->reception.start = beacon.start;
        bt_demodulator_begin(&sync->demodulator,
                             bt_beacon_search_history(sync->search, beacon.start),
                             beacon.carrier_offset);
        enter(sync, IN_FRAME, beacon.start + (bt_tick)bt_beacon_samples(&sync->air) + symbol);
    }
    while (sync->state == IN_FRAME && sync->due <= sync->now) {
        const bt_complex *samples = bt_beacon_search_history(sync->search, sync->due - symbol);
        sync->due += symbol;
        if (bt_demodulator_take(&sync->demodulator, samples))
            finish_frame(sync, mark);
    }
    return n;
}

BT_VECTORISED static void derotate(bt_complex *restrict out, const bt_complex *restrict in,
                                   const bt_complex *rotation, size_t n, bt_complex dc,
                                   bt_complex turn)
{
    const bt_quad turns = BT_QUAD_OF(crealf(turn), cimagf(turn));
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const bt_quad centred = BT_QUAD_AT(in + i) - BT_QUAD_OF(crealf(dc), cimagf(dc));
        const bt_quad steps = BT_QUAD_AT(rotation + i);
        const bt_quad rotated = BT_PRODUCT(centred, steps);
        BT_QUAD_AT(out + i) = BT_PRODUCT(rotated, turns);
    }
    for (; i < n; i++)
        out[i] = (in[i] - dc) * rotation[i] * turn;
}

/* Each sample's phase comes from its time alone, never from a rotator that was carried along. */
static void remove_offsets(const bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n)
{
    const bt_complex dc = (bt_complex)(sync->quiet_sum / sync->air.symbol_samples);
    size_t elapsed = sync->now - sync->train.start;
    while (n > 0) {
        const size_t within = elapsed % ROTATION_SAMPLES;
        const size_t count = BT_MIN(n, ROTATION_SAMPLES - within);
        const bt_complex turn =
            bt_phasor(-2 * M_PI * sync->reception.carrier_offset * (elapsed - within));
        bt_complex cleaned[ROTATION_SAMPLES];
        const bt_spurs *spurs = &sync->demodulator.spurs;
        if (spurs->count > 0)
            bt_spurs_remove(spurs, sync->train.start + (bt_tick)elapsed - sync->reception.start,
                            memcpy(cleaned, in, count * sizeof *in), count);
        derotate(out, spurs->count > 0 ? cleaned : in, sync->rotation + within, count, dc, turn);
        in += count, out += count, elapsed += count, n -= count;
    }
}

static void clean(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n)
{
    if (sync->state == IN_SLOT) {
        remove_offsets(sync, in, out, n);
        return;
    }
    memcpy(out, in, n * sizeof *out);
    bt_spurs_remove(&sync->demodulator.spurs, sync->now - sync->reception.start, out, n);
    for (size_t i = 0; i < n; i++)
        sync->quiet_sum += out[i];
}

/* Through the pauses, so that their phases are known when the slots come. */
static void follow_spurs(bt_sync *sync, const bt_complex *in, size_t n)
{
    const bt_slot_train *train = &sync->train;
    const size_t symbol = sync->air.symbol_samples;
    const bool between_batches =
        sync->state == BEFORE_SLOT && sync->slot > 1 && (sync->slot - 1) % train->batch_slots == 0;
    if (sync->state != BEFORE_QUIET && !between_batches) {
        sync->silence_held = 0;
        return;
    }
    const bt_tick until =
        BT_MIN(sync->now + (bt_tick)n, sync->due - between_batches * train->period);
    bt_tick at = BT_MAX(sync->now, between_batches ? sync->due - train->pause : INT64_MIN);
    while (at < until) {
        const size_t count = BT_MIN((size_t)(until - at), symbol - sync->silence_held);
        memcpy(sync->silence + sync->silence_held, in + (at - sync->now), count * sizeof *in);
        at += (bt_tick)count;
        sync->silence_held = (sync->silence_held + count) % symbol;
        if (sync->silence_held == 0)
            bt_spurs_follow(&sync->demodulator.spurs, at - (bt_tick)symbol - sync->reception.start,
                            sync->silence, 0, 0);
    }
}

static void next_window(bt_sync *sync, bt_mark *mark)
{
    const bt_slot_train *train = &sync->train;
    if (sync->state == BEFORE_QUIET) {
        *mark = (bt_mark){.kind = BT_MARK_QUIET, .samples = sync->air.symbol_samples};
        enter(sync, IN_QUIET, sync->now + sync->air.symbol_samples);
    } else if (sync->state == BEFORE_SLOT) {
        *mark = (bt_mark){.kind = BT_MARK_SLOT, .samples = train->window};
        enter(sync, IN_SLOT, sync->now + train->window);
    } else if (sync->slot < train->slots) {
        enter(sync, BEFORE_SLOT, bt_slot_window(train, sync->slot++));
    } else {
        bt_sync_restart(sync, sync->now);
    }
}

size_t bt_sync_process(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n,
                       bt_mark *mark)
{
    *mark = (bt_mark){.kind = BT_MARK_NONE};
    n = BT_MIN(n, (uint64_t)sync->due - (uint64_t)sync->now);
    if (sync->state == SEARCHING || sync->state == IN_FRAME) {
        n = listen(sync, in, n, mark);
        memcpy(out, in, n * sizeof *out);
        return n;
    }
    if (sync->state == IN_QUIET || sync->state == IN_SLOT)
        clean(sync, in, out, n);
    else
        memcpy(out, in, n * sizeof *out);
    if (sync->demodulator.spurs.count > 0)
        follow_spurs(sync, in, n);
    sync->now += (bt_tick)n;
    if (sync->now == sync->due)
        next_window(sync, mark);
    return n;
}
