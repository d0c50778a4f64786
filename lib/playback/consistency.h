/* Checks that playback makes on a recording. A file need not mark where samples were lost, but the
 * protocol fixes how far apart its frames lie, and a loss brings them closer. */
#ifndef BT_CONSISTENCY_H
#define BT_CONSISTENCY_H

#include "station/role.h"

/* The least time that the BS spends on one attempt at a round, or at the closing for NULL. */
bt_tick bt_least_attempt_samples(const bt_station *station, const bt_plan *plan);

/* At the BS: whether a user's answer comes as long after its sounding as it was sent. */
bool bt_sounding_is_in_place(const bt_station *station, const bt_plan *plan,
                             const bt_frame *sounding, bt_tick spacing);

/* At a UE: whether the BS's next frame comes sooner after a header than it can have been sent. */
bool bt_frame_is_early(const bt_station *station, const bt_frame *header,
                       const bt_timeline *timeline, const bt_reception *next);

/* Names the round of this frame as one that failed either check. */
void bt_warn_of_loss(bt_station *station, const bt_frame *frame);

/* Names phase noise, the first time that a frame shows it. */
void bt_check_wander(bt_station *station, const bt_reception *reception, bool *told);

#endif
