#include "phy/waveform.h"

#include "base/vector/samples.h"

void bt_beacon_waveform(const bt_air *air, bt_complex *beacon)
{
    const size_t length = bt_chirp_samples(air);
    for (size_t n = 0; n < length; n++) {
        const double from_middle = n - length / 2.0;
        beacon[n] = bt_phasor(M_PI * BT_CHIRP_BANDWIDTH * from_middle * from_middle / length);
        beacon[length + n] = conjf(beacon[n]);
    }
}

size_t bt_tone_bin(size_t symbol_samples, unsigned symbol)
{
    const size_t grid = (size_t)2 << bt_symbol_bits(symbol_samples);
    const size_t each_side = grid / 4;
    /* Wide bins need more room from DC. */
    const size_t gap = grid < 512 ? grid / 8 : grid / 16;
    const size_t place = symbol < each_side ? gap + symbol : grid - gap - (symbol - each_side);
    return place * (symbol_samples / grid);
}

size_t bt_pilot_taps(const bt_air *air)
{
    /* An even count, whose period is longer than the echoes. */
    return air->echo_samples ? 2 * (air->echo_samples / (2 * BT_TAP_SAMPLES) + 1) : 1;
}

size_t bt_pilot_period(const bt_air *air)
{
    return air->echo_samples ? BT_TAP_SAMPLES * bt_pilot_taps(air) : BT_TONE_PERIOD;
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
            pilot[i] = bt_phasor(2 * M_PI * i / BT_TONE_PERIOD);
    }
}
