/* A TMYTEK BBox 8x8 Duo: one broadcast frame names a stored beam for both of its channels.
 *
 * The frame and the X410's pins follow fbs_switch and the FTDI example in TMYTEK's tlkcore-
 * examples. The logic level is unconfirmed, and the format of the maker's table is not public. */
#include "array/spi.h"

enum { CS = 0x01, CLK = 0x02, DATA = 0x04, TX_EN = 0x08, RX_EN = 0x10 };
enum { BEAM_BITS = 9, FRAME_BITS = 14, TX_PREFIX = 0x1E, RX_PREFIX = 0x1C };

static bt_driver_traits traits(const bt_array_config *config)
{
    return (bt_driver_traits){.lines = 5,
                              .idle_lines = CS,
                              .capacity = 1 << BEAM_BITS,
                              .switch_writes = 1 + bt_spi_frame_steps(config, FRAME_BITS),
                              .switch_frames = config->spi_engine,
                              .has_modes = true,
                              .spi = {CS, CLK, DATA, FRAME_BITS}};
}

static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)previous;
    const bool sends = selection->mode == BT_TRANSMIT;
    const bt_spi bus = {CS | (sends ? TX_EN : RX_EN), CS, CLK, DATA};
    const unsigned place = config->table.first_index + selection->number - 1;
    bt_script_write(script, bus.rest);
    bt_spi_frame(config, &bus, (sends ? TX_PREFIX : RX_PREFIX) << BEAM_BITS | place, FRAME_BITS,
                 script);
}

const bt_driver bt_duo_driver = {
    .name = "bbox-duo",
    .backend = &bt_gpio_backend,
    .phase_bits = 6,
    .stored_beams = 1 << BEAM_BITS,
    .logic_volts = 3.3,                /* of the FTDI cable that the maker drives it with */
    .spi_divider = 4,                  /* about 25 MHz, under the maker's 30 */
    .x410_pins = {5, {0, 3, 5, 2, 9}}, /* the maker's cable */
    .carrier_hz = 28e9,
    .rows = 8,
    .columns = 8,
    .traits = traits,
    .select = select_beam,
};
