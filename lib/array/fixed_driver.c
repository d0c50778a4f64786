/* A horn, or any single antenna. It has one beam and no pins. */
#include "array/driver.h"

static bt_driver_traits traits(const bt_array_config *config)
{
    (void)config;
    return (bt_driver_traits){.capacity = 1};
}

static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)config, (void)selection, (void)previous, (void)script;
}

const bt_driver bt_fixed_driver = {
    .name = "fixed",
    .backend = &bt_gpio_backend,
    .single_antenna = true,
    .phase_bits = 6,
    .stored_beams = 1,
    .carrier_hz = 28e9,
    .traits = traits,
    .select = select_beam,
};
