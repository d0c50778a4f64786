/* An emulated array, which knows nothing but what its pins were told. */
#ifndef BT_DEVICE_H
#define BT_DEVICE_H

#include "array/driver.h"

typedef struct {
    const char *driver; /* the name of the driver whose protocol it speaks */
    /* The device keeps `weights`, one for each element and at most 1 in magnitude, up to date. */
    void *(*create)(const bt_array_config *config, bt_complex *weights, bt_error *error);
    void (*destroy)(void *device);
    /* True if that may have changed the weights. */
    bool (*write)(void *device, uint32_t lines);
    uint32_t (*read)(const void *device);
} bt_device_model;

const bt_device_model *bt_device_model_for(const bt_array_config *config);

#endif
