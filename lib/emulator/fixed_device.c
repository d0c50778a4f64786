/* A single antenna, which is always on. */
#include "emulator/device.h"

static void *create(const bt_array_config *config, bt_front_end *front, bt_error *error)
{
    (void)config;
    front->weights[0] = 1;
    front->entry = 0;
    front->transmits = front->receives = true;
    return bt_allocate(1, 1, error);
}

static bool write_lines(void *device, uint32_t lines)
{
    (void)device, (void)lines;
    return false;
}

const bt_device_model bt_fixed_device = {&bt_fixed_driver, create, write_lines};
