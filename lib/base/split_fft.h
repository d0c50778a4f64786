/* A transform that stays quick at any size, by giving its bins in an order of its own.
 *
 * FFTW is three times as slow for each point once a transform outgrows the CPU's nearest cache. So
 * a long block is taken as a matrix. Its columns are transformed, and then each row is finished
 * while it is in that cache. Bin k ends in row k % rows. Nothing here scales. */
#ifndef BT_SPLIT_FFT_H
#define BT_SPLIT_FFT_H

#include "base/fft.h"

typedef struct {
    size_t size;
    bt_complex *block; /* the input, which every function here spoils */
    unsigned row_bits; /* there are 2^row_bits rows */
    bt_fft row;        /* with one row, its time is the block */
    bt_column_plans columns;
    bt_complex *twiddles; /* [rows][row.size] */
} bt_split_fft;

/* The size is a power of two. */
bool bt_split_fft_init(bt_split_fft *fft, void *owner, size_t size, bt_error *error);

void bt_split_fft_spectrum(const bt_split_fft *fft, bt_complex *spectrum);
void bt_split_fft_powers(const bt_split_fft *fft, float *powers);

/* Multiplies the block's spectrum by another, and transforms it back into the block. */
void bt_split_fft_filter(const bt_split_fft *fft, const bt_complex *spectrum);

/* Where a bin is in a spectrum, counting around the circle; and which bin is at a place. */
static inline size_t bt_split_fft_place(const bt_split_fft *fft, size_t bin)
{
    const size_t row = bin & (((size_t)1 << fft->row_bits) - 1);
    return row * fft->row.size + ((bin & (fft->size - 1)) >> fft->row_bits);
}

static inline size_t bt_split_fft_bin(const bt_split_fft *fft, size_t place)
{
    return (place % fft->row.size << fft->row_bits) + place / fft->row.size;
}

#endif
