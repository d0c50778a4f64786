/* The flags that `air` and `demo` share: what the emulated world is like. */
#ifndef BT_WORLD_H
#define BT_WORLD_H

#include "emulator/emulator.h"
#include "flags.h"

enum { WORLD_FLAGS = 24 };

typedef struct {
    const char *testbed_path;
    const char *channel_path;
    const char *faults;
    const char *element_errors[2]; /* by bt_side */
    bt_calibration element_responses[2];
    unsigned seed;
    bool real_time;
    double step_ms;
    /* NAN unless given. */
    double lo_ppm;
    double image_db;
    double spur_db;
    bt_scene_options scene_options;
    bt_settings settings;
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config emulator;
} world;

/* Sets the defaults, and describes the flags in the first WORLD_FLAGS places of a table. */
void world_init(world *w, flag *flags);
void world_free(world *w);

/* In this order. Between them, a caller may change the settings, and must then resolve them. */
bool world_load_testbed(world *w, bt_error *error);

/* With `or_fewer`, the testbed's users shrink to what the channel file holds. */
bool world_load_scene(world *w, bool or_fewer, bt_error *error);

/* A descriptor that can be read once SIGINT, SIGTERM or SIGHUP has come; -1 on failure. */
int watch_stop_signals(bt_error *error);

#endif
