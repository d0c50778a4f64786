/* Codewords of one array, one after another: a layer, a hierarchy, or what a file held. */
#ifndef BT_MATRIX_H
#define BT_MATRIX_H

#include "codebook/codebook.h"

enum { BT_MAX_CODEWORDS = 4096 };

typedef struct {
    size_t count;
    size_t antennas;
    bt_complex *values; /* [codeword][antenna]. Release it with bt_free. */
} bt_codewords;

/* All zeros. Refuses a size that is out of range. */
bool bt_codewords_init(bt_codewords *codewords, size_t count, size_t antennas, bt_error *error);

static inline bt_complex *bt_codewords_row(const bt_codewords *codewords, size_t row)
{
    return codewords->values + row * codewords->antennas;
}

/* The sectors of one layer, or with layer 0 of every layer from 1 down. For AMCF, the array may
 * have any size that is no less than the layer's. */
bool bt_codewords_of_layer(const bt_codebook_config *config, unsigned layer,
                           bt_codewords *codewords, bt_error *error);

#endif
