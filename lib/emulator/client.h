/* A host's connection to its emulated radio: what the virtual USRP is made of.
 * Any thread may call any function. */
#ifndef BT_CLIENT_H
#define BT_CLIENT_H

#include "emulator/panel.h"
#include "emulator/transmitter.h"

typedef struct bt_client bt_client;

/* `path` is as for bt_wire_address, and `serial` names the station. */
bt_client *bt_client_connect(const char *path, const char *serial, bt_error *error);
void bt_client_destroy(bt_client *client);

double bt_client_sample_rate_hz(const bt_client *client);
size_t bt_client_chains(const bt_client *client);

/* A timed write waits for room in the radio's queue. A read waits for the writes before it. */
bool bt_client_write_pins(bt_client *client, uint32_t value, bt_tick tick, bt_error *error);
bool bt_client_read(bt_client *client, bt_gpio_kind kind, bt_gpio_reply *reply, bt_error *error);

/* Samples from `start` (or BT_AT_ONCE) are kept for receiving: `count` of them, or with 0 all. */
void bt_client_start_stream(bt_client *client, bt_tick start, uint64_t count);
void bt_client_stop_stream(bt_client *client);

typedef struct {
    size_t count; /* 0 after an overflow or a timeout */
    bt_tick tick;
    bool overflow;
} bt_received;

/* These two take a buffer for each RF chain, or NULL for one that is not in use. */
bt_received bt_client_receive(bt_client *client, bt_complex *const *chains, size_t capacity,
                              double timeout_s);

/* Returns how many samples it took: none once the air has gone. */
size_t bt_client_transmit(bt_client *client, bt_tick tick, const bt_complex *const *chains,
                          size_t n, bool ends_burst);

/* The next of the BT_TX_ events, faults first, or 0 after the timeout. */
unsigned bt_client_wait_for_events(bt_client *client, double timeout_s);

#endif
