#include "emulator/device.h"

#include <string.h>

extern const bt_device_model bt_link_device;

static const bt_device_model *const models[] = {
    &bt_link_device,
};

const bt_device_model *bt_device_model_for(const bt_array_config *config)
{
    for (size_t i = 0; i < BT_COUNT(models); i++)
        if (strcmp(models[i]->driver, bt_driver_name(config->driver)) == 0)
            return models[i];
    return NULL;
}
