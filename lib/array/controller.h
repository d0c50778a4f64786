/* Steers one array: uploads the beams that it lacks, switches at the times asked for, and then says
 * whether that really happened. It does no I/O; the caller carries out each operation.
 *
 *     load a steering
 *     while next gives an operation: do it, and hand back what a read gave
 *     take the verdict
 */
#ifndef BT_CONTROLLER_H
#define BT_CONTROLLER_H

#include "array/bank_setup.h"

typedef struct {
    bt_array_config array;
    unsigned queue_depth; /* timed writes that the radio can hold */
    bt_tick gpio_delay;   /* added to every time, to line the pins up with the signal */
    bt_tick latency;      /* a write needs this long to reach the radio */
    bt_tick edge_time;    /* between the timed writes of one switch; 0 means 1 */
    /* For switches too long to queue: only the first write of each is timed, the host sends the
     * rest once that has run, and they must be done within this time. 0: every write is timed. */
    bt_tick paced_switch_time;
    bt_tick frame_time; /* that the SPI engine needs for a frame */
    /* Untimed commands can reach a radio in bunches. So it is told to hold its queue for this long
     * after each write, unless that is 0, and after each frame. */
    double write_hold_s;
    bool filling_write_waits; /* the write that fills the queue returns once the first has run */
} bt_controller_config;

/* From a switch's tick to its last write, at most. */
bt_tick bt_controller_switch_time(const bt_controller_config *config);

/* How many switches one steering may have. */
size_t bt_controller_max_switches(const bt_controller_config *config);

typedef struct {
    bt_tick tick; /* or BT_AT_ONCE */
    unsigned beam;
    bt_direction direction;
} bt_switch;

/* As many switches as the radio can queue, in order of time. An array that only selects stored
 * beams takes the one most like each set of weights. */
typedef struct {
    uint64_t id;
    size_t n_beams;
    const bt_complex *weights; /* [beam][antenna]; the controller calibrates them */
    size_t n_switches;
    const bt_switch *switches;
    bool afresh; /* an array that cannot confirm its beams may have lost them: upload all anew */
    /* `weights` is [beam][chain][antenna]. Otherwise all of an array's chains get the same. */
    bool per_chain;
    bt_tick advance; /* the pins move this much before each tick, for the radio's receive filters */
} bt_steering;

typedef enum { BT_STEERED, BT_STEERED_LATE, BT_STEERING_FAILED } bt_steering_result;

typedef struct {
    uint64_t id;
    bt_steering_result result;
    bt_tick late_by;
    bt_tick device_time; /* as last read; BT_AT_ONCE if it was not */
    bool ideal_radio;    /* from one that has no converter, and so no full scale */
} bt_verdict;

typedef enum {
    BT_GPIO_WRITE,
    BT_GPIO_READ_PINS,
    BT_GPIO_READ_TIME,
    BT_GPIO_SPI,  /* the engine sends `value` to chip `select` */
    BT_GPIO_HOLD, /* the radio runs no command for `value` nanoseconds */
} bt_gpio_kind;

/* A read waits until the writes before it have run. */
typedef struct {
    bt_gpio_kind kind;
    uint32_t value;
    bt_tick tick;
    unsigned select;
    bool may_wait; /* so the wait of the next reading of the time counts from this call's start */
} bt_gpio_operation;

static inline bool bt_gpio_is_read(bt_gpio_kind kind)
{
    return kind == BT_GPIO_READ_PINS || kind == BT_GPIO_READ_TIME;
}

typedef struct bt_controller bt_controller;

bt_controller *bt_controller_create(const bt_controller_config *config, bt_error *error);
void bt_controller_destroy(bt_controller *controller);

/* The GPIO bits that are the array's. Writing 0 to the outputs leaves it idle, though a serial
 * bus rests better at bt_bank_setup's `idle`. */
uint32_t bt_controller_output_mask(const bt_controller *controller);
uint32_t bt_controller_input_mask(const bt_controller *controller);

/* After the pins were changed behind its back, or an operation failed. */
void bt_controller_forget(bt_controller *controller);

bool bt_controller_load(bt_controller *controller, const bt_steering *steering, bt_error *error);

/* In place of a steering, steps of one's own, which must stay until they have all been given. */
void bt_controller_load_script(bt_controller *controller, const bt_script *script);

bool bt_controller_next(bt_controller *controller, bt_gpio_operation *operation);
void bt_controller_take_pins(bt_controller *controller, uint32_t gpio);

/* `waited` is how long the read took by the host's clock, in samples. */
void bt_controller_take_time(bt_controller *controller, bt_tick device_time, bt_tick waited);

bt_verdict bt_controller_verdict(const bt_controller *controller);

#endif
