/* The parts of a study that was split by trials: a line of JSON each, and their merging. */
#ifndef BT_SIMULATE_PARTS_H
#define BT_SIMULATE_PARTS_H

#include "simulate_output.h"

enum { MAX_PARTS = 1 << 20 };

typedef struct {
    unsigned number; /* from 1 */
    unsigned parts;
    const char *study; /* the flags that decide its results */
} study_part;

bool print_part(const study_part *part, simulation_results results, bt_error *error);

/* From a file that has the line of every part once, in any order. */
bool merge_parts(const char *path, simulation_results *results, bt_error *error);

#endif
