/* Stations whose testbed files differ only in their radios still agree on a timing. A UE takes the
 * one that the BS's fingerprint stands for. If its own radio is too slow for that, it says so in a
 * frame, and the BS starts again at its pace. */
#ifndef BT_PACES_H
#define BT_PACES_H

#include "phy/air.h"
#include "protocol/frame.h"

/* Takes the timing that a frame of its cell calls for. True if that is another. */
bool bt_air_follow(bt_air *air, const bt_frame *frame);

/* Whether a UE's own radio, as its file names it, is fast enough for the timing in force. */
bool bt_air_suits_ue(const bt_air *air);

#endif
