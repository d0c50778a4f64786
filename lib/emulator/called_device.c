/* An array that is steered by calls. It is told of those in place of its pins: see gpio_bank.c. */
#include "emulator/device.h"

static void *create(const bt_array_config *config, bt_front_end *front, bt_error *error)
{
    (void)config;
    front->entry = -1;
    return bt_allocate(1, 1, error);
}

static bool write_lines(void *device, uint32_t lines)
{
    (void)device, (void)lines;
    return false;
}

const bt_device_model bt_called_device = {&bt_python_driver, create, write_lines};
