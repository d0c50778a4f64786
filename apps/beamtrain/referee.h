/* What only the demo can do, since it knows the true channel. No station learns any of it. */
#ifndef BT_REFEREE_H
#define BT_REFEREE_H

#include "emulator/judge.h"

typedef struct {
    const bt_emulator_config *world;
    bt_path *paths;
    bt_judge *judge;
} referee;

bool referee_init(referee *r, const bt_emulator_config *world, bt_error *error);
void referee_free(referee *r);

/* The control length that an operator would choose from the link budget: the testbed's, or a longer
 * one if that brings a weak user within reach. */
unsigned referee_control_samples(referee *r);

/* Adds "loss_db" to a BS's report. */
void referee_grade(referee *r, json_t *report);

#endif
