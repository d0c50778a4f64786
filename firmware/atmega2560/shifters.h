/* Serial phase shifters of the PE44820 kind, on parallel data lanes with one clock and one latch.
 * Element n is on lane n % LANES, with its address pins strapped to n / LANES. */
#ifndef BT_FIRMWARE_SHIFTERS_H
#define BT_FIRMWARE_SHIFTERS_H

#include <stdint.h>

enum {
    ELEMENTS = BT_FIRMWARE_ELEMENTS,
    LANES = BT_FIRMWARE_LANES,
    ADDRESSES = (ELEMENTS + LANES - 1) / LANES,
    ROW_BYTES = ADDRESSES * LANES,
};

_Static_assert(LANES == 8 || LANES == 16 || LANES == 24 || LANES == 32,
               "there can be 8, 16, 24 or 32 lanes");
_Static_assert(ELEMENTS >= 1 && ADDRESSES <= 16, "there can be 1 to 16 elements on a lane");

void shifters_start(void);

/* Byte 8g + b of the row holds bit b of the phases of elements 8g to 8g + 7, the first in its
 * lowest bit, so each byte goes to a port as it is. NULL sets every phase to 0. */
void shifters_apply(void *unused, const uint8_t *row);

#endif
