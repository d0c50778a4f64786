#include "phy/waveform.h"

#include "base/vector.h"

enum { TONE_PERIOD = 8, TONE_GRID = 512, TONE_GAP = TONE_GRID / 16 };

void bt_beacon_waveform(const bt_air *air, bt_complex *beacon)
{
    const size_t length = bt_chirp_samples(air);
    for (size_t n = 0; n < length; n++) {
        const double from_middle = n - length / 2.0;
        beacon[n] = bt_phasor(M_PI * BT_CHIRP_BANDWIDTH * from_middle * from_middle / length);
        beacon[length + n] = conjf(beacon[n]);
    }
}

size_t bt_tone_bin(const bt_air *air, unsigned byte)
{
    const size_t place = byte < 128 ? TONE_GAP + byte : TONE_GRID - TONE_GAP - (byte - 128);
    return place * (air->symbol_samples / TONE_GRID);
}

size_t bt_pilot_taps(const bt_air *air)
{
    /* An even count, whose period is longer than the echoes. */
    return air->echo_samples ? 2 * (air->echo_samples / (2 * BT_TAP_SAMPLES) + 1) : 1;
}

size_t bt_pilot_period(const bt_air *air)
{
    return air->echo_samples ? BT_TAP_SAMPLES * bt_pilot_taps(air) : TONE_PERIOD;
}

/* Equal tones across the middle half of the band, with Zadoff-Chu phases for a low peak. */
static bt_complex wideband_sample(size_t tones, size_t period, size_t n)
{
    double complex sum = 0;
    for (size_t tone = 0; tone < tones; tone++) {
        const double cycles = (tone - tones / 2.0) * n / period;
        sum += cexp(I * M_PI * (2 * cycles + (double)(tone * tone) / tones));
    }
    return (bt_complex)(sum / sqrt(tones));
}

void bt_pilot(const bt_air *air, bt_complex *pilot, size_t n)
{
    const size_t period = bt_pilot_period(air);
    for (size_t i = 0; i < n; i++) {
        if (i >= period)
            pilot[i] = pilot[i - period];
        else if (air->echo_samples)
            pilot[i] = wideband_sample(bt_pilot_taps(air), period, i);
        else
            pilot[i] = bt_phasor(2 * M_PI * i / TONE_PERIOD);
    }
}
