/* An array driver turns beams into a script of pin writes and reads. It does no I/O. */
#ifndef BT_DRIVER_H
#define BT_DRIVER_H

#include "air/air.h"

/* For a write that waits for no time. */
#define BT_AT_ONCE INT64_MIN

enum { BT_MAX_ARRAY_PINS = 16, BT_GPIO_BITS = 32, BT_MAX_STORED_BEAMS = 63 };

typedef struct {
    unsigned count;
    unsigned bits[BT_MAX_ARRAY_PINS]; /* the GPIO bit of each of the driver's lines, in order */
} bt_pin_map;

typedef struct {
    unsigned driver; /* a row of the table of drivers */
    unsigned antennas;
    unsigned phase_bits; /* 1 to 8 */
    bool gain_control;
    unsigned stored_beams;
    bt_pin_map pins;
} bt_array_config;

typedef enum {
    BT_PINS_WRITE,        /* `lines`, at `tick` */
    BT_PINS_EXPECT,       /* read the pins: the array is at fault unless its inputs are `lines` */
    BT_PINS_CHECK_BEFORE, /* read the time: the writes to come are late unless `tick` is ahead */
    BT_PINS_CHECK_AFTER,  /* read the time: were they all issued before `tick`? */
} bt_pin_action;

typedef struct {
    bt_pin_action action;
    uint32_t lines; /* bit i is the driver's line i, before the pin map */
    bt_tick tick;
} bt_pin_step;

typedef struct {
    bt_pin_step *steps;
    size_t count;
} bt_script;

static inline void bt_script_add(bt_script *script, bt_pin_action action, uint32_t lines,
                                 bt_tick tick)
{
    script->steps[script->count++] = (bt_pin_step){action, lines, tick};
}

/* A beam as the array stores it: a phase for each element, in 256ths of a turn, then with gain
 * control an amplitude for each, in 255ths of full. */
static inline size_t bt_beam_bytes(const bt_array_config *config)
{
    return (size_t)config->antennas * (config->gain_control ? 2 : 1);
}

typedef struct {
    unsigned number; /* from 1. Number 0 is the array's idle state. */
    const uint8_t *bytes;
} bt_stored_beam;

typedef struct {
    const char *name;
    unsigned lines;
    uint32_t input_lines; /* the rest are outputs */
    /* At most how many steps `upload` adds. */
    size_t (*upload_steps)(const bt_array_config *config, size_t beams);
    /* Stores the beams, and leaves the array on beam `current`, which is not among them. */
    void (*upload)(const bt_array_config *config, const bt_stored_beam *beams, size_t count,
                   unsigned current, bt_script *script);
    /* Adds one write. */
    void (*select)(unsigned number, bt_tick tick, bt_script *script);
    /* Adds one step, which shows whether the selections worked. */
    void (*confirm)(bt_script *script);
} bt_driver;

/* The table of drivers. bt_driver_name is a bt_name_list. */
const bt_driver *bt_driver_at(size_t index);
const char *bt_driver_name(size_t index);

bool bt_array_config_check(const bt_array_config *config, bt_error *error);

/* Between the driver's lines and the radio's GPIO bits. */
uint32_t bt_lines_to_gpio(const bt_pin_map *pins, uint32_t lines);
uint32_t bt_gpio_to_lines(const bt_pin_map *pins, uint32_t gpio);

#endif
