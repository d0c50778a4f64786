#include "air/burst.h"

#include "air/waveform.h"
#include "base/vector.h"

#include <stdlib.h>

struct bt_burst_maker {
    bt_air air;
    bt_complex *chirp;
    bt_complex *circle; /* one turn in a symbol's length: every tone steps through it */
    bt_complex *pilot;  /* one period */
    size_t tone_bins[BT_MAX_PACKET_SYMBOLS];
    size_t frame_end; /* these three count from the start of the signal */
    size_t pilot_start;
    size_t pilot_end;
};

bt_burst_maker *bt_burst_maker_create(const bt_air *air, bt_error *error)
{
    bt_burst_maker *maker = bt_allocate(1, sizeof *maker, error);
    if (!maker)
        return NULL;
    maker->air = *air;
    maker->chirp = bt_allocate(bt_chirp_samples(air), sizeof(bt_complex), error);
    maker->circle = bt_allocate(air->symbol_samples, sizeof(bt_complex), error);
    maker->pilot = bt_allocate(bt_pilot_period(air), sizeof(bt_complex), error);
    if (!maker->chirp || !maker->circle || !maker->pilot) {
        bt_burst_maker_destroy(maker);
        return NULL;
    }
    bt_up_chirp(air, maker->chirp);
    bt_phase_ramp(maker->circle, 0, 2 * M_PI / air->symbol_samples, air->symbol_samples);
    bt_pilot(air, maker->pilot, bt_pilot_period(air));
    return maker;
}

void bt_burst_maker_destroy(bt_burst_maker *maker)
{
    if (!maker)
        return;
    free(maker->chirp);
    free(maker->circle);
    free(maker->pilot);
    free(maker);
}

size_t bt_burst_maker_load(bt_burst_maker *maker, const bt_burst *burst)
{
    maker->frame_end = 0;
    if (burst->frame.size > 0) {
        uint8_t symbols[BT_MAX_PACKET_SYMBOLS];
        const size_t count = bt_packet_encode(&burst->frame, symbols);
        for (size_t i = 0; i < count; i++)
            maker->tone_bins[i] = bt_tone_bin(&maker->air, symbols[i]);
        maker->frame_end = bt_beacon_samples(&maker->air) + count * maker->air.symbol_samples;
    }
    maker->pilot_start = maker->frame_end + burst->quiet_samples;
    maker->pilot_end = maker->pilot_start + burst->pilot_samples;
    return maker->pilot_end + 2 * BT_BURST_PADDING;
}

static bt_complex frame_sample(const bt_burst_maker *maker, size_t at)
{
    const size_t chirp = bt_chirp_samples(&maker->air);
    const size_t symbol = maker->air.symbol_samples;
    if (at < chirp)
        return maker->chirp[at];
    if (at < 2 * chirp)
        return conjf(maker->chirp[at - chirp]);
    const size_t bin = maker->tone_bins[(at - 2 * chirp) >> bt_log2(symbol)];
    return maker->circle[bin * at & (symbol - 1)];
}

void bt_burst_maker_write(const bt_burst_maker *maker, size_t offset, size_t n, bt_complex *out)
{
    const size_t period = bt_pilot_period(&maker->air);
    for (size_t i = 0; i < n; i++) {
        const size_t at = offset + i - BT_BURST_PADDING; /* wraps to a huge value in the padding */
        bt_complex sample = 0;
        if (at < maker->frame_end)
            sample = frame_sample(maker, at);
        else if (at >= maker->pilot_start && at < maker->pilot_end)
            sample = maker->pilot[(at - maker->pilot_start) % period];
        out[i] = maker->air.amplitude * sample;
    }
}
