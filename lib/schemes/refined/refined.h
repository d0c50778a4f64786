/* The refined scheme, which docs/refined.md explains. Each UE keeps a belief about its path, and
 * both ends spend their slots where that belief lies.
 *
 *     schedule   the rounds of a search      evidence   the slots so far, and one path fitted
 *     message    notices and feedback        belief     the probability of each pair of directions
 *     bs, ue     the two halves              cover      beams for a belief
 */
#ifndef BT_REFINED_H
#define BT_REFINED_H

#include "schemes/checked.h"

bt_findings bt_refined_findings(const void *ue_half);

extern const bt_ue_half bt_refined_ue;

#endif
