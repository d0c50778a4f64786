/* The three signals on the air: the beacon's chirps, a frame's tones and the slots' pilot. */
#ifndef BT_WAVEFORM_H
#define BT_WAVEFORM_H

#include "phy/air.h"

/* Each chirp sweeps this share of the sample rate. */
#define BT_CHIRP_BANDWIDTH 0.5

enum { BT_BEACON_SYMBOLS = 4 };

static inline size_t bt_chirp_samples(const bt_air *air)
{
    return 2 * (size_t)air->symbol_samples;
}

/* The up-chirp, then its conjugate. */
static inline size_t bt_beacon_samples(const bt_air *air)
{
    return 2 * bt_chirp_samples(air);
}

void bt_beacon_waveform(const bt_air *air, bt_complex *beacon);

/* The tones fill half the band, so a symbol of under 512 samples holds less than a byte. */
static inline unsigned bt_symbol_bits(size_t symbol_samples)
{
    return BT_MIN(bt_log2(symbol_samples) - 1, 8);
}

/* The FFT bin of the tone that stands for a symbol. No carrier offset in range brings one to DC. */
size_t bt_tone_bin(size_t symbol_samples, unsigned symbol);

/* The pilot repeats, so that a slot needs no exact timing. Narrowband, it is a tone. Wideband, its
 * copies at each multiple of BT_TAP_SAMPLES are orthogonal, and tell echoes apart. */
enum { BT_TAP_SAMPLES = 2, BT_MAX_ECHO_SAMPLES = 254 };
size_t bt_pilot_taps(const bt_air *air);
size_t bt_pilot_period(const bt_air *air);

/* n samples, from the start of a period, at unit mean power. */
void bt_pilot(const bt_air *air, bt_complex *pilot, size_t n);

#endif
