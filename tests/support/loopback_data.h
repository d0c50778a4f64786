/* For the loopback, what Hand-over, the Precoder, Data Window and the test packets' blocks do. */
#ifndef BT_TEST_LOOPBACK_DATA_H
#define BT_TEST_LOOPBACK_DATA_H

#include "station/station.h"

/* Turns a burst's samples into [chain][length], with test packets if it is a data period. Takes
 * over `samples`, and the caller frees the result. */
bt_complex *loopback_drive_chains(bt_station *bs, const bt_air *air, const bt_burst *burst,
                                  bt_complex *samples, size_t length);

typedef struct loopback_listener loopback_listener;

loopback_listener *loopback_listener_create(const bt_air *air, unsigned user);
void loopback_listener_destroy(loopback_listener *listener);

/* Tells the UE of the packets in these samples. */
void loopback_listen(loopback_listener *listener, bt_station *ue, bt_tick tick,
                     const bt_complex *samples, size_t n);

#endif
