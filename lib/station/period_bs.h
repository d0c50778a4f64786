/* The live BS between trainings: puts each planned data period on the air, and gathers the replies.
 *
 * The channel is sounded in the downlink, since each chain has unknown transmit and receive phases
 * and the uplink would give the wrong matrix. The chains send forwards and then backwards, so that
 * leftover carrier offset turns every chain's mean alike. */
#ifndef BT_PERIOD_BS_H
#define BT_PERIOD_BS_H

#include "station/bs_training.h"
#include "station/delivery.h"
#include "station/exchange.h"

typedef struct {
    bt_station *station;
    bt_deliveries deliveries;
    bt_beam beams[BEAMTRAIN_MAX_USERS];
    unsigned periods_sent;
    unsigned sounding_slots;
    unsigned next_user; /* in a gap */
    bt_exchange *call;
    bt_user_status statuses[BEAMTRAIN_MAX_USERS];
    bt_link_state links[BEAMTRAIN_MAX_USERS];
} bt_period_bs;

/* For the users that a finished training has found. Both of these give false when there is nothing
 * more to send. */
bool bt_period_bs_begin(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call);

/* On a running schedule, the users take turns until the next training, and nobody replies. False if
 * not even one period fits. */
bool bt_period_bs_fill_gap(bt_period_bs *bs, const bt_bs_training *training, bt_exchange *call,
                           bt_tick until);

/* Once the period is over, or everyone called has replied. */
bool bt_period_bs_conclude(bt_period_bs *bs);

void bt_period_bs_take_frame(bt_period_bs *bs, const bt_frame *frame);

/* Of the data after this training, or of that in the gap before it. */
const bt_delivery *bt_period_bs_report(bt_period_bs *bs, const bt_bs_training *training,
                                       unsigned user);

#endif
