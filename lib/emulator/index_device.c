/* An array that reads a beam number from parallel pins: at once, or when its strobe rises. */
#include "emulator/device.h"

enum { STROBE, MODE_PINS }; /* its options; the second counts the pins */

static bool write_lines(void *opaque, uint32_t lines)
{
    bt_table_device *device = opaque;
    const bt_array_config *config = &device->config;
    const bool has_tx = bt_array_option(config, MODE_PINS) >= 1;
    const bool has_rx = bt_array_option(config, MODE_PINS) == 2;
    /* From the last line down. */
    unsigned line = config->pins.count;
    const bool rx = has_rx && lines >> --line & 1;
    const bool tx = has_tx && lines >> --line & 1;
    const bool latches = !bt_array_option(config, STROBE) || (lines & ~device->lines) >> --line & 1;
    const unsigned number = lines & ((1U << line) - 1);

    device->lines = lines;
    device->front->transmits = !has_tx || (tx && !rx);
    device->front->receives = !tx && (rx || !has_rx);
    if (latches)
        bt_table_device_recall(device, number, number);
    return true;
}

const bt_device_model bt_index_device = {&bt_index_driver, bt_table_device_create, write_lines,
                                         .size = sizeof(bt_table_device)};
