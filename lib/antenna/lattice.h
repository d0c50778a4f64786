/* Directions spread evenly over all that an array can tell apart. Stored tables follow from these,
 * so they must never change. */
#ifndef BT_LATTICE_H
#define BT_LATTICE_H

#include "antenna/patterns.h"

typedef struct {
    /* Of the aperture, in wavelengths. A beam's width in theta and up is one over each. */
    double width;
    double height;      /* 0 for an array that steers in azimuth alone */
    bt_direction reach; /* past it, directions repeat as grating lobes */
    double level;       /* with no height: the `up` of all its directions */
} bt_span;

/* Measured phases say more of the aperture than a layout does. `patterns` may be NULL. */
bt_span bt_span_of(const bt_geometry *geometry, unsigned elements, const bt_patterns *patterns);

/* A hexagonal lattice, row by row from the top, whose points are `step` beamwidths apart, or as
 * much further as leaves at most `most`. Returns their number, at least 1. `points` may be NULL. */
size_t bt_lattice(const bt_span *span, double step, size_t most, bt_direction *points);

/* A hierarchical search halves the longer side at each layer. Gives the centre of one of a layer's
 * 2^layer sectors, and how far it reaches each way. */
bt_direction bt_span_sector(const bt_span *span, unsigned layer, unsigned sector,
                            bt_direction *reach);

#endif
