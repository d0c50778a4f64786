#include "air/demodulator.h"

#include "air/waveform.h"
#include "base/vector.h"

#include <stdlib.h>

bool bt_demodulator_init(bt_demodulator *demodulator, const bt_air *air, bt_error *error)
{
    *demodulator =
        (bt_demodulator){.derotation = bt_allocate(air->symbol_samples, sizeof(bt_complex), error)};
    for (unsigned byte = 0; byte < BT_TONES; byte++)
        demodulator->bins[byte] = bt_tone_bin(air, byte);
    return demodulator->derotation && bt_fft_init(&demodulator->fft, air->symbol_samples, error);
}

void bt_demodulator_free(bt_demodulator *demodulator)
{
    bt_fft_free(&demodulator->fft);
    free(demodulator->derotation);
}

void bt_demodulator_begin(bt_demodulator *demodulator, double carrier_offset)
{
    bt_phase_ramp(demodulator->derotation, 0, -2 * M_PI * carrier_offset, demodulator->fft.size);
    demodulator->carrier_offset = carrier_offset;
    demodulator->count = demodulator->weakest = 0;
    demodulator->weakest_power = INFINITY;
    demodulator->offset_sum = demodulator->power_sum = 0;
}

bool bt_demodulator_take(bt_demodulator *demodulator, const bt_complex *samples)
{
    const bt_fft *fft = &demodulator->fft;
    bt_multiply_without_mean(fft->time, samples, demodulator->derotation, fft->size);
    bt_fft_forward(fft);

    float powers[BT_TONES];
    for (unsigned byte = 0; byte < BT_TONES; byte++)
        powers[byte] = bt_power(fft->frequency[demodulator->bins[byte]]);
    const size_t byte = bt_argmax(powers, BT_TONES);
    if (powers[byte] < demodulator->weakest_power) {
        demodulator->weakest_power = powers[byte];
        demodulator->weakest = demodulator->count;
    }
    /* A tone d bins too high leaks d and -d times its value into its neighbours. */
    const bt_complex *tone = &fft->frequency[demodulator->bins[byte]];
    demodulator->offset_sum += crealf((tone[-1] - tone[1]) * conjf(tone[0])) / 2;
    demodulator->power_sum += powers[byte];

    demodulator->symbols[demodulator->count++] = byte;
    return demodulator->count == bt_packet_symbols_from_first(demodulator->symbols[0]);
}

bool bt_demodulator_finish(const bt_demodulator *demodulator, bt_payload *payload,
                           double *carrier_offset)
{
    *carrier_offset = demodulator->carrier_offset +
                      demodulator->offset_sum / demodulator->power_sum / demodulator->fft.size;
    return isfinite(*carrier_offset) &&
           bt_packet_decode(demodulator->symbols, demodulator->weakest, payload);
}
