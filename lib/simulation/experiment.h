/* A simulation's settings once they are checked and its names and files looked up. */
#ifndef BT_EXPERIMENT_H
#define BT_EXPERIMENT_H

#include <beamtrain/simulation.h>

#include "channel/scene.h"
#include "schemes/scheme.h"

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
    bt_scheme_config training;
    bt_scene *scene;
} bt_experiment;

bool bt_experiment_init(bt_experiment *experiment, void *owner,
                        const beamtrain_simulation_config *config, bt_scene_opener *open,
                        bt_error *error);

/* beamtrain_simulate, for the files that `open` knows. */
beamtrain_simulation_result *bt_simulate(const beamtrain_simulation_config *config,
                                         bt_scene_opener *open, size_t *count, bt_error *error);

#endif
