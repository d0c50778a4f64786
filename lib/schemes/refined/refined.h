/* The refined scheme, which docs/how-it-works.md outlines. Each UE keeps a belief about its path,
 * and both ends spend their slots where that belief lies.
 *
 *     schedule   the rounds of a search      evidence   the slots so far, and one path fitted
 *     message    notices and feedback        belief     the probability of each pair of directions
 *     bs, ue     the two halves              cover      beams for a belief
 *
 * The UEs search first, under a wide beam, because they do not share their gain as they share the
 * BS's. Shifted wide beams come next. A shift turns the phase in proportion to direction, so a
 * strong user reads the BS's direction from them while a weak one tries more beams of its own.
 * Rounds with lobes on the cells that users ask for follow. Echoes and array errors count as
 * noise. The belief takes 144 bytes for each pair of DFT beams. */
#ifndef BT_REFINED_H
#define BT_REFINED_H

#include "schemes/checked.h"

bt_findings bt_refined_findings(const void *ue_half);

extern const bt_ue_half bt_refined_ue;

#endif
