/* A simulation's settings once they are checked and its names and files looked up. */
#ifndef BT_EXPERIMENT_H
#define BT_EXPERIMENT_H

#include <beamtrain/simulation.h>

#include "channel/scene.h"
#include "simulation/lab.h"

enum {
    BT_MAX_SCHEMES = 16,
    BT_MAX_SNRS = 256,
    BT_SNR_LIMIT_DB = 200, /* either way; keeps every power within single precision */
    BT_MAX_THREADS = 1024,
    BT_MAX_STEPS = 1000000,
};

/* Threads share one. A case is one scheme at one SNR: scheme · n_snrs + snr. */
typedef struct {
    beamtrain_simulation_config config; /* with `users` and `steps` settled */
    const bt_scheme *schemes[BT_MAX_SCHEMES];
    size_t n_schemes;
    size_t n_cases;
    bt_lab labs[BT_MAX_SCHEMES];
    bt_scene *scene;
} bt_experiment;

typedef struct {
    bt_scene_opener *open;                               /* for the channel file */
    bt_scene *(*model)(unsigned users, bt_error *error); /* if there is none */
    unsigned usual_users;
} bt_scene_source;

/* All but the labs. */
bt_experiment *bt_experiment_create(const beamtrain_simulation_config *config,
                                    const bt_scene_source *source, bt_error *error);

/* Gives every scheme the config's ideal rows. */
bool bt_experiment_use_rows(bt_experiment *experiment, bt_error *error);

/* Writes at most BT_MAX_SCHEMES, from names between commas, and returns how many; 0 if refused. */
size_t bt_find_schemes(const char *names, const bt_scheme **schemes, bt_error *error);

/* Each gives what beamtrain_simulate does. */
beamtrain_simulation_result *bt_simulate(const bt_experiment *experiment, size_t *count,
                                         bt_error *error);
beamtrain_simulation_result *bt_simulate_sweeps(const beamtrain_simulation_config *config,
                                                size_t *count, bt_error *error);

#endif
