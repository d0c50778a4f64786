/* The refined scheme, which docs/refined.md explains. Each UE keeps a belief about its path, and
 * both ends spend their slots where that belief lies.
 *
 *     schedule   the rounds of a search      evidence   the slots so far, and one path fitted
 *     message    notices and feedback        belief     the probability of each pair of directions
 *     bs, ue     the two halves              cover      beams for a belief
 */
#ifndef BT_REFINED_H
#define BT_REFINED_H

#include "schemes/scheme.h"

#define BT_REFINED_TRAITS                                                                          \
    .options = BT_OPTION_LAYERS_PER_ROUND | BT_OPTION_AIR_TIME | BT_OPTION_TRACKING,               \
    .fallback = &bt_simultaneous_scheme, .recomputes_codewords = true,                             \
    .coherent_round = bt_refined_round

bool bt_refined_round(const bt_scheme_config *config, unsigned number, bt_round *round);

extern const bt_ue_half bt_refined_ue;

#endif
