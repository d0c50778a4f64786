#include "emulator/converter.h"

#include "base/vector.h"

enum { CHUNK_SAMPLES = 1024 };

/* An uncorrected quadrature mixer's: half a decibel and two degrees. No maker gives its spurs. */
static const double usual_image_power = 1e-3;
static const double usual_spur_power = 0.1;
static const double second_spur_share = 0.25;

bt_converter bt_converter_draw(bt_flaws flaws, double quantum, bt_random random)
{
    const bool is_real = quantum > 0;
    const float image =
        sqrt(flaws.image_power > 0 ? flaws.image_power : is_real * usual_image_power);
    const double spur = flaws.spur_power > 0 ? flaws.spur_power : is_real * usual_spur_power;
    bt_converter converter = {.spur_powers = {spur, second_spur_share * spur}, .quantum = quantum};
    converter.tx_image = image * bt_phasor(bt_random_uniform(&random, 0, 2 * M_PI));
    converter.rx_image = image * bt_phasor(bt_random_uniform(&random, 0, 2 * M_PI));
    for (size_t i = 0; i < BT_SPURS; i++)
        converter.spur_frequencies[i] = bt_random_uniform(&random, -0.4, 0.4);
    if (flaws.spur_at != 0)
        converter.spur_frequencies[0] = flaws.spur_at;
    return converter;
}

void bt_mirror(bt_complex *samples, size_t n, const bt_complex *image)
{
    const bt_complex gain = *image;
    if (gain == 0)
        return;
    for (size_t i = 0; i < n; i++)
        samples[i] += gain * conjf(samples[i]);
}

void bt_clip(bt_complex *samples, size_t n)
{
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * n; i++) {
        const float below_top = parts[i] < 1 ? parts[i] : 1;
        parts[i] = below_top > -1 ? below_top : -1;
    }
}

static void add_tone(double frequency, double power, bt_tick tick, bt_complex *samples, size_t n)
{
    bt_complex tone[CHUNK_SAMPLES];
    bt_phase_ramp(tone, 0, 2 * M_PI * frequency, BT_MIN(n, CHUNK_SAMPLES));
    for (size_t done = 0; done < n; done += CHUNK_SAMPLES) {
        const double turns = fmod(frequency * (double)(tick + (bt_tick)done), 1);
        const bt_complex start = (float)sqrt(power) * bt_phasor(2 * M_PI * turns);
        bt_add_scaled(samples + done, tone, &start, BT_MIN(n - done, CHUNK_SAMPLES));
    }
}

static void quantise(bt_complex *samples, size_t n, float quantum)
{
    /* A float this large has no fraction. rintf does not vectorise on every machine. */
    const float rounder = 0x1.8p23F;
    const float steps = 1 / quantum;
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * n; i++)
        parts[i] = (parts[i] * steps + rounder - rounder) * quantum;
}

void bt_converter_receive(const bt_converter *converter, double noise_power, bt_tick tick,
                          bt_complex *samples, size_t n)
{
    bt_mirror(samples, n, &converter->rx_image);
    for (size_t i = 0; i < BT_SPURS; i++)
        if (converter->spur_powers[i] > 0)
            add_tone(converter->spur_frequencies[i], converter->spur_powers[i] * noise_power, tick,
                     samples, n);
    bt_clip(samples, n);
    if (converter->quantum > 0)
        quantise(samples, n, (float)converter->quantum);
}
