/* How a live BS with several RF chains carries out a round: the weights of each chain's phase
 * shifters, and the share of the pilot that each chain sends. */
#ifndef BT_CHAINS_H
#define BT_CHAINS_H

#include "station/bs_training.h"

/* Adds the switch for one slot of the round under way. */
void bt_chains_steer_slot(bt_bs_training *training, unsigned user, unsigned slot, bt_tick tick,
                          bt_array_mode mode);

/* Sends the pilot in that round's downlink slots. */
void bt_chains_send_slots(bt_bs_training *training, const bt_slot_train *train);

/* Sends it in `count` slots from `first` on, which no pause parts, with weights[slot][chain]. */
void bt_chains_send_pilot(bt_station *station, const bt_slot_train *train, unsigned first,
                          unsigned count, const bt_complex *weights);

#endif
