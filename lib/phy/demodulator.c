#include "phy/demodulator.h"

#include "base/vector.h"
#include "phy/waveform.h"

#include <string.h>

bool bt_demodulator_init(bt_demodulator *demodulator, void *owner, const bt_air *air,
                         bt_error *error)
{
    const size_t n = air->symbol_samples;
    *demodulator = (bt_demodulator){.derotation = bt_part(owner, n, sizeof(bt_complex), error),
                                    .cleaned = bt_part(owner, n, sizeof(bt_complex), error)};
    for (unsigned byte = 0; byte < BT_TONES; byte++)
        demodulator->bins[byte] = bt_tone_bin(air, byte);
    return demodulator->derotation && demodulator->cleaned &&
           bt_spurs_init(&demodulator->spurs, owner, n, error) &&
           bt_fft_init(&demodulator->fft, owner, n, error);
}

void bt_demodulator_begin(bt_demodulator *demodulator, const bt_complex *beacon,
                          double carrier_offset)
{
    bt_phase_ramp(demodulator->derotation, 0, -2 * M_PI * carrier_offset, demodulator->fft.size);
    bt_spurs_find(&demodulator->spurs, &demodulator->fft, beacon, demodulator->derotation,
                  carrier_offset);
    demodulator->carrier_offset = carrier_offset;
    demodulator->count = 0;
    demodulator->power_sum = 0;
}

static uint8_t read_symbol(const bt_demodulator *demodulator, bt_symbol_reading *reading)
{
    const bt_complex *spectrum = demodulator->fft.frequency;
    float powers[BT_TONES];
    for (unsigned byte = 0; byte < BT_TONES; byte++)
        powers[byte] = bt_power(spectrum[demodulator->bins[byte]]);
    const size_t byte = bt_argmax(powers, BT_TONES);
    /* A tone d bins too high leaks d and -d times its value into its neighbours. */
    const bt_complex *tone = &spectrum[demodulator->bins[byte]];
    *reading = (bt_symbol_reading){.power = powers[byte],
                                   .offset = crealf((tone[-1] - tone[1]) * conjf(tone[0])) / 2};
    /* The noise is taken from the other side of the carrier, where the tone leaks least. */
    const float *far = powers + (byte < BT_TONES / 2 ? BT_TONES / 2 : 0);
    for (size_t i = 0; i < BT_TONES / 2; i++)
        reading->noise += far[i] * (2.0F / BT_TONES);
    powers[byte] = 0;
    reading->runner_up = bt_argmax(powers, BT_TONES);
    reading->runner_up_power = powers[reading->runner_up];
    return byte;
}

static void follow_spurs(bt_demodulator *demodulator, bt_tick time, const bt_complex *samples,
                         size_t bin)
{
    const size_t n = demodulator->fft.size;
    const bt_complex tone = demodulator->fft.frequency[bin] / (float)n;
    const double frequency = (double)bin / (double)n + demodulator->carrier_offset;
    bt_complex *rest = demodulator->cleaned;
    bt_phase_ramp(rest, 0, 2 * M_PI * frequency, n);
    for (size_t i = 0; i < n; i++)
        rest[i] = samples[i] - tone * rest[i];
    bt_spurs_follow(&demodulator->spurs, time, rest, bt_power(tone), frequency);
}

bool bt_demodulator_take(bt_demodulator *demodulator, const bt_complex *samples)
{
    const bt_fft *fft = &demodulator->fft;
    const size_t beacon_symbols = 4;
    const bt_tick time = (bt_tick)((beacon_symbols + demodulator->count) * fft->size);
    const bt_complex *cleaned = samples;
    if (demodulator->spurs.count > 0) {
        cleaned = memcpy(demodulator->cleaned, samples, fft->size * sizeof *samples);
        bt_spurs_remove(&demodulator->spurs, time, demodulator->cleaned, fft->size);
    }
    bt_multiply_without_mean(fft->time, cleaned, demodulator->derotation, fft->size);
    bt_fft_forward(fft);

    bt_symbol_reading *reading = &demodulator->readings[demodulator->count];
    const uint8_t byte = read_symbol(demodulator, reading);
    if (demodulator->spurs.count > 0)
        follow_spurs(demodulator, time, samples, demodulator->bins[byte]);
    demodulator->power_sum += reading->power;
    demodulator->symbols[demodulator->count++] = byte;
    return demodulator->count == bt_symbol_count_from_first(demodulator->symbols[0]);
}

/* Phase noise throws a tone into the next bin, where it was then a close second. The length is
 * past doubting, as the frame was cut by it. */
static size_t list_doubts(const bt_demodulator *demodulator, bt_doubt doubts[BT_MAX_DOUBTS])
{
    const float least_share = 0.1F;
    float shares[BT_MAX_FRAME_SYMBOLS] = {0};
    for (size_t i = 1; i < demodulator->count; i++)
        shares[i] = demodulator->readings[i].runner_up_power / demodulator->readings[i].power;
    size_t count = 0;
    for (; count < BT_MAX_DOUBTS; count++) {
        const size_t place = bt_argmax(shares, demodulator->count);
        if (!(shares[place] > least_share))
            break;
        doubts[count] = (bt_doubt){place, demodulator->readings[place].runner_up};
        shares[place] = 0;
    }
    return count;
}

static bool decode(const bt_demodulator *demodulator, bt_payload *payload)
{
    size_t weakest = 0;
    for (size_t i = 1; i < demodulator->count; i++)
        weakest =
            demodulator->readings[i].power < demodulator->readings[weakest].power ? i : weakest;
    bt_doubt doubts[BT_MAX_DOUBTS];
    return bt_symbols_decode(demodulator->symbols, weakest, payload) ||
           bt_symbols_decode_doubtful(demodulator->symbols, doubts,
                                      list_doubts(demodulator, doubts), payload);
}

/* From the first `count` symbols, each weighted by its power. */
static void judge(const bt_demodulator *demodulator, size_t count, double *carrier_offset,
                  bt_frame_quality *quality)
{
    const double n = (double)demodulator->fft.size;
    double power = 0;
    double noise = 0;
    double offset = 0;
    double squared_offset = 0;
    for (const bt_symbol_reading *each = demodulator->readings;
         each < demodulator->readings + count; each++) {
        power += each->power;
        noise += each->noise;
        offset += each->offset;
        squared_offset += (double)each->offset * each->offset / fmax(each->power, 1e-30);
    }
    offset /= power;
    *carrier_offset = demodulator->carrier_offset + offset / n;

    /* In square bins. A random walk of 1 rad a symbol gives 1.5 / (2 pi)^2. */
    const double scatter = squared_offset / power - offset * offset;
    const double from_noise = noise / power / 4;
    const double wander =
        scatter > 4 * from_noise ? 2 * M_PI * sqrt((scatter - from_noise) / 1.5) : 0;
    const double offset_error = sqrt(fmax(scatter, from_noise) / (double)count);
    const double symbols = 1 / fmax(fmax(wander * wander, 2 * M_PI * offset_error), 1e-6);
    *quality = (bt_frame_quality){fmin(power / noise, 1e12), wander, n * symbols};
}

bool bt_demodulator_finish(const bt_demodulator *demodulator, bt_payload *payload,
                           double *carrier_offset, bt_frame_quality *quality)
{
    const bool read = decode(demodulator, payload);
    /* A misread length may have run past the frame's end. */
    judge(demodulator, read ? demodulator->count : bt_symbol_count(BT_MIN_PAYLOAD_BYTES),
          carrier_offset, quality);
    if (isfinite(*carrier_offset))
        return read;
    *carrier_offset = 0;
    *quality = (bt_frame_quality){0};
    return false;
}
