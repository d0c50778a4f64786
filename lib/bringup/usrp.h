/* A USRP for the bring-up procedures. It is a module of its own, which the command loads when it
 * needs a radio, so that nothing else depends on UHD. */
#ifndef BT_BRINGUP_USRP_H
#define BT_BRINGUP_USRP_H

#include "bringup/radio.h"
#include "testbed/testbed.h"

typedef struct {
    const bt_testbed *testbed; /* with this very station's device_args */
    bt_side side;
    bool (*stop_asked)(void); /* when it says so, a reading of the time fails */
} bt_usrp_config;

/* Tunes the radio and drives the array's pins, so any warning about logic levels must come first.
 */
typedef bool bt_usrp_opener(const bt_usrp_config *config, bt_radio_io *radio, bt_error *error);
BEAMTRAIN_API bt_usrp_opener bt_usrp_open;

#endif
