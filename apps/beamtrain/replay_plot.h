/* Gathers one training's slots and reports as they go by, and has them drawn. */
#ifndef BT_REPLAY_PLOT_H
#define BT_REPLAY_PLOT_H

#include "config/testbed.h"

#include <limits.h>

#define ANY_TRAINING UINT_MAX

typedef struct {
    const char *path; /* NULL if there is to be no picture */
    unsigned wanted;  /* or ANY_TRAINING, for the first that is wholly there */
    json_t *records;
    json_int_t training; /* of the records */
    bool whole;
    bool closed;
} search_plot;

/* A slot or a report. */
void search_plot_take(search_plot *plot, json_t *record);

/* Draws nothing, and says so, if the recording had no slots of such a training. */
bool search_plot_draw(const search_plot *plot, const bt_testbed *testbed, const char *station,
                      unsigned number, bt_error *error);

#endif
