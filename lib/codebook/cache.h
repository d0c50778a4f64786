/* The codewords designed lately, in a fixed amount of memory. */
#ifndef BT_CACHE_H
#define BT_CACHE_H

#include "codebook/beam.h"

typedef struct bt_cache bt_cache;

bt_cache *bt_cache_create(size_t antennas, bt_error *error);

/* The beam's place. Unless *found, an old entry has made way and the caller must fill it. */
bt_complex *bt_cache_place(bt_cache *cache, const bt_beam *beam, bool *found);

#endif
