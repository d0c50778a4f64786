#include "protocol/burst.h"

#include "base/vector.h"
#include "phy/waveform.h"
#include "protocol/protocol.h"

#include <string.h>

enum { PILOT_SAMPLES = 1024 }; /* several of the longest period */

struct bt_burst_maker {
    bt_air air;
    /* These three are at the amplitude that is sent. */
    bt_complex *beacons[2]; /* of long frames, and of short ones */
    bt_complex *circle;     /* one turn in a long symbol's length: every tone steps through it */
    bt_complex *pilot;
    bool is_short;
    size_t symbol_samples;
    size_t tone_bins[BT_MAX_FRAME_SYMBOLS];
    size_t frame_end; /* these three count from the start of the signal */
    size_t pilot_start;
    size_t pilot_end;
};

static bool make_beacon(bt_burst_maker *maker, bool is_short, bt_error *error)
{
    const bt_air air = bt_air_for_frames(&maker->air, is_short);
    bt_complex *beacon = bt_part(maker, bt_beacon_samples(&air), sizeof *beacon, error);
    if (beacon) {
        bt_protocol_at(air.protocol)->beacon(&air, beacon);
        bt_scale(beacon, air.amplitude, bt_beacon_samples(&air));
    }
    maker->beacons[is_short] = beacon;
    return beacon;
}

/* A frame's own bytes say whether it is short. */
static void load_frame(bt_burst_maker *maker, const bt_payload *payload)
{
    const bt_air *air = &maker->air;
    bt_frame frame;
    maker->is_short = air->short_samples && bt_frame_decode(payload, &frame) && frame.is_short;
    const size_t length = maker->is_short ? air->short_samples : air->symbol_samples;
    uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
    const size_t count = bt_symbols_encode(payload, bt_symbol_bits(length), symbols);
    for (size_t i = 0; i < count; i++)
        maker->tone_bins[i] = bt_tone_bin(length, symbols[i]) * (air->symbol_samples / length);
    maker->symbol_samples = length;
    maker->frame_end = (BT_BEACON_SYMBOLS + count) * length;
}

bt_burst_maker *bt_burst_maker_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_burst_maker *maker = bt_allocate(1, sizeof *maker, error);
    if (!maker)
        return NULL;
    maker->air = *air;
    maker->circle = bt_part(maker, air->symbol_samples, sizeof(bt_complex), error);
    maker->pilot = bt_part(maker, PILOT_SAMPLES, sizeof(bt_complex), error);
    if (!maker->circle || !maker->pilot || !make_beacon(maker, false, error) ||
        (air->short_samples && !make_beacon(maker, true, error)))
        return NULL;
    bt_phase_ramp(maker->circle, 0, 2 * M_PI / air->symbol_samples, air->symbol_samples);
    bt_pilot(air, maker->pilot, PILOT_SAMPLES);
    bt_scale(maker->circle, air->amplitude, air->symbol_samples);
    bt_scale(maker->pilot, air->amplitude, PILOT_SAMPLES);
    return bt_keep(&maker);
}

size_t bt_burst_maker_load(bt_burst_maker *maker, const bt_burst *burst)
{
    maker->frame_end = 0;
    if (burst->frame.size > 0)
        load_frame(maker, &burst->frame);
    maker->pilot_start = maker->frame_end + burst->quiet_samples;
    maker->pilot_end = maker->pilot_start + burst->pilot_samples;
    return maker->pilot_end + 2 * BT_BURST_PADDING;
}

/* Each of these writes up to n samples from `at`, and returns how many. */
static size_t write_tone(const bt_burst_maker *maker, size_t at, size_t n, bt_complex *out)
{
    const size_t symbol = maker->symbol_samples, turn = maker->air.symbol_samples;
    const size_t bin = maker->tone_bins[at / symbol - BT_BEACON_SYMBOLS];
    n = BT_MIN(n, symbol - at % symbol);
    for (size_t i = 0; i < n; i++)
        memcpy(out + i, maker->circle + (bin * (at + i) & (turn - 1)), sizeof *out);
    return n;
}

static size_t write_copy(const bt_complex *from, size_t available, size_t n, bt_complex *out)
{
    memcpy(out, from, BT_MIN(n, available) * sizeof *out);
    return BT_MIN(n, available);
}

static size_t write_silence(size_t available, size_t n, bt_complex *out)
{
    memset(out, 0, BT_MIN(n, available) * sizeof *out);
    return BT_MIN(n, available);
}

static size_t write_signal(const bt_burst_maker *maker, size_t at, size_t n, bt_complex *out)
{
    const size_t beacon = BT_BEACON_SYMBOLS * maker->symbol_samples;
    if (at < maker->frame_end)
        return at < beacon ? write_copy(maker->beacons[maker->is_short] + at, beacon - at, n, out)
                           : write_tone(maker, at, n, out);
    if (at < maker->pilot_start)
        return write_silence(maker->pilot_start - at, n, out);
    if (at >= maker->pilot_end)
        return write_silence(n, n, out);
    const size_t phase = (at - maker->pilot_start) % bt_pilot_period(&maker->air);
    return write_copy(maker->pilot + phase, BT_MIN(PILOT_SAMPLES - phase, maker->pilot_end - at), n,
                      out);
}

void bt_burst_maker_write(const bt_burst_maker *maker, size_t offset, size_t n, bt_complex *out)
{
    for (size_t count = 0; n > 0; offset += count, out += count, n -= count)
        count = offset < BT_BURST_PADDING ? write_silence(BT_BURST_PADDING - offset, n, out)
                                          : write_signal(maker, offset - BT_BURST_PADDING, n, out);
}
