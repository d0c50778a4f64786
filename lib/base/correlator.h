/* Correlates blocks of samples with one pattern, around a circle.
 *
 * FFTW is three times as slow for each point once a transform outgrows the CPU's nearest cache. So
 * a long block is taken as a matrix. Its columns are transformed, and then each row is filtered
 * while it is in that cache. The spectrum comes in another order, which a product does not mind. */
#ifndef BT_CORRELATOR_H
#define BT_CORRELATOR_H

#include "base/base.h"

typedef struct bt_correlator bt_correlator;

/* The size is a power of two, and the pattern is no longer. */
bt_correlator *bt_correlator_create(size_t size, const bt_complex *pattern, size_t length,
                                    bt_error *error);

/* Where a block goes in, and its result comes out. */
bt_complex *bt_correlator_block(const bt_correlator *correlator);

/* block[k] becomes the sum of block[k + i]·conj(pattern[i]). */
void bt_correlator_run(bt_correlator *correlator);

#endif
