/* A few stretches of a stream's bytes, in constant memory: some spread evenly, and the loudest. */
#ifndef BT_EXCERPTS_H
#define BT_EXCERPTS_H

#include "base/base.h"

enum { BT_SPREAD_EXCERPTS = 6, BT_EXCERPTS = BT_SPREAD_EXCERPTS + 2 };

typedef struct {
    uint8_t *bytes;
    size_t size;
    double energy;
} bt_excerpt;

/* Zeroed, it is empty. Those of size 0 are unused. */
typedef struct {
    bt_excerpt kept[BT_EXCERPTS];
    size_t spread;
    size_t finished;
    unsigned thinning; /* one stretch in 2 to this power joins those spread evenly */
} bt_excerpts;

/* An excerpt begins only where a call does. `size` is at most 256 KiB. */
bool bt_excerpts_add(bt_excerpts *excerpts, void *owner, const uint8_t *bytes, size_t size,
                     double energy, bt_error *error);

#endif
