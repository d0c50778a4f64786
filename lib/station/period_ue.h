/* A live UE between trainings: holds its trained beam through each period that calls it, and tells
 * what it heard from each of the BS's chains. */
#ifndef BT_PERIOD_UE_H
#define BT_PERIOD_UE_H

#include "station/role.h"

typedef struct {
    bool has_beam;
    unsigned training;
    bt_beam beam;

    bt_slot_train train;
    bt_frame reply;
    bt_tick reply_start;
} bt_period_ue;

/* At the end of a training that found a beam. */
void bt_period_ue_hold(bt_period_ue *ue, bt_station *station, unsigned training,
                       const bt_outcome *outcome);

/* For a period that calls this UE. Afterwards the array goes back to `wide`. Slots are
 * awaited unless this gives false, and until the second gives true. */
bool bt_period_ue_take_frame(bt_period_ue *ue, bt_station *station, const bt_reception *reception,
                             const bt_beam *wide);
bool bt_period_ue_take_slots(bt_period_ue *ue, bt_station *station, const bt_slots *slots);

/* Fills in what has reached this UE since its last training. */
void bt_tell_tally(const bt_station *station, bt_link_state *link);

/* Once it is owed and the steerer is idle, with the steerer's review. */
bt_frame bt_period_ue_reply(bt_period_ue *ue, const bt_station *station, bt_user_status steering);

#endif
