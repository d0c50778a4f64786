/* Wide beams take milliseconds to design, which a host does not have between two rounds. */
#ifndef BT_CODEBOOK_WARMUP_H
#define BT_CODEBOOK_WARMUP_H

#include "station/role.h"

/* Runs through the BS's scheme with no users' answers, and has its codebook make the wide beams
 * that come up. The codebook keeps them. */
bool bt_warm_up_codebook(const bt_station *station, bt_error *error);

#endif
