/* A beam number on parallel pins, lowest bit first. Then come the strobe, TX and RX pins, those of
 * them that the array has.
 *
 * The pin map and the strobe follow gr_stamina's python/beam_mapper.py. The strobe's width is
 * unconfirmed. */
#include "array/driver.h"

enum { DEFAULT_NUMBER_LINES = 6 };
enum { STROBE, MODE_PINS }; /* its options */
enum { NO_PINS, TX_PIN, TX_AND_RX_PINS };

static BT_NAME_LIST(mode_pins_name, "none", "tx", "tx-rx");

static unsigned control_lines(const bt_array_config *config)
{
    return bt_array_option(config, STROBE) + bt_array_option(config, MODE_PINS);
}

static unsigned number_lines(const bt_array_config *config)
{
    const unsigned controls = control_lines(config);
    return config->pins.count > controls ? config->pins.count - controls : DEFAULT_NUMBER_LINES;
}

static bt_driver_traits traits(const bt_array_config *config)
{
    return (bt_driver_traits){.lines = number_lines(config) + control_lines(config),
                              .capacity = 1U << number_lines(config),
                              .switch_writes = bt_array_option(config, STROBE) ? 3 : 1,
                              .has_modes = bt_array_option(config, MODE_PINS) != NO_PINS};
}

static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)previous;
    const uint32_t strobe = 1U << number_lines(config);
    const uint32_t tx = strobe << bt_array_option(config, STROBE);
    const uint32_t rx = tx << 1;
    uint32_t lines = config->table.first_index + selection->number - 1;
    if (selection->mode == BT_TRANSMIT && bt_array_option(config, MODE_PINS) != NO_PINS)
        lines |= tx;
    else if (bt_array_option(config, MODE_PINS) == TX_AND_RX_PINS)
        lines |= rx;
    bt_script_write(script, lines);
    if (bt_array_option(config, STROBE)) {
        bt_script_write(script, lines | strobe);
        bt_script_write(script, lines);
    }
}

const bt_driver bt_index_driver = {
    .name = "index",
    .backend = &bt_gpio_backend,
    .options = {{"index_strobe", .meaning = "A high pulse on one more pin latches the number"},
                {"index_direction_pins", mode_pins_name, TX_AND_RX_PINS,
                 "The pins that are high to transmit and to receive"}},
    .parallel_number = true,
    .phase_bits = 6,
    .stored_beams = 1 << DEFAULT_NUMBER_LINES,
    .carrier_hz = 28e9,
    .traits = traits,
    .select = select_beam,
};
