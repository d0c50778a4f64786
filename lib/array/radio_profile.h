/* What each family of USRP offers an array. docs/hardware.md says where the figures come from. */
#ifndef BT_RADIO_PROFILE_H
#define BT_RADIO_PROFILE_H

#include "base/base.h"

typedef struct {
    const char *name;
    const char *bank;
    unsigned pins;        /* bits 0 up to this */
    unsigned queue_depth; /* timed writes in flight */
    double volts;         /* at power-up; 0 for the virtual radio, which has no wires to harm */
    const char *source;   /* what set_gpio_src must give the pins; NULL if nothing */
    unsigned port_pins;   /* of each connector that set_gpio_src names */
} bt_radio_profile;

/* The table of profiles; the first is the virtual radio's. bt_radio_profile_name is a bt_name_list.
 */
const bt_radio_profile *bt_radio_profile_at(size_t index);
const char *bt_radio_profile_name(size_t index);

#endif
