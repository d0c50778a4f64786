/* All that the bring-up procedures ask of a radio. Each call blocks until it is done, and false
 * means that the procedure must stop. */
#ifndef BT_BRINGUP_RADIO_H
#define BT_BRINGUP_RADIO_H

#include "array/controller.h"

typedef struct {
    void *context;

    /* Any operation but a read. It waits only for room in the queue. */
    bool (*command)(void *context, const bt_gpio_operation *operation, bt_error *error);

    /* Reads wait behind the writes. A real radio gives back what was written to an output.
     * `waited` is as for bt_controller_take_time. */
    bool (*read_pins)(void *context, uint32_t *gpio, bt_error *error);
    bool (*read_time)(void *context, bt_tick *now, bt_tick *waited, bt_error *error);

    /* The samples arrive while the caller goes on with the pins, and are its own again after
     * end_capture. They are not whole if the start had passed, or some were lost. */
    bool (*begin_capture)(void *context, bt_tick start, bt_complex *samples, size_t n,
                          bt_error *error);
    bool (*end_capture)(void *context, bool *whole, bt_error *error);

    /* With BT_AT_ONCE, the samples follow those before them. */
    bool (*send)(void *context, bt_tick tick, const bt_complex *samples, size_t n, bool ends_burst,
                 bt_error *error);

    /* Leaves the pins idle, and lets go of the radio. */
    void (*close)(void *context);

    char name[128];
    char uhd_version[64];
    double master_clock_hz;
    size_t packet_samples; /* in which it delivers a stream */
} bt_radio_io;

#endif
