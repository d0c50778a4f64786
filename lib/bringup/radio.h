/* All that the bring-up procedures ask of a radio. Each call blocks until it is done, and false
 * means that the procedure must stop. */
#ifndef BT_BRINGUP_RADIO_H
#define BT_BRINGUP_RADIO_H

#include "array/controller.h"

typedef struct {
    void *context;
    bt_gpio_port pins; /* a write waits only for room in the queue */

    /* The samples arrive while the caller goes on with the pins, and are its own again after
     * end_capture. They are not whole if the start had passed, or some were lost. */
    bool (*begin_capture)(void *context, bt_tick start, bt_complex *samples, size_t n,
                          bt_error *error);
    bool (*end_capture)(void *context, bool *whole, bt_error *error);

    /* With BT_AT_ONCE, the samples follow those before them. */
    bool (*send)(void *context, bt_tick tick, const bt_complex *samples, size_t n, bool ends_burst,
                 bt_error *error);

    bool (*read_rates)(void *context, double *rx_hz, double *tx_hz, bt_error *error);

    /* Leaves the pins idle, and lets go of the radio. */
    void (*close)(void *context);

    char name[128];
    char uhd_version[64];
    double master_clock_hz;
    size_t packet_samples; /* in which it delivers a stream */
} bt_radio_io;

#endif
