#include "emulator/wiring.h"

uint32_t bt_wiring_at_radio(const bt_faults *faults, uint32_t driven)
{
    return (driven | faults->stuck_high) & ~faults->stuck_low;
}

uint32_t bt_wiring_across(const bt_faults *faults, uint32_t levels)
{
    if (faults->cut_gpio != 0 || faults->unpowered != 0)
        return 0;
    const uint32_t pair = faults->swapped_pins;
    const bool differ = (levels & pair) != 0 && (levels & pair) != pair;
    return (differ ? levels ^ pair : levels) & ~faults->broken_wires;
}
