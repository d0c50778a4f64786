#include "protocol/burst.h"

#include "base/vector.h"
#include "phy/waveform.h"
#include "protocol/protocol.h"

#include <string.h>

enum { PILOT_SAMPLES = 1024 }; /* several of the longest period */

struct bt_burst_maker {
    bt_air air;
    /* These three are at the amplitude that is sent. */
    bt_complex *beacon;
    bt_complex *circle; /* one turn in a symbol's length: every tone steps through it */
    bt_complex *pilot;
    size_t tone_bins[BT_MAX_FRAME_SYMBOLS];
    size_t frame_end; /* these three count from the start of the signal */
    size_t pilot_start;
    size_t pilot_end;
};

bt_burst_maker *bt_burst_maker_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_burst_maker *maker = bt_allocate(1, sizeof *maker, error);
    if (!maker)
        return NULL;
    maker->air = *air;
    maker->beacon = bt_part(maker, bt_beacon_samples(air), sizeof(bt_complex), error);
    maker->circle = bt_part(maker, air->symbol_samples, sizeof(bt_complex), error);
    maker->pilot = bt_part(maker, PILOT_SAMPLES, sizeof(bt_complex), error);
    if (!maker->beacon || !maker->circle || !maker->pilot)
        return NULL;
    bt_protocol_at(air->protocol)->beacon(air, maker->beacon);
    bt_phase_ramp(maker->circle, 0, 2 * M_PI / air->symbol_samples, air->symbol_samples);
    bt_pilot(air, maker->pilot, PILOT_SAMPLES);
    bt_scale(maker->beacon, air->amplitude, bt_beacon_samples(air));
    bt_scale(maker->circle, air->amplitude, air->symbol_samples);
    bt_scale(maker->pilot, air->amplitude, PILOT_SAMPLES);
    return bt_keep(&maker);
}

size_t bt_burst_maker_load(bt_burst_maker *maker, const bt_burst *burst)
{
    maker->frame_end = 0;
    if (burst->frame.size > 0) {
        uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
        const size_t count = bt_symbols_encode(&burst->frame, symbols);
        for (size_t i = 0; i < count; i++)
            maker->tone_bins[i] = bt_tone_bin(&maker->air, symbols[i]);
        maker->frame_end = bt_beacon_samples(&maker->air) + count * maker->air.symbol_samples;
    }
    maker->pilot_start = maker->frame_end + burst->quiet_samples;
    maker->pilot_end = maker->pilot_start + burst->pilot_samples;
    return maker->pilot_end + 2 * BT_BURST_PADDING;
}

/* Each of these writes up to n samples from `at`, and returns how many. */
static size_t write_tone(const bt_burst_maker *maker, size_t at, size_t n, bt_complex *out)
{
    const size_t symbol = maker->air.symbol_samples;
    const size_t bin = maker->tone_bins[(at - bt_beacon_samples(&maker->air)) / symbol];
    n = BT_MIN(n, symbol - at % symbol);
    for (size_t i = 0; i < n; i++)
        memcpy(out + i, maker->circle + (bin * (at + i) & (symbol - 1)), sizeof *out);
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
    const size_t beacon = bt_beacon_samples(&maker->air);
    if (at < maker->frame_end)
        return at < beacon ? write_copy(maker->beacon + at, beacon - at, n, out)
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
