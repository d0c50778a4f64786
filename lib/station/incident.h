/* The things that a live station can notice going wrong. */
#ifndef BT_INCIDENT_H
#define BT_INCIDENT_H

#include <stddef.h>

typedef enum {
    BT_INCIDENT_GAP, /* samples were lost, or the device time jumped ahead */
    BT_INCIDENT_TIME_REVERSAL,
    BT_INCIDENT_UNDERFLOW,
    BT_INCIDENT_LATE_BURST,
    BT_INCIDENT_LATE_SWITCHES,
    BT_INCIDENT_ARRAY_FAULT,
    BT_INCIDENT_UNANSWERED,
    BT_INCIDENT_GARBLED_FRAME,
    BT_INCIDENT_INTERFERENCE,
    BT_INCIDENT_CLIPPING,
    BT_INCIDENT_OTHER_CELL,
    BT_INCIDENT_OTHER_BS,
    BT_INCIDENT_TWIN,
    BT_INCIDENT_OUT_OF_STEP,
    BT_INCIDENT_MISMATCH,
    BT_INCIDENT_PHASE_NOISE,
    BT_INCIDENT_OFF_FREQUENCY,
    BT_INCIDENT_KINDS
} bt_incident;

typedef struct {
    unsigned of[BT_INCIDENT_KINDS];
} bt_incident_counts;

/* The counter's name in reports. This is a bt_name_list. */
const char *bt_incident_name(size_t index);

/* What to do about it. NULL where the station words the advice itself, with figures. */
const char *bt_incident_advice(bt_incident incident);

#endif
