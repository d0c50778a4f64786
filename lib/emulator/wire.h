/* The messages between a virtual USRP and `beamtrain air`, on a Unix stream socket.
 * They hold only what passes between a host and a real USRP. Samples are those of every RF chain,
 * one chain after another. */
#ifndef BT_WIRE_H
#define BT_WIRE_H

#include "phy/air.h"

#include <sys/un.h>

enum { BT_WIRE_VERSION = 3, BT_WIRE_MAX_BYTES = 1 << 19 };

typedef enum {
    /* To the air. */
    BT_WIRE_HELLO, /* value: the version; tick: the master clock in Hz, or 0; bytes: the serial */
    BT_WIRE_STREAMING, /* the host has asked for samples */
    BT_WIRE_GPIO, /* detail: a bt_gpio_kind; value, with a frame's select in its top half; tick */
    BT_WIRE_TRANSMIT, /* tick; detail: whether this ends a burst; bytes: samples */
    BT_WIRE_READY,    /* the host has nothing left to do: time may move on */
    /* From the air. */
    BT_WIRE_WELCOME, /* tick; detail: chains; bytes: a bt_usrp_model */
    BT_WIRE_REFUSAL, /* bytes: why */
    BT_WIRE_REPLY,   /* to a read: value holds the pins, and tick the time */
    /* tick; bytes: samples; value: commands run so far; detail: BT_TX_ events and hindrances */
    BT_WIRE_BLOCK,
    BT_WIRE_PORTS, /* to the air: value: an X4xx's level in millivolts; bytes: a bt_engine_setup */
} bt_wire_kind;

/* The faults that lie in a host, and that the air can only ask it to suffer. */
enum {
    BT_SAMPLES_HELD = 1 << 28,
    BT_COMMANDS_HELD = 1 << 29,
    BT_COMMANDS_REFUSED = 1 << 30,
    BT_HINDRANCES = BT_SAMPLES_HELD | BT_COMMANDS_HELD | BT_COMMANDS_REFUSED
};

typedef struct {
    uint32_t kind;
    uint32_t detail;
    uint64_t value;
    bt_tick tick;
    uint64_t size; /* of the bytes that follow */
} bt_wire_message;

/* `path`, or for NULL or "" the environment's BEAMTRAIN_AIR, or else a socket of this user's. */
bool bt_wire_address(const char *path, struct sockaddr_un *address, bt_error *error);

/* Both are false once the other end has gone. `bytes` has room for BT_WIRE_MAX_BYTES and a zero,
 * which ends what was received. */
bool bt_wire_send(int socket, const bt_wire_message *message, const void *bytes);
bool bt_wire_receive(int socket, bt_wire_message *message, void *bytes);

/* By the host's monotonic clock. */
double bt_wall_time_s(void);

#endif
