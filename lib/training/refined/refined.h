/* The refined scheme, which docs/refined.md explains. Each UE keeps a belief about its path, and
 * both ends spend their slots where that belief lies.
 *
 *     schedule   the rounds of a search      evidence   the slots so far, and one path fitted
 *     message    notices and feedback        belief     the probability of each pair of directions
 *     bs, ue     the two halves              cover      beams for a belief
 */
#ifndef BT_REFINED_H
#define BT_REFINED_H

#include "training/scheme.h"

extern const bt_scheme bt_refined_scheme;

void *bt_refined_ue_create(const bt_scheme_config *config, unsigned user, bt_error *error);
void bt_refined_ue_destroy(void *half);
void bt_refined_ue_begin(void *half);
unsigned bt_refined_ue_prepare(void *half, const bt_round *round);
bt_beam bt_refined_ue_beam(const void *half, unsigned ue_beam);
uint64_t bt_refined_ue_decide(void *half, const bt_measurement *downlink);
void bt_refined_ue_commit(void *half);
bt_outcome bt_refined_ue_outcome(const void *half);

#endif
