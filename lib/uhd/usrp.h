/* A USRP, behind a C interface. This is a library of its own, so that nothing else depends on UHD:
 * the blocks link it, and the command loads it when it needs a radio. */
#ifndef BT_USRP_H
#define BT_USRP_H

#include "bringup/radio.h"
#include "config/testbed.h"

typedef struct {
    const bt_testbed *testbed;
    unsigned station;
    const char *address;
    /* Only the pins and rates are wanted, as other blocks stream with the same radio. Closing it
     * then leaves the pins as they are. */
    bool shared;
    bool (*stop_asked)(void); /* when it says so, a reading of the time fails. May be NULL. */
} bt_usrp_config;

/* Tunes the radio and drives the array's pins, so any warning about logic levels must come first.
 * A radio's command time is shared and unguarded, so only one thread may command it. */
typedef bool bt_usrp_opener(const bt_usrp_config *config, bt_radio_io *radio, bt_error *error);
BEAMTRAIN_API bt_usrp_opener bt_usrp_open;

#endif
