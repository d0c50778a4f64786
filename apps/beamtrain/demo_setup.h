/* Turns the demo's flags into a checked testbed and world, before any process starts. */
#ifndef BT_DEMO_SETUP_H
#define BT_DEMO_SETUP_H

#include "demo_score.h"
#include "world.h"

#include <limits.h>

enum { DEMO_FLAGS = WORLD_FLAGS + 34 };

typedef struct {
    world world;
    demo_score demo_score;
    flag flags[DEMO_FLAGS];
    unsigned lab;
    char lab_path[PATH_MAX];
    unsigned trainings;
    const char *record_folder;
    bool sc16;
    bool trainings_only;
    bool log_slots;
    bool data;
    bool gui;
    bool force;
    bool json;
} demo;

/* As flags_parse. Call demo_free whatever it returns. */
bool demo_set_up(demo *d, int argc, char **argv, bt_error *error);
void demo_free(demo *d);

/* A file in the folder of --record. */
void demo_record_path(const demo *d, const char *name, char path[PATH_MAX]);

/* Makes that folder ready, with its testbed.json. It refuses to overwrite, unless forced. */
bool demo_prepare_recording(const demo *d, bt_error *error);

#endif
