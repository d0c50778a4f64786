/* The back end of arrays on a radio's GPIO pins, with or without its SPI engine. It uploads the
 * beams that the array lacks, switches at the times asked for, and says whether that happened.
 *
 * UHD runs a late write without complaint, so the radio's time is read around the writes. If not
 * even one switch fits in the radio's queue, switches are paced: one timed write, a read that
 * waits for it, and the rest untimed. Untimed writes reach a radio in bunches, so an RFNoC radio
 * is made to wait after each, and a B2xx, which cannot be, is sent each value three times. */
#ifndef BT_CONTROLLER_H
#define BT_CONTROLLER_H

#include "array/backend.h"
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
    /* The queue is fed as it drains. A read would wait until it was empty, so the host's own clock
     * must show that each write went out in time. */
    bool streams;
} bt_controller_config;

bt_controller_config bt_controller_config_of(const bt_backend_config *backend);

/* From a switch's tick to its last write, at most. */
bt_tick bt_controller_switch_time(const bt_controller_config *config);

/* How many switches the radio's queue holds, and how many one steering may have. */
size_t bt_controller_queued_switches(const bt_controller_config *config);
size_t bt_controller_max_switches(const bt_controller_config *config);

typedef struct bt_controller bt_controller;

bt_controller *bt_controller_create(const bt_controller_config *config, bt_error *error);

/* After the pins were changed behind its back, or an operation failed. */
void bt_controller_forget(void *self);

bool bt_controller_load(void *self, const bt_steering *steering, bt_error *error);

/* In place of a steering, steps of one's own, which must stay until they have all been given. */
void bt_controller_load_script(bt_controller *controller, const bt_script *script);

/* The one executor of pin operations. After a failure, what the array holds is forgotten. */
bt_progress bt_controller_run(void *self, const bt_gpio_port *port, bt_verdict *verdict,
                              bt_error *error);

#endif
