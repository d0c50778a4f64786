/* The beacon search's first stage: an overlap-save filter matched to the up-chirp, and its peaks.
 *
 * The chirp fills half the band, so the filter runs at half the sample rate. Peaks between its
 * outputs are interpolated. */
#ifndef BT_MATCHED_FILTER_H
#define BT_MATCHED_FILTER_H

#include "phy/air.h"

/* The length of a block, and how far the next one starts after it. */
enum { BT_FILTER_BLOCK_CHIRPS = 4, BT_FILTER_HOP_CHIRPS = 3 };

/* One for each half of a chirp. */
enum { BT_FILTER_MAX_PEAKS = 2 * BT_FILTER_HOP_CHIRPS };

typedef struct bt_matched_filter bt_matched_filter;

bt_matched_filter *bt_matched_filter_create(const bt_air *air, bt_error *error);

/* Writes where in a block an up-chirp may start, in order and to a sample or two. Returns how many
 * such places there are. Noise alone gives one in about ten blocks. */
size_t bt_matched_filter_peaks(bt_matched_filter *filter, const bt_complex *block,
                               size_t peaks[BT_FILTER_MAX_PEAKS]);

#endif
