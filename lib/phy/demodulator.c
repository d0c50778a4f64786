#include "phy/demodulator.h"

#include "base/vector.h"
#include "phy/waveform.h"

#include <string.h>

/* Of a symbol's power. The rest could not hold a beacon as strong as the frame. */
static const double pure_share = 0.9;

/* The upper half of the symbols fall in frequency. This is its own inverse. */
static unsigned place_of_symbol(unsigned symbol, unsigned bits)
{
    const unsigned half = 1U << (bits - 1);
    return symbol < half ? symbol : 3 * half - 1 - symbol;
}

bool bt_demodulator_init(bt_demodulator *demodulator, void *owner, const bt_air *air,
                         bt_error *error)
{
    const size_t n = air->symbol_samples;
    const unsigned bits = bt_symbol_bits(n);
    const size_t tone_spacing = n >> (bits + 1);
    const size_t spread = air->coherence_samples ? n / 2 / air->coherence_samples : 0;
    *demodulator = (bt_demodulator){bits, BT_MIN(spread, (tone_spacing - 1) / 2),
                                    .derotation = bt_part(owner, n, sizeof(bt_complex), error),
                                    .cleaned = bt_part(owner, n, sizeof(bt_complex), error)};
    for (unsigned symbol = 0; symbol < 1U << bits; symbol++)
        demodulator->bins[place_of_symbol(symbol, bits)] = bt_tone_bin(n, symbol);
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
    demodulator->is_pure = false;
}

/* Adding the powers of the bins that a tone spreads over is to add those of shorter pieces of it.
 */
static float tone_power(const bt_complex *tone, size_t spread)
{
    float power = bt_power(*tone);
    for (size_t step = 1; step <= spread; step++)
        power += bt_power(*(tone - step)) + bt_power(tone[step]);
    return power;
}

static void measure_tones(const bt_demodulator *demodulator, float *powers)
{
    const bt_complex *spectrum = demodulator->fft.frequency;
    const uint32_t *bins = demodulator->bins;
    const size_t half = (size_t)1 << (demodulator->bits - 1);
    if (bins[1] == bins[0] + 1) {
        bt_powers(powers, spectrum + bins[0], half);
        bt_powers(powers + half, spectrum + bins[half], half);
        return;
    }
    for (size_t place = 0; place < 2 * half; place++)
        powers[place] = tone_power(spectrum + bins[place], demodulator->spread);
}

/* Returns the place of the strongest tone. */
static size_t read_symbol(const bt_demodulator *demodulator, bt_symbol_reading *reading)
{
    const size_t tones = (size_t)1 << demodulator->bits;
    float powers[BT_TONES];
    measure_tones(demodulator, powers);
    const size_t place = bt_argmax(powers, tones);
    /* A tone d bins too high leaks d and -d times its value into its neighbours. */
    const bt_complex *tone = &demodulator->fft.frequency[demodulator->bins[place]];
    *reading = (bt_symbol_reading){.power = powers[place],
                                   .offset = crealf((tone[-1] - tone[1]) * conjf(tone[0])) / 2};
    /* The noise is taken from the other side of the carrier, where the tone leaks least. */
    reading->noise = bt_sum_real(powers + (place < tones / 2 ? tones / 2 : 0), tones / 2) *
                     (2.0F / (float)(tones * (2 * demodulator->spread + 1)));
    powers[place] = 0;
    const size_t second = bt_argmax(powers, tones);
    reading->runner_up = place_of_symbol(second, demodulator->bits);
    reading->runner_up_power = powers[second];
    return place;
}

/* Those that hold the length. */
static size_t opening_symbols(const bt_demodulator *demodulator)
{
    return demodulator->bits < 8 ? 2 : 1;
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
    const bt_tick time = (bt_tick)((BT_BEACON_SYMBOLS + demodulator->count) * fft->size);
    const bt_complex *cleaned = samples;
    if (demodulator->spurs.count > 0) {
        cleaned = memcpy(demodulator->cleaned, samples, fft->size * sizeof *samples);
        bt_spurs_remove(&demodulator->spurs, time, demodulator->cleaned, fft->size);
    }
    bt_multiply_without_mean(fft->time, cleaned, demodulator->derotation, fft->size);
    bt_fft_forward(fft);

    bt_symbol_reading *reading = &demodulator->readings[demodulator->count];
    const size_t place = read_symbol(demodulator, reading);
    if (demodulator->spurs.count > 0)
        follow_spurs(demodulator, time, samples, demodulator->bins[place]);
    demodulator->power_sum += reading->power;
    demodulator->is_pure = (demodulator->is_pure || demodulator->count == 0) &&
                           reading->power > pure_share * bt_energy(fft->frequency, fft->size);
    demodulator->symbols[demodulator->count++] = place_of_symbol(place, demodulator->bits);
    return demodulator->count > opening_symbols(demodulator) &&
           demodulator->count ==
               bt_symbol_count_from_first(demodulator->symbols, demodulator->bits);
}

/* Phase noise throws a tone into the next bin, where it was then a close second. The length is
 * past doubting, as the frame was cut by it. */
static size_t list_doubts(const bt_demodulator *demodulator, bt_doubt doubts[BT_MAX_DOUBTS])
{
    const float least_share = 0.1F;
    float shares[BT_MAX_FRAME_SYMBOLS] = {0};
    for (size_t i = opening_symbols(demodulator); i < demodulator->count; i++)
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
    return bt_symbols_decode(demodulator->symbols, demodulator->bits, weakest, payload) ||
           bt_symbols_decode_doubtful(demodulator->symbols, demodulator->bits, doubts,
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
    /* Twice the usual error: a few symbols give only a rough idea of their own scatter. */
    const double offset_error = 2 * sqrt(fmax(scatter, from_noise) / (double)count);
    const double symbols = 1 / fmax(fmax(wander * wander, 2 * M_PI * offset_error), 1e-6);
    *quality = (bt_frame_quality){fmin(power / noise, 1e12), wander, n * symbols};
}

bool bt_demodulator_finish(const bt_demodulator *demodulator, bt_payload *payload,
                           double *carrier_offset, bt_frame_quality *quality)
{
    const bool read = decode(demodulator, payload);
    /* A misread length may have run past the frame's end. */
    judge(demodulator,
          read ? demodulator->count : bt_symbol_count(BT_MIN_PAYLOAD_BYTES, demodulator->bits),
          carrier_offset, quality);
    if (isfinite(*carrier_offset))
        return read;
    *carrier_offset = 0;
    *quality = (bt_frame_quality){0};
    return false;
}
