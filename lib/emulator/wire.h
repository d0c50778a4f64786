/* The messages between a virtual USRP and `beamtrain air`, on a Unix stream socket.
 * They hold only what passes between a host and a real USRP. Samples are those of every RF chain,
 * one chain after another. */
#ifndef BT_WIRE_H
#define BT_WIRE_H

#include "phy/air.h"

#include <sys/un.h>

enum { BT_WIRE_VERSION = 4, BT_WIRE_MAX_BYTES = 1 << 19 };

typedef enum {
    /* To the air. */
    BT_WIRE_HELLO, /* value: the version; tick: the master clock in Hz, or 0; bytes: the serial */
    BT_WIRE_STREAMING, /* the host has asked for samples */
    BT_WIRE_GPIO, /* detail: a bt_gpio_kind; value, with a frame's select in its top half; tick */
    BT_WIRE_TRANSMIT, /* tick; detail: whether this ends a burst; bytes: samples */
    BT_WIRE_READY,    /* the host has nothing left to do: time may move on */
    /* From the air. */
    BT_WIRE_WELCOME, /* tick; detail: chains; value: is it real time?; bytes: a bt_usrp_model */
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
    double sent_s; /* by bt_wall_time_s; bt_wire_send fills it in */
} bt_wire_message;

/* `path`, or for NULL or "" the environment's BEAMTRAIN_AIR, or else a socket of this user's. */
bool bt_wire_address(const char *path, struct sockaddr_un *address, bt_error *error);

/* Both are false once the other end has gone. `bytes` has room for BT_WIRE_MAX_BYTES and a zero,
 * which ends what was received. */
bool bt_wire_send(int socket, const bt_wire_message *message, const void *bytes);
bool bt_wire_receive(int socket, bt_wire_message *message, void *bytes);

/* The air's side, which must wait for nobody. A message may come and go in pieces. */
typedef enum { BT_WIRE_GONE, BT_WIRE_PART, BT_WIRE_WHOLE } bt_wire_result;

typedef struct {
    size_t got;
    bt_wire_message message;
    bt_complex bytes[BT_WIRE_MAX_BYTES / sizeof(bt_complex) + 1];
} bt_wire_inbox;

/* A whole message stays until the next call. */
bt_wire_result bt_wire_collect(int socket, bt_wire_inbox *inbox);

typedef struct {
    const char *next;
    size_t left; /* it must be 0 before the rest is changed */
    bt_wire_message reply;
    bt_wire_message block;
    bt_complex samples[BT_WIRE_MAX_BYTES / sizeof(bt_complex)];
} bt_wire_outbox;

/* Both send what the socket takes, and are false once the other end has gone. */
bool bt_wire_post(int socket, bt_wire_outbox *outbox, bool with_reply);
bool bt_wire_post_more(int socket, bt_wire_outbox *outbox);

/* By the host's monotonic clock. */
double bt_wall_time_s(void);

#endif
