#include "array/bank_setup.h"

static bt_engine_setup engine_setup(const bt_array_config *array)
{
    const bt_spi_lines spi = bt_array_traits(array).spi;
    const bt_pin_map *pins = &array->pins;
    bt_engine_setup engine = {.clock_pin = pins->bits[bt_log2(spi.clock)],
                              .data_pin = pins->bits[bt_log2(spi.data)],
                              .pins = bt_lines_to_gpio(pins, spi.selects | spi.clock | spi.data),
                              .frame_bits = spi.frame_bits,
                              .divider = array->spi_divider};
    for (unsigned line = 0; line < pins->count; line++)
        if (spi.selects >> line & 1)
            engine.select_pins[engine.selects++] = pins->bits[line];
    return engine;
}

bt_bank_setup bt_bank_setup_of(const bt_equipment *equipment)
{
    const bt_array_config *array = &equipment->array;
    const uint32_t input_lines = bt_driver_at(array->driver)->input_lines;
    return (bt_bank_setup){
        .outputs = bt_lines_to_gpio(&array->pins, ~input_lines),
        .inputs = bt_lines_to_gpio(&array->pins, input_lines),
        .idle = bt_lines_to_gpio(&array->pins, bt_array_traits(array).idle_lines),
        .is_x4xx = bt_radio_profile_at(equipment->radio)->is_x4xx,
        .port_volts = equipment->port_volts,
        .engine = array->spi_engine ? engine_setup(array) : (bt_engine_setup){0}};
}
