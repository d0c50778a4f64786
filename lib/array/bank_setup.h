/* How to set up a radio's GPIO bank for an array. */
#ifndef BT_BANK_SETUP_H
#define BT_BANK_SETUP_H

#include "array/equipment.h"

/* On an X4xx, bit b is pin b % this of the port "GPIO<b / this>". */
enum { BT_X4XX_PORT_PINS = 12 };

/* GPIO bits. */
typedef struct {
    unsigned selects; /* 0 if the engine is not used */
    unsigned select_pins[BT_SPI_ENGINE_SELECTS];
    unsigned clock_pin;
    unsigned data_pin;
    uint32_t pins; /* all of those, as a mask */
    unsigned frame_bits;
    unsigned divider;
} bt_engine_setup;

/* In this order: on an X4xx, set the ports' level and route the pins; write `idle` to the outputs;
 * make both masks manual (CTRL 0); and set DDR to 1 for the outputs and 0 for the inputs. On
 * stopping, write `idle` again. No pin is automatic, as the switches carry the direction, so there
 * are no ATR values. Other bits of the bank are never written. */
typedef struct {
    uint32_t outputs;
    uint32_t inputs;
    uint32_t idle;
    bool is_x4xx;
    double port_volts;
    bt_engine_setup engine;
} bt_bank_setup;

bt_bank_setup bt_bank_setup_of(const bt_equipment *equipment);

#endif
