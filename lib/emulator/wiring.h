/* The cable between a radio's GPIO bank and its array, with the faults planted in it. Levels are
 * by GPIO bit at both ends. */
#ifndef BT_WIRING_H
#define BT_WIRING_H

#include "emulator/faults.h"

/* The levels on the radio's own pins, which a short overrides. */
uint32_t bt_wiring_at_radio(const bt_faults *faults, uint32_t driven);

/* What reaches one end for these levels at the other. An open wire reads low. */
uint32_t bt_wiring_across(const bt_faults *faults, uint32_t levels);

#endif
