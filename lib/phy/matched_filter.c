#include "phy/matched_filter.h"

#include "base/split_fft.h"
#include "base/vector/samples.h"
#include "phy/waveform.h"

/* A peak's power over the mean of its segment. A short segment's mean is lifted by the peak itself,
 * so that less is as rare in noise.
 *
 * A false peak costs a transform as long as a block, so long chirps are held to as few in a block
 * as the usual ones. A frame that can be read peaks at over 40, unless phase noise spreads the
 * peak. */
static float trigger_ratio(const bt_air *air, size_t segment)
{
    const float ratio = 10.5F, usual = 256, outputs = (float)segment;
    if (outputs < usual)
        return outputs * (1 - expf(-ratio / (outputs - 1)));
    const bool is_spread =
        air->coherence_samples && air->coherence_samples < bt_beacon_samples(air);
    return is_spread ? ratio : ratio + logf(outputs / usual);
}

struct bt_matched_filter {
    size_t segment; /* in outputs */
    float trigger_ratio;
    bt_split_fft fft;
    bt_complex *spectrum; /* of the chirp's even samples, conjugated */
    float *powers;        /* of a segment */
};

static void design(bt_matched_filter *filter, const bt_air *air)
{
    const size_t taps = bt_chirp_samples(air) / 2;
    const bt_split_fft *fft = &filter->fft;
    bt_complex *chirp = filter->spectrum;
    bt_beacon_waveform(air, chirp); /* the up-chirp comes first */
    for (size_t n = 0; n < taps; n++)
        fft->block[n] = chirp[2 * n] / fft->size;
    /* With its mean removed, the filter is deaf to the radio's DC offset. */
    const bt_complex mean = (bt_complex)(bt_sum(fft->block, taps) / taps);
    for (size_t n = 0; n < taps; n++)
        fft->block[n] -= mean;
    bt_split_fft_spectrum(fft, filter->spectrum);
    for (size_t bin = 0; bin < fft->size; bin++)
        filter->spectrum[bin] = conjf(filter->spectrum[bin]);
}

bt_matched_filter *bt_matched_filter_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_matched_filter *filter = bt_allocate(1, sizeof *filter, error);
    if (!filter)
        return NULL;
    const size_t size = BT_FILTER_BLOCK_CHIRPS * bt_chirp_samples(air) / 2;
    filter->segment = bt_chirp_samples(air) / 4;
    filter->trigger_ratio = trigger_ratio(air, filter->segment);
    filter->spectrum = bt_part(filter, size, sizeof(bt_complex), error);
    filter->powers = bt_part(filter, filter->segment, sizeof(float), error);
    if (!bt_is_whole(filter) || !bt_split_fft_init(&filter->fft, filter, size, error))
        return NULL;
    design(filter, air);
    return bt_keep(&filter);
}

size_t bt_matched_filter_peaks(bt_matched_filter *filter, const bt_complex *block,
                               size_t peaks[BT_FILTER_MAX_PEAKS])
{
    bt_complex *outputs = filter->fft.block;
    bt_halve_rate(outputs, block, filter->fft.size);
    bt_split_fft_filter(&filter->fft, filter->spectrum);

    /* The first and last outputs take a few samples from the block's other end, to no harm. */
    const size_t segment = filter->segment;
    const unsigned found =
        bt_segments_with_peaks(outputs + 1, segment, BT_FILTER_MAX_PEAKS, filter->trigger_ratio);
    size_t count = 0;
    for (size_t rest = found, first = 1; rest > 0; rest /= 2, first += segment) {
        if (rest % 2 == 0)
            continue;
        bt_peak_powers(filter->powers, outputs + first, segment);
        peaks[count++] = 2 * (first + bt_argmax(filter->powers, segment));
    }
    return count;
}
