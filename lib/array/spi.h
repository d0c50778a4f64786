/* SPI mode 0, from GPIO writes or an X4xx's engine: most significant bit first, valid on the rising
 * clock. */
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

/* A whole frame, by the engine if the array is set to use it, and the steps which that takes. */
void bt_spi_frame(const bt_array_config *config, const bt_spi *bus, uint32_t word, unsigned bits,
                  bt_script *script);
unsigned bt_spi_frame_steps(const bt_array_config *config, unsigned bits);

/* How long the engine is busy with one of the array's frames; 0 if it is not used. */
double bt_spi_engine_frame_s(const bt_array_config *config);

/* By writes alone. Begins a frame, or goes on with one. */
void bt_spi_send(const bt_spi *bus, uint32_t word, unsigned bits, bt_script *script);
void bt_spi_end(const bt_spi *bus, bt_script *script);

#endif
