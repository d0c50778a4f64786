/* Faults that come and go at an emulated station, and when. docs/faults.md describes each. */
#ifndef BT_EPISODES_H
#define BT_EPISODES_H

#include "base/base.h"

typedef enum {
    BT_MISHAP_OVERFLOW,
    BT_MISHAP_UNDERFLOW,
    BT_MISHAP_LATE_BURSTS,
    BT_MISHAP_LATE_GPIO,
    BT_MISHAP_FULL_QUEUE,
    BT_MISHAP_STALL,
    BT_MISHAP_TIME_JUMP,
    BT_MISHAP_LOST_FRAMES,
    BT_MISHAP_GARBLED_FRAMES,
    BT_MISHAP_INTERFERER,
    BT_MISHAP_CLIPPING,
    BT_MISHAP_ARRAY_RESET,
    BT_MISHAP_RADIO_GONE,
    BT_MISHAP_KINDS
} bt_mishap;

/* Times count from the air's first sample. */
typedef struct {
    bt_mishap kind;
    double value; /* 1 for a kind that takes none */
    double start_ms;
    double duration_ms; /* may be INFINITY */
    double period_ms;   /* 0: it happens once */
} bt_episode;

enum { BT_MAX_EPISODES = 16 };

typedef struct {
    unsigned count;
    bt_episode list[BT_MAX_EPISODES];
} bt_episodes;

/* A bt_name_list. */
const char *bt_mishap_name(size_t index);

/* Adds one from what follows the station in a fault's text: [=VALUE][:START[+LENGTH[/PERIOD]]]. */
bool bt_episodes_parse(bt_episodes *episodes, bt_mishap kind, const char *text, bt_error *error);

/* For each kind, the value of the last episode that touches this stretch of time, or 0. */
void bt_episodes_during(const bt_episodes *episodes, double from_ms, double to_ms,
                        double values[BT_MISHAP_KINDS]);

#endif
