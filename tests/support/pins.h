/* A controller's pin operations, with no radio to carry them out. */
#ifndef BT_TEST_PINS_H
#define BT_TEST_PINS_H

#include "array/controller.h"
#include "config/testbed.h"

bt_controller_config controller_config_of(const bt_testbed *testbed, unsigned station);

/* Runs what is loaded against a sound array. Keeps the first operations, and counts them all. */
size_t list_operations(bt_controller *controller, bt_gpio_operation *operations, size_t capacity);

#endif
