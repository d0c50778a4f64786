/* All that the bring-up procedures ask of a radio. Each call blocks until it is done, and false
 * means that the procedure must stop. */
#ifndef BT_BRINGUP_RADIO_H
#define BT_BRINGUP_RADIO_H

#include "air/air.h"

typedef struct {
    void *context;

    /* Sets the array's output pins, at `tick` or BT_AT_ONCE. It waits only for room in the queue.
     */
    bool (*write)(void *context, uint32_t gpio, bt_tick tick, bt_error *error);

    /* Reads wait behind the writes. Outputs read as the level on the pin, not as what was written.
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
} bt_radio_io;

#endif
