/* How one end's beam has moved from training to training. That says where it will be, and whether a
 * result was stale before it was known. */
#ifndef BT_MOTION_H
#define BT_MOTION_H

#include "station/role.h"

enum { BT_MOTION_POINTS = 12 };

typedef struct {
    bt_tick measured;
    bt_direction direction;
} bt_sighting;

/* Starts from zeros. */
typedef struct {
    size_t count;
    bt_sighting sightings[BT_MOTION_POINTS]; /* the oldest first */
} bt_motion;

/* Adds an outcome whose slots had their middle at `measured`, and that is known at `known`. Returns
 * it with less confidence if the user has since moved too far. On a running schedule, a beam of the
 * list is exchanged for the one that points where the user will be. */
bt_outcome bt_motion_follow(bt_motion *motion, const bt_station *station, bt_outcome outcome,
                            bt_tick measured, bt_tick known);

#endif
