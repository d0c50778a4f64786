/* Faults that come and go at an emulated station, and when. docs/simulation.md lists them, and
 * tests/station/test_recovery.c has what each may cost. */
#ifndef BT_FAULT_SCHEDULE_H
#define BT_FAULT_SCHEDULE_H

#include "base/base.h"

typedef enum {
    BT_FAULT_OVERFLOW,
    BT_FAULT_UNDERFLOW,
    BT_FAULT_LATE_BURSTS,
    BT_FAULT_LATE_GPIO,
    BT_FAULT_FULL_QUEUE,
    BT_FAULT_STALL,
    BT_FAULT_TIME_JUMP,
    BT_FAULT_LOST_FRAMES,
    BT_FAULT_GARBLED_FRAMES,
    BT_FAULT_INTERFERER,
    BT_FAULT_CLIPPING,
    BT_FAULT_ARRAY_RESET,
    BT_FAULT_RADIO_GONE,
    BT_FAULT_KINDS
} bt_fault_kind;

/* Times count from the air's first sample. */
typedef struct {
    bt_fault_kind kind;
    double value; /* 1 for a kind that takes none */
    double start_ms;
    double duration_ms; /* may be INFINITY */
    double period_ms;   /* 0: it happens once */
} bt_timed_fault;

enum { BT_MAX_TIMED_FAULTS = 16 };

typedef struct {
    unsigned count;
    bt_timed_fault list[BT_MAX_TIMED_FAULTS];
} bt_fault_schedule;

/* A bt_name_list. */
const char *bt_fault_kind_name(size_t index);

/* Adds one from what follows the station in a fault's text: [=VALUE][:START[+LENGTH[/PERIOD]]]. */
bool bt_fault_schedule_parse(bt_fault_schedule *schedule, bt_fault_kind kind, const char *text,
                             bt_error *error);

/* For each kind, the value of the last fault that touches this stretch of time, or 0. */
void bt_fault_schedule_during(const bt_fault_schedule *schedule, double from_ms, double to_ms,
                              double values[BT_FAULT_KINDS]);

#endif
