/* An array with an interface of its own, such as USB or Ethernet, which a Python class speaks. */
#include "array/driver.h"

static bt_driver_traits traits(const bt_array_config *config)
{
    (void)config;
    return (bt_driver_traits){.capacity = BT_MAX_STORED_BEAMS, .has_modes = true};
}

const bt_driver bt_python_driver = {
    .name = "python",
    .backend = &bt_called_backend,
    .is_called = true,
    .phase_bits = 6,
    .stored_beams = BT_MAX_STORED_BEAMS,
    .carrier_hz = 28e9,
    .traits = traits,
};
