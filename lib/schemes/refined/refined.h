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
    .options = BT_OPTION_LAYERS_PER_ROUND | BT_OPTION_AIR_TIME,                                    \
    .fallback = &bt_simultaneous_scheme, .recomputes_codewords = true,                             \
    .coherent_round = bt_refined_round

bool bt_refined_round(const bt_scheme_config *config, unsigned number, bt_round *round);

void *bt_refined_ue_create(const bt_scheme_config *config, unsigned user, bt_error *error);
void bt_refined_ue_begin(void *half);
unsigned bt_refined_ue_prepare(void *half, const bt_round *round);
bt_beam bt_refined_ue_beam(const void *half, unsigned ue_beam);
uint64_t bt_refined_ue_decide(void *half, const bt_measurement *downlink);
void bt_refined_ue_commit(void *half);
bt_outcome bt_refined_ue_outcome(const void *half);
bt_expectation bt_refined_ue_expectation(const void *half);

#endif
