/* What a UE works out about the BS's beams: their codewords, and what each gives along the grid.
 * That is the same at every UE, so those that run in one thread share it. */
#ifndef BT_REFINED_BS_VIEW_H
#define BT_REFINED_BS_VIEW_H

#include "schemes/refined/message.h"

typedef struct bt_bs_view bt_bs_view;

/* For a grid of so many points, and searches of so many beams. It is a part of `owner`, unless the
 * configuration already shares one that serves. */
bt_bs_view *bt_bs_view_for(void *owner, const bt_scheme_config *config, size_t points,
                           size_t most_beams, bt_error *error);

/* Writes codewords[notice->bs_beams][antennas]. */
void bt_bs_view_codewords(bt_bs_view *view, const bt_notice *notice, bt_complex *codewords);

/* The real parts of the conjugate gains, then the imaginary parts, then the powers. `place` counts
 * the beams of a search, and they are good until that place is asked for with another codeword. */
const float *bt_bs_view_factors(bt_bs_view *view, size_t place, const bt_complex *codeword);

#endif
