#include "capture/probe.h"

#include "air/beacon.h"
#include "air/demodulator.h"
#include "air/frame.h"
#include "air/waveform.h"
#include "base/vector.h"
#include "capture/conditioner.h"

enum { CHUNK_SAMPLES = 4096, ENOUGH_FRAMES = 12 };

typedef struct {
    const bt_air *air;
    bt_beacon_search *search;
    bt_demodulator demodulator;
    bt_tick now;
    bt_tick symbol_end; /* INT64_MAX outside a frame */
    double frame_energy;
    bt_findings *findings;
} listener;

static void take_frame(listener *ear)
{
    bt_findings *findings = ear->findings;
    bt_payload payload;
    bt_frame frame;
    double carrier_offset = 0;
    ear->symbol_end = INT64_MAX;
    if (!bt_demodulator_finish(&ear->demodulator, &payload, &carrier_offset) ||
        !bt_frame_decode(&payload, &frame))
        return;
    if (frame.cell != findings->cell) {
        if (findings->frames > 0 && findings->cell == ear->air->cell)
            return;
        *findings = (bt_findings){findings->beacons, .cell = frame.cell};
    }
    const bool from_bs = frame.kind == BT_FRAME_HEADER || frame.kind == BT_FRAME_CLOSING;
    const unsigned sender = from_bs ? 0 : 1 + frame.user;
    findings->frames++;
    double *mean = &findings->carrier_offsets[sender];
    *mean += (carrier_offset - *mean) / ++findings->heard[sender];
    findings->purity = fmax(findings->purity, ear->demodulator.power_sum / ear->frame_energy);
}

static void take_samples(void *context, bt_tick tick, const bt_complex *samples, size_t n)
{
    listener *ear = context;
    const bt_tick symbol = ear->air->symbol_samples;
    if (tick != ear->now) {
        bt_beacon_search_restart(ear->search, ear->now = tick);
        ear->symbol_end = INT64_MAX;
    }
    while (n > 0) {
        const size_t count = BT_MIN(BT_MIN(n, (size_t)symbol), bt_beacon_search_room(ear->search));
        bt_beacon beacon;
        if (bt_beacon_search_feed(ear->search, samples, count, &beacon)) {
            ear->findings->beacons++;
            ear->frame_energy = 0;
            bt_demodulator_begin(&ear->demodulator, beacon.carrier_offset);
            ear->symbol_end = beacon.start + (bt_tick)bt_beacon_samples(ear->air) + symbol;
        }
        samples += count, n -= count, ear->now += (bt_tick)count;
        while (ear->symbol_end <= ear->now) {
            const bt_complex *tone =
                bt_beacon_search_history(ear->search, ear->symbol_end - symbol);
            ear->symbol_end += symbol;
            const bool last = bt_demodulator_take(&ear->demodulator, tone);
            ear->frame_energy += bt_energy(ear->demodulator.fft.frequency, symbol);
            if (last)
                take_frame(ear);
        }
    }
}

static void play_excerpt(const bt_excerpt *excerpt, const bt_reading *reading,
                         bt_resampler *resampler)
{
    const size_t sample_bytes = bt_sample_bytes(reading->type);
    const size_t stride = reading->channels * sample_bytes;
    const size_t total = excerpt->size / stride;
    bt_conditioner conditioner = {resampler, reading->swap_iq};
    bt_complex samples[CHUNK_SAMPLES];
    /* Floats that are not numbers show that this reading is wrong, and each costs a restart. */
    for (size_t done = 0; done < total && conditioner.not_finite < CHUNK_SAMPLES;
         done += CHUNK_SAMPLES) {
        const size_t count = BT_MIN(total - done, CHUNK_SAMPLES);
        bt_samples_decode(reading->type,
                          excerpt->bytes + done * stride + reading->channel * sample_bytes, stride,
                          count, samples);
        bt_conditioner_process(&conditioner, (bt_tick)done, samples, count);
    }
}

bool bt_probe(const bt_excerpts *excerpts, const bt_reading *reading, bt_findings *findings,
              bt_error *error)
{
    *findings = (bt_findings){0};
    listener ear = {&reading->air, bt_beacon_search_create(&reading->air, error),
                    .symbol_end = INT64_MAX, .findings = findings};
    bt_resampler *resampler = bt_resampler_create(reading->rate_ratio, take_samples, &ear, error);
    const bool ready =
        ear.search && resampler && bt_demodulator_init(&ear.demodulator, &reading->air, error);
    for (size_t i = 0; ready && i < BT_EXCERPTS; i++)
        if (findings->frames < ENOUGH_FRAMES)
            play_excerpt(&excerpts->kept[i], reading, resampler);
    bt_resampler_destroy(resampler);
    bt_demodulator_free(&ear.demodulator);
    bt_beacon_search_destroy(ear.search);
    return ready;
}
