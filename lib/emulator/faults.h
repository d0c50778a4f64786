/* Things that can be made to go wrong at an emulated station. */
#ifndef BT_FAULTS_H
#define BT_FAULTS_H

#include "config/stations.h"
#include "emulator/fault_schedule.h"

/* Each is 0 when all is well. */
typedef struct {
    double absent;         /* the station is never switched on */
    double cut_gpio;       /* no pin reaches the array */
    double gpio_delay_us;  /* the array hears each write this much later than the radio says */
    double slow_host_ms;   /* all that the host sends takes this long to reach the radio */
    double settle_us;      /* the array glides to each new beam over this time */
    double tx_delay_scale; /* the radio's filters take this many times as long as its source says */
    double rx_delay_scale;
    double unpowered; /* the array passes no signal, and neither hears nor drives a pin */

    /* GPIO bits. */
    uint32_t swapped_pins; /* two, whose wires cross */
    uint32_t stuck_low;    /* shorted, as the radio too can see */
    uint32_t stuck_high;
    uint32_t broken_wires;

    bt_fault_schedule schedule;

    /* For whoever runs the stations' processes. */
    double restart_every; /* so many trainings */
} bt_faults;

/* A comma list of KIND@STATION or KIND@STATION=VALUE, into faults[BT_MAX_STATIONS]. The kinds
 * in fault_schedule.h may be followed by a time. */
bool bt_faults_parse(const char *text, unsigned users, bt_faults *faults, bt_error *error);

/* The levels on the radio's own pins, which a short overrides. */
uint32_t bt_wiring_at_radio(const bt_faults *faults, uint32_t driven);

/* What reaches one end for these levels at the other. An open wire reads low. */
uint32_t bt_wiring_across(const bt_faults *faults, uint32_t levels);

#endif
