#include "phy/matched_filter.h"

#include "base/fft.h"
#include "base/vector/samples.h"
#include "phy/waveform.h"

/* A peak's power over the mean of its segment. A short segment's mean is lifted by the peak itself,
 * so that less is as rare in noise. */
static float trigger_ratio(size_t segment)
{
    const float ratio = 10.5F, outputs = (float)segment;
    return segment >= 256 ? ratio : outputs * (1 - expf(-ratio / (outputs - 1)));
}

struct bt_matched_filter {
    size_t segment; /* in outputs */
    float trigger_ratio;
    bt_fft fft;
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
    filter->spectrum = bt_part(filter, size, sizeof(bt_complex), error);
    filter->powers = bt_part(filter, filter->segment, sizeof(float), error);
    if (!bt_is_whole(filter) || !bt_fft_init(&filter->fft, filter, size, error))
        return NULL;
    design(filter, air);
    return bt_keep(&filter);
}

size_t bt_matched_filter_peaks(bt_matched_filter *filter, const bt_complex *block,
                               size_t peaks[BT_FILTER_MAX_PEAKS])
{
    const bt_fft *fft = &filter->fft;
    bt_halve_rate(fft->time, block, fft->size);
    bt_fft_forward(fft);
    bt_multiply(fft->frequency, fft->frequency, filter->spectrum, fft->size);
    bt_fft_inverse(fft);

    /* The first and last outputs take a few samples from the block's other end, to no harm. */
    const size_t segment = filter->segment;
    const unsigned found =
        bt_segments_with_peaks(fft->time + 1, segment, BT_FILTER_MAX_PEAKS, filter->trigger_ratio);
    size_t count = 0;
    for (size_t rest = found, first = 1; rest > 0; rest /= 2, first += segment) {
        if (rest % 2 == 0)
            continue;
        bt_peak_powers(filter->powers, fft->time + first, segment);
        peaks[count++] = 2 * (first + bt_argmax(filter->powers, segment));
    }
    return count;
}
