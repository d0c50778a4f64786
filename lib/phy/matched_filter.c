#include "phy/matched_filter.h"

#include "base/fft.h"
#include "base/simd.h"
#include "base/vector.h"
#include "phy/waveform.h"

#include <string.h>

/* A peak's power over the mean of its segment. A short segment's mean is lifted by the peak itself,
 * so that less is as rare in noise. */
static float trigger_ratio(size_t segment)
{
    const float ratio = 10.5F, outputs = (float)segment;
    return segment >= 256 ? ratio : outputs * (1 - expf(-ratio / (outputs - 1)));
}

/* One side of a half-band filter. The noise that it lets fold over costs 0.2 dB. */
static const float half_band[] = {0.62F, -0.175F, 0.07F, -0.02F};
enum { REACH = BT_COUNT(half_band) };

struct bt_matched_filter {
    size_t segment; /* in outputs */
    float trigger_ratio;
    bt_fft fft;
    bt_complex *odd;      /* samples of a block, with REACH from its other end on each side */
    bt_complex *spectrum; /* of the chirp's even samples, conjugated */
    float *powers;        /* of a segment */
};

static void design(bt_matched_filter *filter, const bt_air *air)
{
    const size_t taps = bt_chirp_samples(air) / 2;
    const bt_fft *fft = &filter->fft;
    bt_complex *chirp = filter->spectrum;
    bt_beacon_waveform(air, chirp); /* the up-chirp comes first */
    for (size_t n = 0; n < taps; n++)
        fft->time[n] = chirp[2 * n] / fft->size;
    /* With its mean removed, the filter is deaf to the radio's DC offset. */
    const bt_complex mean = (bt_complex)(bt_sum(fft->time, taps) / taps);
    for (size_t n = 0; n < taps; n++)
        fft->time[n] -= mean;
    bt_fft_forward(fft);
    for (size_t bin = 0; bin < fft->size; bin++)
        filter->spectrum[bin] = conjf(fft->frequency[bin]);
}

bt_matched_filter *bt_matched_filter_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_matched_filter *filter = bt_allocate(1, sizeof *filter, error);
    if (!filter)
        return NULL;
    const size_t size = BT_FILTER_BLOCK_CHIRPS * bt_chirp_samples(air) / 2;
    filter->segment = bt_chirp_samples(air) / 4;
    filter->trigger_ratio = trigger_ratio(filter->segment);
    filter->odd = bt_part(filter, size + 2 * REACH, sizeof(bt_complex), error);
    filter->spectrum = bt_part(filter, size, sizeof(bt_complex), error);
    filter->powers = bt_part(filter, filter->segment, sizeof(float), error);
    if (!bt_is_whole(filter) || !bt_fft_init(&filter->fft, filter, size, error))
        return NULL;
    design(filter, air);
    return bt_keep(&filter);
}

/* Around the block as a circle, so that DC stays DC at its ends too. */
BT_VECTORISED static void halve_rate(bt_complex *restrict out, bt_complex *restrict odd,
                                     const bt_complex *restrict block, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        /* Assignments would move the two parts one by one. */
        memcpy(out + i, block + 2 * i, sizeof *out);
        memcpy(odd + i, block + 2 * i + 1, sizeof *odd);
    }
    memcpy(odd - REACH, odd + n - REACH, REACH * sizeof *odd);
    memcpy(odd + n, odd, REACH * sizeof *odd);
    for (size_t i = 0; i < n; i += 4) {
        bt_quad sum = BT_QUAD_AT(out + i);
        for (size_t tap = 0; tap < REACH; tap++)
            sum += half_band[tap] * (BT_QUAD_AT(odd + i + tap) + BT_QUAD_AT(odd + i - 1 - tap));
        BT_QUAD_AT(out + i) = sum;
    }
}

/* The output half-way from the second of four to the third, with this many times the power. These
 * taps gather 90% of a peak that lies there, and noise passes the threshold as often there. */
#define BETWEEN(a, b, c, d) (3 * ((b) + (c)) - ((a) + (d)))
static const float between_gain = 21;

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
    const bt_fft *fft = &filter->fft;
    halve_rate(fft->time, filter->odd + REACH, block, fft->size);
    bt_fft_forward(fft);
    bt_multiply(fft->frequency, fft->frequency, filter->spectrum, fft->size);
    bt_fft_inverse(fft);

    /* The first and last outputs take a few samples from the block's other end, to no harm. */
    const size_t segment = filter->segment;
    size_t count = 0;
    for (size_t first = 1; first < BT_FILTER_MAX_PEAKS * segment; first += segment) {
        const float threshold =
            filter->trigger_ratio * bt_energy(fft->time + first, segment) / segment;
        if (exceeds(threshold, fft->time + first, segment))
            peaks[count++] = 2 * (first + strongest(filter, fft->time + first));
    }
    return count;
}
