/* What the live BS sends for one attempt at a round or a closing, and the switches that go with it.
 */
#ifndef BT_BS_CALL_H
#define BT_BS_CALL_H

#include "station/bs_training.h"
#include "station/exchange.h"

typedef struct {
    bt_users users; /* of a closing */
    bt_users called;
    unsigned attempt;
    bool ues_rest; /* on their best beams, when the frame begins */
    bool is_short;
    bool short_replies;
    bt_tick not_before;
} bt_call_terms;

typedef struct {
    bt_exchange exchange;
    bt_tick start; /* of its first frame */
    bool has_lead_in;
    bt_frame lead_in;
    bt_slot_train lead_in_slots;
} bt_bs_call;

/* Sends the training's round, or once that is over a closing, and adds its air time to the cost. */
void bt_bs_call_send(bt_bs_call *call, bt_bs_training *training, bt_call_terms terms,
                     bt_cost *cost);

/* False if the array can stay as the last round left it. */
bool bt_bs_call_steers(const bt_station *station, const bt_frame *opening);

/* Logs the slots of a round's attempt. */
void bt_bs_call_log(const bt_bs_call *call, bt_bs_training *training, bool on_time);

#endif
