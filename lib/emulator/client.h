/* A host's connection to its emulated radio: what the virtual USRP is made of.
 * Any thread may call any function. */
#ifndef BT_CLIENT_H
#define BT_CLIENT_H

#include "emulator/gpio_bank.h"
#include "emulator/transmitter.h"

typedef struct bt_client bt_client;

/* `path` is as for bt_wire_address, and `serial` names the station. A clock of 0 is the usual one.
 */
bt_client *bt_client_connect(const char *path, const char *serial, double master_clock_hz,
                             bt_error *error);

const bt_usrp_model *bt_client_usrp(const bt_client *client);
size_t bt_client_chains(const bt_client *client);

/* Whether the air runs by the wall clock. */
bool bt_client_is_real_time(const bt_client *client);

/* As bt_gpio_bank_set_up. */
void bt_client_set_ports(bt_client *client, double volts, const bt_engine_setup *engine);

/* The air's time, as far as the host has heard. */
bt_tick bt_client_elapsed(bt_client *client);

/* A timed command waits for room in the radio's queue. A read waits for the commands before it. */
bool bt_client_command(bt_client *client, const bt_gpio_operation *command, bt_error *error);
bool bt_client_read(bt_client *client, bt_gpio_kind kind, bt_gpio_reply *reply, bt_error *error);

/* Samples from `start` (or BT_AT_ONCE) are kept for receiving: `count` of them, or with 0 all.
 * They come in whole packets, but for the last. */
void bt_client_start_stream(bt_client *client, bt_tick start, uint64_t count,
                            size_t packet_samples);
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
