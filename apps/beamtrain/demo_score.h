/* What only the demo can do, since it knows the true channel. No station learns any of it. */
#ifndef BT_DEMO_SCORE_H
#define BT_DEMO_SCORE_H

#include "emulator/ground_truth.h"

typedef struct {
    const bt_emulator_config *world;
    bt_path *paths;
    bt_ground_truth *truth;
} demo_score;

bool demo_score_init(demo_score *r, const bt_emulator_config *world, bt_error *error);
void demo_score_free(demo_score *r);

/* The control length that an operator would choose from the link budget: the testbed's, or a longer
 * one if that brings a weak user within reach. */
unsigned demo_score_control_samples(demo_score *r);

/* Adds "loss_db" to a BS's report. */
void demo_score_grade(demo_score *r, json_t *report);

#endif
