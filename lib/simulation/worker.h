/* All that one thread needs to run trials of an experiment and score them. */
#ifndef BT_WORKER_H
#define BT_WORKER_H

#include "simulation/experiment.h"
#include "simulation/statistics.h"

typedef struct bt_worker bt_worker;

/* The experiment must outlive it. */
bt_worker *bt_worker_create(const bt_experiment *experiment, bt_error *error);

/* Writes scores[n_cases], which follow from the experiment and the trial's number alone. */
bool bt_worker_run(bt_worker *worker, uint64_t trial, bt_score *scores, bt_error *error);

#endif
