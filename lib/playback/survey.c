#include "playback/survey.h"

#include "base/vector.h"
#include "iq/conditioner.h"
#include "phy/beacon.h"
#include "phy/demodulator.h"
#include "phy/waveform.h"
#include "protocol/frame.h"

enum { CHUNK_SAMPLES = 4096, SHIFT_SAMPLES = 512, ENOUGH_FRAMES = 12 };

/* For the frames of one size. */
typedef struct {
    bt_air air;
    bool is_short;
    double shift;
    bt_beacon_search *search;
    bt_demodulator demodulator;
    bt_tick now;
    bt_tick symbol_end; /* INT64_MAX outside a frame */
    double frame_energy;
    bt_findings *findings;
} listener;

static void count_wander(bt_findings *findings, const bt_frame_quality *quality)
{
    if (bt_is_weak(quality))
        return;
    findings->strong_frames++;
    if (bt_wanders(quality))
        findings->wander_rad +=
            (quality->wander_rad - findings->wander_rad) / (double)++findings->wandering_frames;
}

static void take_frame(listener *ear)
{
    bt_findings *findings = ear->findings;
    bt_payload payload;
    bt_frame frame;
    bt_reception reception;
    ear->symbol_end = INT64_MAX;
    const bool read = bt_demodulator_finish(&ear->demodulator, &payload, &reception.carrier_offset,
                                            &reception.quality);
    if (!ear->is_short)
        count_wander(findings, &reception.quality);
    if (!read || !bt_frame_decode(&payload, &frame) || frame.kind == BT_FRAME_UNKNOWN)
        return;
    if (frame.cell != findings->cell) {
        if (findings->frames > 0 && findings->cell == ear->air.cell)
            return;
        *findings = (bt_findings){findings->beacons, .cell = frame.cell};
    }
    const bool from_bs = frame.kind == BT_FRAME_HEADER || frame.kind == BT_FRAME_CLOSING;
    const unsigned sender = from_bs ? 0 : 1 + frame.user;
    findings->frames++;
    double *mean = &findings->carrier_offsets[sender];
    /* Long frames tell the offset far better. */
    if (ear->air.symbol_samples > findings->symbol_samples[sender]) {
        findings->symbol_samples[sender] = ear->air.symbol_samples;
        findings->heard[sender] = 0;
    }
    if (ear->air.symbol_samples == findings->symbol_samples[sender])
        *mean += (reception.carrier_offset + ear->shift - *mean) / ++findings->heard[sender];
    findings->purity = fmax(findings->purity, ear->demodulator.power_sum / ear->frame_energy);
}

static void listen(listener *ear, bt_tick tick, const bt_complex *samples, size_t n)
{
    const bt_tick symbol = ear->air.symbol_samples;
    if (tick != ear->now) {
        bt_beacon_search_restart(ear->search, ear->now = tick);
        ear->symbol_end = INT64_MAX;
    }
    while (n > 0) {
        const size_t count = BT_MIN(BT_MIN(n, BT_MIN(SHIFT_SAMPLES, (size_t)symbol)),
                                    bt_beacon_search_room(ear->search));
        bt_complex shifted[SHIFT_SAMPLES];
        bt_phase_ramp(shifted, -2 * M_PI * fmod(ear->shift * (double)ear->now, 1),
                      -2 * M_PI * ear->shift, count);
        bt_multiply(shifted, shifted, samples, count);
        bt_beacon beacon;
        if (bt_beacon_search_feed(ear->search, shifted, count, &beacon)) {
            ear->findings->beacons += !ear->is_short;
            ear->frame_energy = 0;
            bt_demodulator_begin(&ear->demodulator,
                                 bt_beacon_search_history(ear->search, beacon.start),
                                 beacon.carrier_offset);
            ear->symbol_end = beacon.start + (bt_tick)bt_beacon_samples(&ear->air) + symbol;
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

static void take_samples(void *context, bt_tick tick, const bt_complex *samples, size_t n)
{
    for (listener *ear = context; ear->search; ear++)
        listen(ear, tick, samples, n);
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

bool bt_survey(const bt_excerpts *excerpts, const bt_reading *reading, bt_findings *findings,
               bt_error *error)
{
    *findings = (bt_findings){0};
    listener ears[3] = {0};
    BT_SCOPED bt_resampler *resampler =
        bt_resampler_create(reading->rate_ratio, take_samples, ears, error);
    bool ready = resampler;
    for (size_t i = 0; ready && i < 1 + (size_t)(reading->air.short_samples > 0); i++) {
        listener *ear = &ears[i];
        *ear = (listener){bt_air_for_frames(&reading->air, i), i, reading->shift,
                          .symbol_end = INT64_MAX, .findings = findings};
        ear->search = bt_adopt(resampler, bt_beacon_search_create(&ear->air, error));
        ready = ear->search && bt_demodulator_init(&ear->demodulator, resampler, &ear->air, error);
    }
    for (size_t i = 0; ready && i < BT_EXCERPTS; i++)
        if (findings->frames < ENOUGH_FRAMES)
            play_excerpt(&excerpts->kept[i], reading, resampler);

    return ready;
}
