#include "phy/matched_filter.h"

#include "base/correlator.h"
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
    size_t size;    /* of a block at half the rate */
    size_t segment; /* in outputs */
    float trigger_ratio;
    bt_correlator *correlator;
    float *powers; /* of a segment */
};

static bt_correlator *create_correlator(const bt_air *air, size_t size, bt_error *error)
{
    const size_t taps = bt_chirp_samples(air) / 2;
    BT_SCOPED bt_complex *chirp = bt_allocate(bt_beacon_samples(air), sizeof *chirp, error);
    if (!chirp)
        return NULL;
    bt_beacon_waveform(air, chirp); /* the up-chirp comes first */
    for (size_t n = 0; n < taps; n++)
        chirp[n] = chirp[2 * n];
    /* With its mean removed, the filter is deaf to the radio's DC offset. */
    const bt_complex mean = (bt_complex)(bt_sum(chirp, taps) / taps);
    for (size_t n = 0; n < taps; n++)
        chirp[n] -= mean;
    return bt_correlator_create(size, chirp, taps, error);
}

bt_matched_filter *bt_matched_filter_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_matched_filter *filter = bt_allocate(1, sizeof *filter, error);
    if (!filter)
        return NULL;
    filter->size = BT_FILTER_BLOCK_CHIRPS * bt_chirp_samples(air) / 2;
    filter->segment = bt_chirp_samples(air) / 4;
    filter->trigger_ratio = trigger_ratio(air, filter->segment);
    filter->correlator = bt_adopt(filter, create_correlator(air, filter->size, error));
    filter->powers = bt_part(filter, filter->segment, sizeof(float), error);
    return bt_keep(&filter);
}

size_t bt_matched_filter_peaks(bt_matched_filter *filter, const bt_complex *block,
                               size_t peaks[BT_FILTER_MAX_PEAKS])
{
    bt_complex *outputs = bt_correlator_block(filter->correlator);
    bt_halve_rate(outputs, block, filter->size);
    bt_correlator_run(filter->correlator);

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
