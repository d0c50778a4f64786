/* A Sivers transceiver. SPI writes a steering's beams into the index lists beforehand, and pulses
 * then step through them; or SPI alone sets the beam pointer at each switch, as it always does with
 * the radio's engine.
 *
 * The registers and SPI frames are those of several users' drivers for the EVK06002, among them
 * iNETS's GNURadio-mmWave. With no maker's manual, these are unconfirmed: BF_RST, BF_INC, the
 * list's coding, that a list may be rewritten under the beam in use, that TX_RX_SW is high to
 * transmit, and the clock limit. The EVK02001 has its pointers at other addresses. */
#include "array/spi.h"

enum { SPI_ONLY }; /* its option */
enum { CSB = 0x01, CLK = 0x02, MOSI = 0x04, TX_RX_SW = 0x08, BF_RST = 0x10, BF_INC = 0x20 };
enum { TABLE_BEAMS = 64, HEADER_BITS = 16, POINTER_BITS = 32, POINTER_DIRECT = 0x80 };

static const struct {
    uint32_t pointer;
    uint32_t list;
} addresses[] = {[BT_RECEIVE] = {0x01A2, 0x0160}, [BT_TRANSMIT] = {0x0142, 0x0100}};

static bool uses_pointer(const bt_array_config *config)
{
    return bt_array_option(config, SPI_ONLY) || config->spi_engine;
}

static bt_driver_traits traits(const bt_array_config *config)
{
    const bool pointer = uses_pointer(config);
    return (bt_driver_traits){.lines = bt_array_option(config, SPI_ONLY) ? 4 : 6,
                              .idle_lines = CSB,
                              .capacity = TABLE_BEAMS,
                              .switch_writes =
                                  1 + (pointer ? bt_spi_frame_steps(config, POINTER_BITS) : 2),
                              .switch_frames = config->spi_engine,
                              .has_modes = true,
                              .needs_list = !pointer,
                              .spi = {CSB, CLK, MOSI, POINTER_BITS}};
}

static bt_spi bus_while(bt_array_mode mode)
{
    return (bt_spi){CSB | (mode == BT_TRANSMIT ? TX_RX_SW : 0), CSB, CLK, MOSI};
}

static unsigned place_of(const bt_array_config *config, const bt_selection *selection)
{
    return config->table.first_index + selection->number - 1;
}

/* Writes the selections' places, from an address on. */
static void write_places(const bt_array_config *config, const bt_spi *bus, uint32_t address,
                         const bt_selection *selections, size_t count, bt_script *script)
{
    bt_spi_send(bus, address << 3, HEADER_BITS, script);
    for (size_t i = 0; i < count; i++)
        bt_spi_send(bus, place_of(config, &selections[i]), 8, script);
    bt_spi_send(bus, 0, 8, script);
    bt_spi_end(bus, script);
}

static size_t list_steps(size_t selections)
{
    return 1 + 2 * BT_SPI_WRITES(HEADER_BITS + 8) + 16 * selections;
}

static void write_lists(const bt_array_config *config, const bt_selection *selections, size_t count,
                        const bt_selection *current, bt_script *script)
{
    const bt_spi bus = bus_while(current->mode);
    bt_script_write(script, bus.rest);
    for (size_t first = 0, end = 0; first < count; first = end) {
        const bt_array_mode mode = selections[first].mode;
        while (end < count && selections[end].mode == mode)
            end++;
        write_places(config, &bus, addresses[mode].list, selections + first, end - first, script);
    }
}

/* Rewinding at a change of direction is right whether a pulse steps one list or both. */
static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    const bt_spi bus = bus_while(selection->mode);
    const bool goes_on = previous && previous->mode == selection->mode;
    if (!goes_on || uses_pointer(config))
        bt_script_write(script, bus.rest);
    if (uses_pointer(config)) {
        const uint32_t header = addresses[selection->mode].pointer << 3;
        const uint32_t value = POINTER_DIRECT | place_of(config, selection);
        bt_spi_frame(config, &bus, header << HEADER_BITS | value << 8, POINTER_BITS, script);
        return;
    }
    bt_script_write(script, bus.rest | (goes_on ? BF_INC : BF_RST));
    bt_script_write(script, bus.rest);
}

const bt_driver bt_sivers_driver = {
    .name = "sivers",
    .backend = &bt_gpio_backend,
    .options = {{"sivers_spi_only", .meaning = "Select beams over SPI, without BF_RST and BF_INC"}},
    .phase_bits = 6,
    .stored_beams = TABLE_BEAMS,
    .spi_divider = 24, /* about 5 MHz, at which the kits are known to work */
    .carrier_hz = 60e9,
    .rows = 1,
    .columns = 16,
    .traits = traits,
    .select = select_beam,
    .list_steps = list_steps,
    .list = write_lists,
};
