/* Beams for a belief. Each takes an equal share of the probability and is as narrow as that allows,
 * so gain goes where the path is likely and every slot has as much to tell. */
#ifndef BT_REFINED_COVER_H
#define BT_REFINED_COVER_H

#include "schemes/refined/belief.h"

/* Both use the marginal up. A beam makes do with `thoroughness` of its share, from 0 to 1, if that
 * lets it be narrower. */

/* The UE's own beams for `count` slots. Those on a known path lean to either side of it in turn. */
void bt_cover_with_beams(bt_marginal *marginal, unsigned count, double thoroughness,
                         double lean_beams, bt_beam *beams);

/* The sectors to ask the BS for. */
void bt_cover_with_sectors(bt_marginal *marginal, bt_question question, double thoroughness,
                           bt_sector *sectors);

#endif
