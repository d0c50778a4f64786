/* The calls that pass between the library and a user's code, on a Unix socket. Both ends are of one
 * release, so a call is a struct as it lies in memory. Each gets one reply, of the same type. */
#ifndef BT_CALL_H
#define BT_CALL_H

#include "schemes/scheme.h"

/* On which a host is given its socket. */
enum { BT_HOST_DESCRIPTOR = 3 };

typedef enum {
    BT_CALL_HELLO, /* only a reply: `number` has the BT_OFFERS_ bits */
    BT_CALL_FORK,  /* with a socket for the new process, which sends its ID as `number` */
    BT_CALL_CREATE_BS,
    BT_CALL_CREATE_UE,
    BT_CALL_OPEN_ARRAY,
    BT_CALL_BEGIN,
    BT_CALL_PLAN, /* these two are answered with their beams: each bt_beam, then its codeword */
    BT_CALL_PREPARE,
    BT_CALL_ABSORB,
    BT_CALL_DECIDE,
    BT_CALL_COMMIT,
    BT_CALL_OUTCOME,
    BT_CALL_FORESEE,
    BT_CALL_EXPECTATION,
    BT_CALL_REDIRECT,
    BT_CALL_SET_BEAM,
    BT_CALL_CLOSE,
} bt_call_kind;

enum { BT_OFFERS_SCHEME = 1, BT_OFFERS_FORESIGHT = 2, BT_OFFERS_ARRAY = 4 };

typedef struct {
    bt_call_kind kind;
    unsigned user;
    unsigned number;
    bool yes;
    bt_users users;
    double value; /* a noise power, or seconds */
    union {
        bt_plan plan;
        bt_feedback feedback;
        bt_outcome outcome;
        bt_expectation expectation;
    };
    bt_error error;
    size_t size; /* of the bytes that follow */
} bt_code_call;

/* Bytes whose room grows, and is kept. */
typedef struct {
    void *bytes;
    size_t size;
    size_t capacity;
} bt_bytes;

/* Returns room for `size` more at the end, or NULL. */
void *bt_bytes_extend(bt_bytes *bytes, size_t size);

/* `passed` is a descriptor to go with the call, or -1. Both are false once the other end has gone,
 * or the socket's time limit has passed. */
bool bt_call_send(int socket, const bt_code_call *call, const void *bytes, int passed);
bool bt_call_receive(int socket, bt_code_call *call, bt_bytes *bytes, int *passed);

/* By the host's monotonic clock. */
double bt_code_time_s(void);

#endif
