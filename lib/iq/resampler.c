#include "iq/resampler.h"

#include "base/vector.h"

#include <string.h>

/* The filter's length is in samples at the lower of the two rates. */
enum { FILTER_SAMPLES = 24, PHASES = 256, CHUNK_SAMPLES = 8192 };

struct bt_resampler {
    double ratio;
    bt_sample_taker take;
    void *context;
    size_t taps;
    size_t phases;
    bt_complex *filters; /* [phases + 1][taps] */
    bt_complex *input;
    size_t held;
    bt_tick input_tick; /* of input[0] */
    bt_tick output_tick;
    bt_complex output[CHUNK_SAMPLES];
};

static void design_filters(bt_resampler *resampler)
{
    const double stretch = fmax(resampler->ratio, 1);
    const double half = resampler->taps / 2.0;
    for (size_t phase = 0; phase <= resampler->phases; phase++) {
        for (size_t tap = 0; tap < resampler->taps; tap++) {
            const double offset = tap - (half - 1) - (double)phase / resampler->phases;
            const double x = M_PI * offset / stretch;
            const double hann = 0.5 + 0.5 * cos(M_PI * offset / half);
            resampler->filters[phase * resampler->taps + tap] =
                (float)((x == 0 ? 1 : sin(x) / x) * hann / stretch);
        }
    }
}

bt_resampler *bt_resampler_create(double ratio, bt_sample_taker take, void *context,
                                  bt_error *error)
{
    BT_SCOPED bt_resampler *resampler = bt_allocate(1, sizeof *resampler, error);
    if (!resampler)
        return NULL;
    resampler->ratio = ratio, resampler->take = take, resampler->context = context;
    if (ratio == 1)
        return bt_keep(&resampler);
    resampler->taps = 2 * (size_t)ceil(FILTER_SAMPLES * fmax(ratio, 1) / 2);
    resampler->phases = (size_t)ceil(PHASES / fmax(ratio, 1));
    resampler->filters =
        bt_part(resampler, (resampler->phases + 1) * resampler->taps, sizeof(bt_complex), error);
    resampler->input =
        bt_part(resampler, resampler->taps + CHUNK_SAMPLES, sizeof(bt_complex), error);
    if (!resampler->filters || !resampler->input)
        return NULL;
    design_filters(resampler);
    return bt_keep(&resampler);
}

/* Where the next output's filter begins in the input. Ticks can be too large for a double. */
static double next_place(const bt_resampler *resampler)
{
    return (double)((long double)resampler->output_tick * resampler->ratio -
                    resampler->input_tick) -
           (resampler->taps / 2.0 - 1);
}

static size_t make_outputs(bt_resampler *resampler)
{
    const double first = fmax(next_place(resampler), 0);
    size_t made = 0;
    for (; made < CHUNK_SAMPLES; made++) {
        const double place = first + made * resampler->ratio;
        const size_t start = (size_t)place;
        if (start + resampler->taps > resampler->held)
            break;
        const size_t phase = lround((place - start) * resampler->phases);
        resampler->output[made] = (bt_complex)bt_dot_conjugate(
            resampler->input + start, resampler->filters + phase * resampler->taps,
            resampler->taps);
    }
    return made;
}

void bt_resampler_process(bt_resampler *resampler, bt_tick tick, const bt_complex *samples,
                          size_t n)
{
    if (resampler->ratio == 1) {
        resampler->take(resampler->context, tick, samples, n);
        return;
    }
    if (resampler->held == 0 || tick != resampler->input_tick + (bt_tick)resampler->held) {
        resampler->held = 0;
        resampler->input_tick = tick;
        resampler->output_tick = (bt_tick)ceill((tick + resampler->taps / 2.0L) / resampler->ratio);
    }
    while (n > 0) {
        const size_t count = BT_MIN(n, resampler->taps + CHUNK_SAMPLES - resampler->held);
        memcpy(resampler->input + resampler->held, samples, count * sizeof *samples);
        resampler->held += count, samples += count, n -= count;
        for (size_t made; (made = make_outputs(resampler)) > 0;) {
            resampler->take(resampler->context, resampler->output_tick, resampler->output, made);
            resampler->output_tick += (bt_tick)made;
        }
        const size_t spent = resampler->held - BT_MIN(resampler->held, resampler->taps);
        resampler->held -= spent;
        resampler->input_tick += (bt_tick)spent;
        memmove(resampler->input, resampler->input + spent, resampler->held * sizeof *samples);
    }
}
