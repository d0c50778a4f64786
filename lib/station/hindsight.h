/* Checks that playback makes on a recording. A file need not mark where samples were lost, but the
 * protocol fixes how far apart its frames lie, and a loss brings them closer. */
#ifndef BT_HINDSIGHT_H
#define BT_HINDSIGHT_H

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

/* The feedback that a UE has given in a training, with the first bits highest. */
typedef struct {
    uint64_t bits;
    unsigned count;
    unsigned last_count; /* of them, from the last round */
} bt_feedback_trail;

/* At a live UE, which knows exactly what it said: false if the BS went by another UE's feedback. */
bool bt_closing_follows_feedback(const bt_station *station, bt_feedback_trail trail,
                                 const bt_result *told);

/* At a UE: false, with advice, if the closing shows that this user gave other feedback on air. */
bool bt_feedback_fits(bt_station *station, bt_feedback_trail trail, const bt_frame *closing);

#endif
