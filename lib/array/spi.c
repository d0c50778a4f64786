#include "array/spi.h"

void bt_spi_send(const bt_spi *bus, uint32_t word, unsigned bits, bt_script *script)
{
    while (bits-- > 0) {
        const uint32_t lines = (bus->rest & ~bus->select) | (word >> bits & 1 ? bus->data : 0);
        bt_script_write(script, lines);
        bt_script_write(script, lines | bus->clock);
    }
}

void bt_spi_end(const bt_spi *bus, bt_script *script)
{
    bt_script_write(script, bus->rest & ~bus->select);
    bt_script_write(script, bus->rest);
}

void bt_spi_frame(const bt_array_config *config, const bt_spi *bus, uint32_t word, unsigned bits,
                  bt_script *script)
{
    if (config->spi_engine) {
        const uint32_t earlier_selects = bt_array_traits(config).spi.selects & (bus->select - 1);
        script->steps[script->count++] =
            (bt_pin_step){BT_PINS_SPI, word, BT_AT_ONCE, __builtin_popcount(earlier_selects)};
        return;
    }
    bt_spi_send(bus, word, bits, script);
    bt_spi_end(bus, script);
}

unsigned bt_spi_frame_steps(const bt_array_config *config, unsigned bits)
{
    return config->spi_engine ? 1 : BT_SPI_WRITES(bits);
}

/* It rests for half a bit before a frame and a whole one after, and drops a frame that comes
 * meanwhile. */
double bt_spi_engine_frame_s(const bt_array_config *config)
{
    const double slowest_clock_hz = 122.88e6;
    const double start_up_clocks = 12;
    const double bits = bt_array_traits(config).spi.frame_bits + 1.5;
    return config->spi_engine
               ? (bits * (config->spi_divider + 1) + start_up_clocks) / slowest_clock_hz
               : 0;
}
