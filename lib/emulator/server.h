/* Serves an emulator to virtual USRPs in other processes.
 *
 * Time moves a step when every host has finished with the last one, and never faster than the wall
 * clock. A busy machine therefore slows the air down, but changes no outcome. In real time it moves
 * with the wall clock alone, and whatever a host sends counts from the moment that it was sent. */
#ifndef BT_SERVER_H
#define BT_SERVER_H

#include "emulator/emulator.h"

typedef struct {
    unsigned streaming; /* stations */
    unsigned awaited;   /* 0 once the clock runs */
    double time_s;
    double lagging_s; /* of that, in real time: it was half a turnaround or more behind */
} bt_server_status;

typedef struct {
    const char *path;  /* see bt_wire_address */
    unsigned wait_for; /* the clock starts once so many stations stream */
    bool real_time;
    bool batches; /* see batching.h; real time has none */
    /* May be NULL. It is told of each station that comes, and of each tenth of a second. */
    void (*watch)(const bt_server_status *status);
} bt_server_config;

typedef struct bt_server bt_server;

bt_server *bt_server_create(const bt_emulator_config *world, const bt_server_config *config,
                            bt_error *error);

const char *bt_server_path(const bt_server *server);
const bt_server_status *bt_server_status_of(const bt_server *server);

/* Serves until `stop` can be read. */
bool bt_server_run(bt_server *server, int stop, bt_error *error);

#endif
