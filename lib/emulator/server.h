/* Serves an emulator to virtual USRPs in other processes.
 *
 * Time moves a step when every host has finished with the last one, and never faster than the wall
 * clock. A busy machine therefore slows the air down, but changes no outcome. */
#ifndef BT_SERVER_H
#define BT_SERVER_H

#include "emulator/emulator.h"

typedef struct bt_server bt_server;

/* Listens at `path` (see bt_wire_address). The clock starts once `wait_for` stations stream. */
bt_server *bt_server_create(const bt_emulator_config *config, const char *path, unsigned wait_for,
                            bt_error *error);

const char *bt_server_path(const bt_server *server);

/* Serves until `stop` can be read. */
bool bt_server_run(bt_server *server, int stop, bt_error *error);

#endif
