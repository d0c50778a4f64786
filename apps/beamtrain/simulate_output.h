/* What `beamtrain simulate` prints and draws. */
#ifndef BT_SIMULATE_OUTPUT_H
#define BT_SIMULATE_OUTPUT_H

#include <beamtrain/simulation.h>

#include "base/base.h"

#include <stdio.h>

typedef struct {
    beamtrain_simulation_result *rows;
    size_t count;
} simulation_results;

void print_results_json(FILE *stream, simulation_results results);
void print_results_csv(simulation_results results);
void print_results_table(simulation_results results);
void print_sweeps_table(simulation_results results);

bool plot_results(simulation_results results, const char *path, const char *title, bt_error *error);

/* A progress callback that draws a bar on standard error, and wipes it when all is done. */
bool show_progress(void *context, double done);

#endif
