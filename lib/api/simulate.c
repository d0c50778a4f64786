/* The simulator knows nothing of the protocol. Only here does it meet recorded sweeps. */
#include "playback/recorded_sweep.h"
#include "simulation/experiment.h"

beamtrain_simulation_result *beamtrain_simulate(const beamtrain_simulation_config *config,
                                                size_t *count, bt_error *error)
{
    return bt_simulate(config, bt_scene_open, count, error);
}
