#include "air/matched_filter.h"

#include "air/waveform.h"
#include "base/fft.h"
#include "base/simd.h"
#include "base/vector.h"

#include <string.h>

/* A peak's power over the mean of its segment. */
static const float trigger_ratio = 11;

struct bt_matched_filter {
    size_t segment;         /* in outputs */
    bt_fft phases[2];       /* of the even and the odd samples */
    bt_complex *spectra[2]; /* likewise, of the chirp, and conjugated */
    float *powers;          /* of a segment */
};

BT_VECTORISED static void deal(bt_complex *restrict even, bt_complex *restrict odd,
                               const bt_complex *restrict samples, size_t pairs)
{
    for (size_t i = 0; i < pairs; i++) {
        /* Assignments would move the two parts one by one. */
        memcpy(even + i, samples + 2 * i, sizeof *even);
        memcpy(odd + i, samples + 2 * i + 1, sizeof *odd);
    }
}

static void transform(bt_matched_filter *filter, const bt_complex *samples, size_t n)
{
    deal(filter->phases[0].time, filter->phases[1].time, samples, n / 2);
    bt_fft_forward(&filter->phases[0]);
    bt_fft_forward(&filter->phases[1]);
}

static void design(bt_matched_filter *filter, const bt_air *air)
{
    const size_t length = bt_chirp_samples(air);
    const size_t size = filter->phases[0].size;
    bt_complex *chirp = filter->spectra[0];
    bt_beacon_waveform(air, chirp); /* the up-chirp comes first */
    /* With its mean removed, the filter is deaf to the radio's DC offset. */
    const bt_complex mean = (bt_complex)(bt_sum(chirp, length) / length);
    for (size_t n = 0; n < length; n++)
        chirp[n] = (chirp[n] - mean) / size;
    transform(filter, chirp, length);
    for (int phase = 0; phase < 2; phase++)
        for (size_t bin = 0; bin < size; bin++)
            filter->spectra[phase][bin] = conjf(filter->phases[phase].frequency[bin]);
}

bt_matched_filter *bt_matched_filter_create(const bt_air *air, bt_error *error)
{
    bt_matched_filter *filter = bt_allocate(1, sizeof *filter, error);
    if (!filter)
        return NULL;
    const size_t size = BT_FILTER_BLOCK_CHIRPS * bt_chirp_samples(air) / 2;
    filter->segment = bt_chirp_samples(air) / 4;
    bool made = (filter->powers = bt_allocate(filter->segment, sizeof(float), error));
    for (int phase = 0; phase < 2 && made; phase++)
        made = (filter->spectra[phase] = bt_allocate(size, sizeof(bt_complex), error)) &&
               bt_fft_init(&filter->phases[phase], size, error);
    if (!made) {
        bt_matched_filter_destroy(filter);
        return NULL;
    }
    design(filter, air);
    return filter;
}

void bt_matched_filter_destroy(bt_matched_filter *filter)
{
    if (!filter)
        return;
    for (int phase = 0; phase < 2; phase++) {
        bt_fft_free(&filter->phases[phase]);
        free(filter->spectra[phase]);
    }
    free(filter->powers);
    free(filter);
}

BT_VECTORISED static void correlate(bt_complex *restrict even, const bt_complex *odd,
                                    bt_complex *const spectra[2], size_t n)
{
    const bt_complex *even_taps = spectra[0];
    const bt_complex *odd_taps = spectra[1];
    for (size_t i = 0; i < n; i += 4) {
        const bt_quad heard[2] = {BT_QUAD_AT(even + i), BT_QUAD_AT(odd + i)};
        const bt_quad taps[2] = {BT_QUAD_AT(even_taps + i), BT_QUAD_AT(odd_taps + i)};
        BT_QUAD_AT(even + i) = BT_PRODUCT(heard[0], taps[0]) + BT_PRODUCT(heard[1], taps[1]);
    }
}

/* The output half-way from the second of four to the third, with this many times the power. These
 * taps gather 90% of a peak that lies there, and leave noise as strong as it was. */
#define BETWEEN(a, b, c, d) (3 * ((b) + (c)) - ((a) + (d)))
static const float between_gain = 20;

/* Whether the power at any output, or half-way to the next, is above the threshold. */
BT_VECTORISED static bool exceeds(float threshold, const bt_complex *outputs, size_t n)
{
    typedef int32_t verdicts __attribute__((vector_size(sizeof(bt_quad))));
    verdicts above = {0};
    for (const bt_complex *y = outputs; y < outputs + n; y += 4) {
        bt_quad on = BT_QUAD_AT(y);
        bt_quad between = BETWEEN(BT_QUAD_AT(y - 1), on, BT_QUAD_AT(y + 1), BT_QUAD_AT(y + 2));
        on *= on;
        between *= between;
        above |= on + BT_SWAPPED(on) > threshold;
        above |= between + BT_SWAPPED(between) > between_gain * threshold;
    }
    return above[0] | above[2] | above[4] | above[6];
}

static size_t strongest(const bt_matched_filter *filter, const bt_complex *y)
{
    for (size_t i = 0; i < filter->segment; i++, y++)
        filter->powers[i] =
            BT_MAX(bt_power(y[0]), bt_power(BETWEEN(y[-1], y[0], y[1], y[2])) / between_gain);
    return bt_argmax(filter->powers, filter->segment);
}

size_t bt_matched_filter_peaks(bt_matched_filter *filter, const bt_complex *block,
                               size_t peaks[BT_FILTER_MAX_PEAKS])
{
    const bt_fft *even = &filter->phases[0];
    transform(filter, block, 2 * even->size);
    correlate(even->frequency, filter->phases[1].frequency, filter->spectra, even->size);
    bt_fft_inverse(even);

    /* The last two that are read take a few samples from the block's other end, to no harm. */
    const size_t segment = filter->segment;
    size_t count = 0;
    for (size_t first = 1; first < BT_FILTER_MAX_PEAKS * segment; first += segment) {
        const float threshold = trigger_ratio * bt_energy(even->time + first, segment) / segment;
        if (exceeds(threshold, even->time + first, segment))
            peaks[count++] = 2 * (first + strongest(filter, even->time + first));
    }
    return count;
}
