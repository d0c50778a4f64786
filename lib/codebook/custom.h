/* A user's own codewords, in the places that a hierarchy has for them.
 *
 * For several cells at once, their codewords are added, each in phase with its neighbour at their
 * common edge. The array's design then makes the nearest that it can to that sum. */
#ifndef BT_CUSTOM_H
#define BT_CUSTOM_H

#include "codebook/designer.h"
#include "codebook/matrix.h"

/* The rows are the bottom layer, or every layer from 1, or the wide beam and then every layer. */
bool bt_custom_check_shape(const bt_codewords *custom, size_t antennas, bt_error *error);

/* Refuses a bottom layer whose narrow beams plainly lie in other sectors than their rows say.
 * Training with it would be sure of wrong directions. The shape must have been checked. */
bool bt_custom_check_order(const bt_codewords *custom, bt_error *error);

/* Whether all of the bottom layer are narrow beams, and that check passes. */
bool bt_custom_is_plainly_in_order(const bt_codewords *custom);

/* From a weight for each column to the codewords of an array with a taper. */
bool bt_custom_taper(bt_codewords *custom, const beamtrain_designer *designer, bt_error *error);

/* Layer 0 is the wide beam. NULL if the user gave no such layer, or no codewords at all. */
const bt_complex *bt_custom_sector(const bt_codewords *custom, unsigned layer, unsigned sector);

/* One codeword for a beam's sectors, whose layer the user gave. */
void bt_custom_sum(const bt_codewords *custom, const bt_beam *beam, bt_complex *codeword);

bool bt_custom_needs_gain_control(const bt_codewords *custom);

/* 0 for no codewords, and for nothing else. */
uint32_t bt_custom_fingerprint(const bt_codewords *custom);

#endif
