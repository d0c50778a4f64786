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
