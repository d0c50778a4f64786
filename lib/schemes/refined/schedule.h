/* How a search shares the paper's slots and air time among its rounds. */
#ifndef BT_REFINED_SCHEDULE_H
#define BT_REFINED_SCHEDULE_H

#include "schemes/refined/message.h"

typedef struct {
    bt_round_kind kind;
    unsigned bs_beams;
    unsigned slots;
    double slot_length;
    bt_question question;
} bt_stage;

typedef struct {
    unsigned count;
    bt_stage stages[BT_REFINED_MOST_STAGES];
    bt_stage tracking;
    unsigned slots; /* of all the stages */
    double air_time;
} bt_schedule;

bt_schedule bt_schedule_make(const bt_scheme_config *config);

#endif
