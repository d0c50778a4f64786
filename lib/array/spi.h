/* SPI mode 0 from GPIO writes: most significant bit first, valid on the rising clock. */
#ifndef BT_SPI_H
#define BT_SPI_H

#include "array/driver.h"

/* Each is a mask of lines. */
typedef struct {
    uint32_t rest; /* every line's level between frames */
    uint32_t select;
    uint32_t clock;
    uint32_t data;
} bt_spi;

/* The writes of a whole frame. */
#define BT_SPI_WRITES(bits) (2 * (bits) + 2)

/* Begins a frame, or goes on with one. */
void bt_spi_send(const bt_spi *bus, uint32_t word, unsigned bits, bt_script *script);
void bt_spi_end(const bt_spi *bus, bt_script *script);

#endif
