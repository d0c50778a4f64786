/* Trials run in batches on all threads, and are then added up. So memory does not grow with them.
 */
#include "simulation/worker.h"

#include <omp.h>
#include <stdlib.h>

enum { BATCH_SCORES = 4096 };

/* Batches grow until they take this long: progress stays lively, and threads seldom wait. */
static const double batch_s = 0.1;

typedef struct {
    const bt_experiment *experiment;
    unsigned threads;
    bt_worker *workers[BT_MAX_THREADS];
    size_t max_batch;
    bt_score *scores;          /* [max_batch][n_cases] */
    bt_statistics *statistics; /* [n_cases] */
} simulation;

static bool set_up(simulation *run, bt_error *error)
{
    const beamtrain_simulation_config *config = &run->experiment->config;
    const size_t cases = run->experiment->n_cases;
    const unsigned cores = BT_MIN(omp_get_max_threads(), BT_MAX_THREADS);
    const unsigned threads = BT_MIN(config->threads ? config->threads : cores, config->trials);
    for (; bt_is_whole(run) && run->threads < threads; run->threads++)
        run->workers[run->threads] = bt_adopt(run, bt_worker_create(run->experiment, error));
    run->max_batch = BT_MAX(BATCH_SCORES / cases, 8 * threads);
    run->scores = bt_part(run, run->max_batch * cases, sizeof *run->scores, error);
    run->statistics = bt_part(run, cases, sizeof *run->statistics, error);
    return bt_is_whole(run);
}

static bool run_batch(simulation *run, size_t first, size_t count, bt_error *error)
{
    const size_t cases = run->experiment->n_cases;
    bool failed = false;
#pragma omp parallel for num_threads(run->threads) schedule(dynamic) reduction(|| : failed)
    for (size_t i = 0; i < count; i++) {
        bt_error cause;
        if (!bt_worker_run(run->workers[omp_get_thread_num()],
                           run->experiment->config.first_trial + first + i, run->scores + i * cases,
                           &cause)) {
            failed = true;
#pragma omp critical
            bt_error_set(error, cause.status, "%s", cause.message);
        }
    }
    for (size_t i = 0; i < count * cases; i++)
        bt_statistics_add(&run->statistics[i % cases], &run->scores[i]);
    return !failed;
}

static bool run_trials(simulation *run, bt_error *error)
{
    const beamtrain_simulation_config *config = &run->experiment->config;
    size_t batch = run->threads;
    for (size_t done = 0; done < config->trials;) {
        const double start_s = omp_get_wtime();
        const size_t count = BT_MIN(batch, config->trials - done);
        if (!run_batch(run, done, count, error))
            return false;
        done += count;
        if (omp_get_wtime() - start_s < batch_s)
            batch = BT_MIN(2 * batch, run->max_batch);
        if (config->progress &&
            !config->progress(config->progress_context, (double)done / config->trials))
            return bt_fail(error, "stopped after %zu trials", done);
    }
    return true;
}

static beamtrain_simulation_result *report(const simulation *run, bt_error *error)
{
    const bt_experiment *experiment = run->experiment;
    const beamtrain_simulation_config *config = &experiment->config;
    beamtrain_simulation_result *results = calloc(experiment->n_cases, sizeof *results);
    if (!results)
        bt_error_set(error, BEAMTRAIN_FAILED, "out of memory");
    for (size_t i = 0; results && i < experiment->n_cases; i++) {
        results[i].scheme = experiment->labs[i / config->n_snrs].training.scheme->name;
        results[i].snr_db = config->snrs_db[i % config->n_snrs];
        results[i].users = config->users;
        results[i].steps = config->steps;
        bt_statistics_report(&run->statistics[i], &results[i]);
    }
    return results;
}

beamtrain_simulation_result *bt_simulate(const bt_experiment *experiment, size_t *count,
                                         bt_error *error)
{
    BT_SCOPED simulation *run = bt_allocate(1, sizeof *run, error);
    if (!run)
        return NULL;
    run->experiment = experiment;
    beamtrain_simulation_result *results =
        set_up(run, error) && run_trials(run, error) ? report(run, error) : NULL;
    *count = results ? experiment->n_cases : 0;
    return results;
}
