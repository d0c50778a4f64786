#include "commands.h"
#include "world.h"

#include "emulator/server.h"

#include <stdio.h>

static bool serve(const world *w, const char *socket_path, unsigned wait_for, bool json,
                  bt_error *error)
{
    if (wait_for > w->testbed.cell.users + 1)
        return bt_refuse(error, "--wait-for is %u, and the testbed has %u stations", wait_for,
                         w->testbed.cell.users + 1);
    const int stop = watch_stop_signals(error);
    bt_server *server =
        stop < 0 ? NULL : bt_server_create(&w->emulator, socket_path, wait_for, error);
    if (!server)
        return false;
    if (json) {
        json_t *line =
            json_pack("{ss? si}", "socket", bt_server_path(server), "users", w->testbed.cell.users);
        json_dumpf(line, stdout, 0);
        json_decref(line);
        putchar('\n');
    } else {
        printf("The air is at %s. Its radios are type=beamtrain,serial=bs and serial=ue0 to ue%u.\n"
               "Ctrl-C stops it.\n",
               bt_server_path(server), w->testbed.cell.users - 1);
    }
    fflush(stdout);
    const bool served = bt_server_run(server, stop, error);
    bt_free(server);
    return served;
}

bool command_air(int argc, char **argv, bt_error *error)
{
    world w;
    const char *socket_path = NULL;
    unsigned wait_for = 0;
    bool json = false;
    flag flags[] = {
        [WORLD_FLAGS] = {"socket", FLAG_TEXT, &socket_path, "PATH",
                         "Where to listen; else $BEAMTRAIN_AIR, else a socket of your own"},
        {"wait-for", FLAG_COUNT, &wait_for, "N", "Start the clock when so many stations receive", 0,
         BT_MAX_STATIONS},
        {"json", FLAG_SWITCH, &json, NULL, "Say that it is listening in JSON"},
    };
    world_init(&w, flags);
    const command_line line = {
        "air [flags]",
        "Emulates a testbed's radios, arrays and room until it is stopped. Flowgraphs reach\n"
        "it through UHD, with the device address type=beamtrain,serial=STATION.\n",
        "air --testbed lab.json --channel room.csv --snr 15", flags, BT_COUNT(flags)};
    const bool done = flags_parse(&line, argc, argv, error) && world_load_testbed(&w, error) &&
                      world_load_scene(&w, false, error) &&
                      serve(&w, socket_path, wait_for, json, error);
    world_free(&w);
    return done;
}
