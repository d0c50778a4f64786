/* An X4xx's SPI engine, edge by edge, as its FPGA source has it. It has no queue of its own. */
#ifndef BT_SPI_ENGINE_H
#define BT_SPI_ENGINE_H

#include "array/bank_setup.h"

/* Times are in samples. */
typedef struct {
    bt_engine_setup setup;
    double cycle;     /* of the radio's logic clock */
    uint32_t levels;  /* by GPIO bit. A chip select is low until that chip's first frame. */
    double next_edge; /* INFINITY between frames */
    double free_at;
    unsigned edges_done;
    uint32_t word;
    uint32_t select; /* as a mask */
} bt_spi_engine;

bt_spi_engine bt_spi_engine_make(const bt_engine_setup *setup, double cycle);

/* A frame that comes while the last is under way is lost. */
void bt_spi_engine_start(bt_spi_engine *engine, uint32_t word, unsigned select, double time);

/* Makes the edge that is due at `next_edge`. */
void bt_spi_engine_step(bt_spi_engine *engine);

#endif
