/* The simulator at any size. */
#include "probe.h"

#include <beamtrain/simulation.h>

typedef struct {
    double first_share;
    double first_s;
    double share;
    double now_s;
    double bytes;
} progress;

static bool stop_in_time(void *context, double share)
{
    const double enough_s = 0.03;
    progress *run = context;
    run->share = share;
    run->now_s = cpu_seconds();
    run->bytes = heap_bytes();
    if (run->first_share == 0) {
        run->first_share = share;
        run->first_s = run->now_s;
    }
    return run->now_s - run->first_s < enough_s;
}

/* Returns the time of one trial after the first, and writes the bytes that the run holds. */
PROBE probe_trial(const char *scheme, size_t bs_antennas, size_t users, double *bytes)
{
    progress run = {0};
    const double snr_db = 10;
    beamtrain_simulation_config config = beamtrain_simulation_defaults();
    config.schemes = scheme;
    config.snrs_db = &snr_db;
    config.n_snrs = 1;
    config.bs_antennas = bs_antennas;
    config.ue_antennas = 16;
    config.users = users;
    config.trials = 1000000;
    config.threads = 1;
    config.progress = stop_in_time;
    config.progress_context = &run;
    const double before = heap_bytes();
    size_t count = 0;
    bt_error error;
    free(beamtrain_simulate(&config, &count, &error));
    assert_ok(run.share > run.first_share, error);
    *bytes = run.bytes - before;
    return (run.now_s - run.first_s) / ((run.share - run.first_share) * config.trials);
}
