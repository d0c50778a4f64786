/* What `beamtrain simulate` prints and draws. */
#ifndef BT_SIMULATE_OUTPUT_H
#define BT_SIMULATE_OUTPUT_H

#include <beamtrain/simulation.h>

#include "base/base.h"

#include <stdio.h>

enum { MAX_VARIED = 8, VARIED_BYTES = 32 };

/* The flags that were given lists, and a row's values of them. */
typedef struct {
    char text[MAX_VARIED][VARIED_BYTES];
} varied_words;

typedef struct {
    beamtrain_simulation_result *rows;
    size_t count;
    size_t n_varied;
    varied_words names;   /* with _ for - */
    varied_words *values; /* [count] */
} simulation_results;

/* Copies the rows in. `values` may be NULL. */
bool add_results(simulation_results *results, const beamtrain_simulation_result *rows, size_t count,
                 const varied_words *values, bt_error *error);
void free_results(simulation_results *results);

void print_results_json(FILE *stream, simulation_results results);
void print_results_csv(simulation_results results);
void print_results_table(simulation_results results);
void print_sweeps_table(simulation_results results);

bool plot_results(simulation_results results, const char *path, const char *title, const char *x,
                  const char *y, bt_error *error);

#endif
