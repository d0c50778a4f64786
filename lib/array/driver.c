#include "array/driver.h"

extern const bt_driver bt_link_driver;

static const bt_driver *const drivers[] = {
    &bt_link_driver,
};

const bt_driver *bt_driver_at(size_t index)
{
    return index < BT_COUNT(drivers) ? drivers[index] : NULL;
}

const char *bt_driver_name(size_t index)
{
    return index < BT_COUNT(drivers) ? drivers[index]->name : NULL;
}

bool bt_array_config_check(const bt_array_config *config, bt_error *error)
{
    const bt_driver *driver = bt_driver_at(config->driver);
    if (config->pins.count != driver->lines)
        return bt_refuse(error, "pins lists %u, and the %s driver needs %u", config->pins.count,
                         driver->name, driver->lines);
    uint32_t seen = 0;
    for (unsigned line = 0; line < config->pins.count; line++) {
        const unsigned bit = config->pins.bits[line];
        if (seen >> bit & 1)
            return bt_refuse(error, "pins lists %u twice", bit);
        seen |= 1U << bit;
    }
    return true;
}

uint32_t bt_lines_to_gpio(const bt_pin_map *pins, uint32_t lines)
{
    uint32_t gpio = 0;
    for (unsigned line = 0; line < pins->count; line++)
        gpio |= (lines >> line & 1) << pins->bits[line];
    return gpio;
}

uint32_t bt_gpio_to_lines(const bt_pin_map *pins, uint32_t gpio)
{
    uint32_t lines = 0;
    for (unsigned line = 0; line < pins->count; line++)
        lines |= (gpio >> pins->bits[line] & 1) << line;
    return lines;
}
