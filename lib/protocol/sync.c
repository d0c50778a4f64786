#include "protocol/sync.h"

#include "base/vector/samples.h"
#include "phy/demodulator.h"
#include "phy/waveform.h"
#include "protocol/paces.h"
#include "protocol/protocol.h"

#include <string.h>

enum { ROTATION_SAMPLES = 512, PILOT_TAIL_SAMPLES = 4 };

typedef enum {
    SEARCHING,
    IN_FRAME,
    BEFORE_QUIET,
    IN_QUIET,
    BEFORE_BATCH,
    IN_BATCH,
    AFTER_SLOTS
} sync_state;

/* For the frames of one size. */
typedef struct {
    bt_tick symbol_samples;
    bt_beacon_search *search;
    bt_demodulator demodulator;
} frame_reader;

struct bt_sync {
    bt_air air;
    frame_reader readers[2]; /* of long frames, and of any short ones */
    size_t n_readers;
    frame_reader *reader; /* of the latest frame */
    sync_state state;
    bt_tick now;
    bt_tick due; /* when the symbol, window or wait under way ends */
    bt_reception reception;
    double clarity; /* of its beacon */
    bool locked;
    bt_tick frame_end; /* of the last one that was read */
    bt_slot_train train;
    unsigned slot; /* the first that is not yet marked */
    bt_tick batch_start;
    double complex quiet_sum;
    bt_complex *silence; /* a symbol's length of it, in which to follow the spurs */
    size_t silence_held;
    size_t turned; /* the samples since the first switch that `turn` is for */
    bt_complex turn;
    bt_complex rotation[ROTATION_SAMPLES];
};

static bool add_reader(bt_sync *sync, bool is_short, bt_error *error)
{
    const bt_air air = bt_air_for_frames(&sync->air, is_short);
    frame_reader *reader = &sync->readers[sync->n_readers++];
    reader->symbol_samples = air.symbol_samples;
    reader->search = bt_adopt(sync, bt_protocol_at(air.protocol)->create_search(&air, error));
    return reader->search && bt_demodulator_init(&reader->demodulator, sync, &air, error);
}

bt_sync *bt_sync_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_sync *sync = bt_allocate(1, sizeof *sync, error);
    if (!sync)
        return NULL;
    sync->air = *air;
    sync->reader = sync->readers;
    sync->silence = bt_part(sync, air->symbol_samples, sizeof(bt_complex), error);
    if (!sync->silence || !add_reader(sync, false, error) ||
        (air->short_samples && !add_reader(sync, true, error)))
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
    sync->locked = false;
    for (size_t i = 0; i < sync->n_readers; i++)
        bt_beacon_search_restart(sync->readers[i].search, tick);
    enter(sync, SEARCHING, INT64_MAX);
}

/* Noise passes for a faint beacon now and then, and the strongest of 256 bins of it has 6 times the
 * mean power. A clear beacon before such symbols was a frame's, and tells its strength. */
static void report_unread(bt_sync *sync, bt_mark *mark)
{
    const double noise_peak = 7.5;
    double *symbol_snr = &sync->reception.quality.symbol_snr;
    const double beacon_snr = sync->clarity / BT_BEACON_SYMBOLS;
    if (*symbol_snr < noise_peak && beacon_snr < 1.5 * noise_peak)
        return;
    *symbol_snr = fmax(*symbol_snr, beacon_snr);
    *mark = (bt_mark){.kind = BT_MARK_GARBLED, .reception = &sync->reception};
}

/* A short frame is a try, which a long one follows if it fails. Nor do its few tones say much of
 * the carrier's phase. */
static bool read_frame(bt_sync *sync, bt_mark *mark)
{
    bt_reception *reception = &sync->reception;
    const bool is_short = sync->reader != sync->readers;
    bt_payload payload;
    const bool read = bt_demodulator_finish(&sync->reader->demodulator, &payload,
                                            &reception->carrier_offset, &reception->quality) &&
                      fabs(reception->carrier_offset) <
                          (is_short ? BT_MAX_FOUND_OFFSET : BT_MAX_CARRIER_OFFSET) &&
                      bt_frame_decode(&payload, &reception->frame) &&
                      reception->frame.is_short == is_short;
    const double sure_clarity = 56, ample_snr = 100;
    if (is_short)
        reception->quality.wander_rad = 0;
    if (!read &&
        (!is_short || (sync->clarity > sure_clarity && reception->quality.symbol_snr > ample_snr)))
        report_unread(sync, mark);
    return read;
}

static void finish_frame(bt_sync *sync, bt_mark *mark)
{
    bt_reception *reception = &sync->reception;
    const bt_frame *frame = &reception->frame;
    enter(sync, SEARCHING, INT64_MAX);
    if (!read_frame(sync, mark))
        return;
    sync->frame_end = reception->start + bt_frame_samples(&sync->air, frame);
    const bool ours = frame->cell == sync->air.cell || frame->kind == BT_FRAME_UNKNOWN;
    *mark = (bt_mark){.kind = ours ? BT_MARK_FRAME : BT_MARK_FOREIGN, .reception = reception};
    if (!ours || frame->protocol != sync->air.protocol)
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
    sync->turned = SIZE_MAX;
    bt_phase_ramp(sync->rotation, 0, -2 * M_PI * reception->carrier_offset, ROTATION_SAMPLES);
    enter(sync, BEFORE_QUIET, sync->train.quiet);
}

static void search(bt_sync *sync, frame_reader *reader, const bt_complex *in, size_t n)
{
    bt_beacon beacon;
    if (!bt_beacon_search_feed(reader->search, in, n, &beacon))
        return;
    /* A strong frame's own tones can pass for a faint beacon, which may be reported after it. */
    if (reader != sync->reader && beacon.start < sync->frame_end)
        return;
    const double as_long = (double)sync->reader->symbol_samples / (double)reader->symbol_samples;
    if (!(sync->state == SEARCHING && beacon.start >= sync->frame_end) &&
        !(beacon.clarity * fmax(as_long, 1) > sync->clarity / 2))
        return;
    sync->reader = reader;
    sync->clarity = beacon.clarity;
    sync->reception.start = beacon.start;
    bt_demodulator_begin(&reader->demodulator,
                         bt_beacon_search_history(reader->search, beacon.start),
                         beacon.carrier_offset);
    enter(sync, IN_FRAME, beacon.start + (BT_BEACON_SYMBOLS + 1) * reader->symbol_samples);
}

/* After a clear beacon, symbols that are nearly all tone show that the frame goes on, and that
 * nothing else is on the air. Otherwise the frame's length may be a misreading. */
static bool is_alone(const bt_sync *sync)
{
    const frame_reader *reader = sync->reader;
    return sync->state == IN_FRAME && reader->demodulator.is_pure &&
           sync->clarity > (double)(BT_BEACON_SYMBOLS * reader->symbol_samples) / 2;
}

/* A short beacon would be over before a long symbol showed it. So while its search rests, the power
 * is watched in pieces of its length. This is where the next one ends. */
static bt_tick next_glance(const bt_sync *sync)
{
    if (!sync->locked || sync->n_readers == 1 || sync->reader != sync->readers)
        return INT64_MAX;
    const bt_tick piece = BT_BEACON_SYMBOLS * sync->readers[1].symbol_samples;
    return sync->now + piece - (sync->now - sync->reception.start) % piece;
}

static void glance(bt_sync *sync)
{
    const double rise = 1.4; /* a beacon as strong as the frame fills at least half of some piece */
    bt_demodulator *demodulator = &sync->reader->demodulator;
    const bt_tick piece = BT_BEACON_SYMBOLS * sync->readers[1].symbol_samples;
    const double symbol = (double)sync->reader->symbol_samples;
    const double power = demodulator->power_sum / (double)demodulator->count / (symbol * symbol);
    const bt_complex *samples = bt_beacon_search_history(sync->reader->search, sync->now - piece);
    if (!(bt_energy(samples, piece) < rise * power * (double)piece))
        demodulator->is_pure = false;
}

/* The other size's search rests meanwhile. It starts again a little in the past, as its beacon may
 * have begun. */
static void set_lock(bt_sync *sync, bool locked)
{
    if (sync->locked && !locked && sync->n_readers > 1) {
        bt_beacon_search *rested = sync->readers[sync->reader == sync->readers].search;
        const bt_tick since = sync->now - (BT_BEACON_SYMBOLS + 2) * sync->readers[1].symbol_samples;
        bt_beacon_search_restart(rested, since);
        bt_beacon_search_pass(rested, bt_beacon_search_history(sync->reader->search, since),
                              sync->now - since);
    }
    sync->locked = locked;
}

/* Takes samples until there is something to look at. */
static size_t listen(bt_sync *sync, const bt_complex *in, size_t n, bt_mark *mark)
{
    for (size_t i = 0; i < sync->n_readers; i++)
        if (!sync->locked || sync->reader == &sync->readers[i])
            n = BT_MIN(n, bt_beacon_search_room(sync->readers[i].search));
    const bt_tick glance_at = next_glance(sync);
    n = BT_MIN(n, (uint64_t)glance_at - (uint64_t)sync->now);
    sync->now += (bt_tick)n;
    if (sync->locked)
        bt_beacon_search_pass(sync->reader->search, in, n);
    if (sync->now == glance_at)
        glance(sync);
    for (size_t i = 0; i < sync->n_readers && !sync->locked; i++)
        search(sync, &sync->readers[i], in, n);
    frame_reader *reader = sync->reader;
    while (sync->state == IN_FRAME && sync->due <= sync->now) {
        const bt_complex *samples =
            bt_beacon_search_history(reader->search, sync->due - reader->symbol_samples);
        sync->due += reader->symbol_samples;
        if (bt_demodulator_take(&reader->demodulator, samples))
            finish_frame(sync, mark);
    }
    set_lock(sync, is_alone(sync));
    return n;
}

/* Each sample's phase comes from its time alone, never from a rotator that was carried along. */
static void remove_offsets(bt_sync *sync, size_t elapsed, bt_complex dc, const bt_complex *in,
                           bt_complex *out, size_t n)
{
    while (n > 0) {
        const size_t within = elapsed % ROTATION_SAMPLES;
        const size_t count = BT_MIN(n, ROTATION_SAMPLES - within);
        if (sync->turned != elapsed - within) {
            sync->turned = elapsed - within;
            sync->turn = bt_phasor(-2 * M_PI * sync->reception.carrier_offset * sync->turned);
        }
        bt_complex cleaned[ROTATION_SAMPLES];
        const bt_spurs *spurs = &sync->reader->demodulator.spurs;
        if (spurs->count > 0)
            bt_spurs_remove(spurs, sync->train.start + (bt_tick)elapsed - sync->reception.start,
                            memcpy(cleaned, in, count * sizeof *in), count);
        bt_derotate(out, spurs->count > 0 ? cleaned : in, sync->rotation + within, count, dc,
                    sync->turn);
        in += count, out += count, elapsed += count, n -= count;
    }
}

/* The samples between its windows pass as they are. */
static void clean_batch(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n)
{
    const bt_complex dc = (bt_complex)(sync->quiet_sum / sync->air.symbol_samples);
    const size_t window = sync->train.window, period = sync->train.period;
    const size_t elapsed = sync->now - sync->train.start;
    size_t within = (sync->now - sync->batch_start) % period;
    for (size_t done = 0, count = 0; done < n; done += count) {
        count = BT_MIN(n - done, (within < window ? window : period) - within);
        if (within < window)
            remove_offsets(sync, elapsed + done, dc, in + done, out + done, count);
        else
            memcpy(out + done, in + done, count * sizeof *out);
        within = within + count < period ? within + count : 0;
    }
}

static void clean_quiet(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n)
{
    memcpy(out, in, n * sizeof *out);
    bt_spurs_remove(&sync->reader->demodulator.spurs, sync->now - sync->reception.start, out, n);
    double complex sum = sync->quiet_sum;
    for (size_t i = 0; i < n; i++)
        sum += out[i];
    sync->quiet_sum = sum;
}

/* Through the pauses, so that their phases are known when the slots come. */
static void follow_spurs(bt_sync *sync, const bt_complex *in, size_t n)
{
    const bt_slot_train *train = &sync->train;
    const size_t symbol = sync->reader->symbol_samples;
    const bool between_batches = sync->state == BEFORE_BATCH && sync->slot > 0;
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
            bt_spurs_follow(&sync->reader->demodulator.spurs,
                            at - (bt_tick)symbol - sync->reception.start, sync->silence, 0, 0);
    }
}

static void next_window(bt_sync *sync, bt_mark *mark)
{
    const bt_slot_train *train = &sync->train;
    if (sync->state == BEFORE_QUIET) {
        *mark = (bt_mark){.kind = BT_MARK_QUIET, .samples = sync->air.symbol_samples};
        enter(sync, IN_QUIET, sync->now + sync->air.symbol_samples);
    } else if (sync->state == BEFORE_BATCH) {
        const unsigned slots = BT_MIN(train->slots - sync->slot, train->batch_slots);
        *mark = (bt_mark){BT_MARK_SLOT, train->window, slots, .period = train->period};
        sync->slot += slots;
        sync->batch_start = sync->now;
        enter(sync, IN_BATCH, sync->now + (bt_tick)bt_mark_span(mark));
    } else if (sync->slot < train->slots) {
        enter(sync, BEFORE_BATCH, bt_slot_window(train, sync->slot));
    } else if (sync->state == IN_BATCH) {
        /* What is left of a near user's pilot would hide a far user's beacon. */
        enter(sync, AFTER_SLOTS, bt_slots_end(train) + PILOT_TAIL_SAMPLES);
    } else {
        bt_sync_restart(sync, sync->now);
    }
}

static size_t until_due(const bt_sync *sync, size_t n)
{
    return BT_MIN(n, (uint64_t)sync->due - (uint64_t)sync->now);
}

size_t bt_sync_process(bt_sync *sync, const bt_complex *in, bt_complex *out, size_t n,
                       bt_mark *mark)
{
    *mark = (bt_mark){.kind = BT_MARK_NONE};
    size_t heard = 0;
    while (heard < n && mark->kind == BT_MARK_NONE &&
           (sync->state == SEARCHING || sync->state == IN_FRAME))
        heard += listen(sync, in + heard, until_due(sync, n - heard), mark);
    if (heard > 0) {
        memcpy(out, in, heard * sizeof *out);
        return heard;
    }
    n = until_due(sync, n);
    if (sync->state == IN_QUIET)
        clean_quiet(sync, in, out, n);
    else if (sync->state == IN_BATCH)
        clean_batch(sync, in, out, n);
    else
        memcpy(out, in, n * sizeof *out);
    if (sync->reader->demodulator.spurs.count > 0)
        follow_spurs(sync, in, n);
    sync->now += (bt_tick)n;
    if (sync->now == sync->due)
        next_window(sync, mark);
    return n;
}
