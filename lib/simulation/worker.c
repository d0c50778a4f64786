#include "simulation/worker.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"
#include "simulation/downlink.h"

#include <string.h>

/* What one scheme runs on. */
typedef struct {
    const bt_lab *lab;
    bt_links *links;
    bt_downlink *downlink;
    double best_powers[BEAMTRAIN_MAX_USERS];
} lab_in_use;

struct bt_worker {
    const bt_experiment *experiment;
    lab_in_use labs[BT_MAX_SCHEMES];
    bt_path *paths; /* [user][max_paths] */
    bt_channel channels[BEAMTRAIN_MAX_USERS];
    bt_trial *trials[]; /* [n_cases]. Unless they track, a scheme's SNRs all use its first. */
};

static size_t trial_of_case(const bt_experiment *experiment, size_t index)
{
    return experiment->config.track ? index : index - index % experiment->config.n_snrs;
}

static bool renew_trials(bt_worker *worker, bt_error *error)
{
    const bt_experiment *experiment = worker->experiment;
    for (size_t index = 0; index < experiment->n_cases; index++) {
        if (trial_of_case(experiment, index) != index)
            continue;
        const bt_lab *lab = &experiment->labs[index / experiment->config.n_snrs];
        bt_free(worker->trials[index]);
        worker->trials[index] = bt_adopt(worker, bt_trial_create(lab, error));
        if (!worker->trials[index])
            return lab->training.scheme->needs != BT_NEEDS_OWN_WEIGHTS &&
                   bt_locate(error, "the %s scheme", lab->training.scheme->name);
    }
    return true;
}

bt_worker *bt_worker_create(const bt_experiment *experiment, bt_error *error)
{
    BT_SCOPED bt_worker *worker =
        bt_allocate(1, sizeof *worker + experiment->n_cases * sizeof(void *), error);
    if (!worker)
        return NULL;
    const beamtrain_simulation_config *config = &experiment->config;
    const size_t max_paths = bt_scene_max_paths(experiment->scene);
    worker->experiment = experiment;
    for (size_t i = 0; i < experiment->n_schemes && bt_is_whole(worker); i++) {
        const bt_downlink_config downlink = {&experiment->labs[i], config->water_filling,
                                             config->measured, config->chains};
        worker->labs[i] = (lab_in_use){
            downlink.lab, bt_adopt(worker, bt_links_create(downlink.lab, max_paths, error)),
            bt_adopt(worker, bt_downlink_create(&downlink, error))};
    }
    worker->paths = bt_part(worker, config->users * max_paths, sizeof(bt_path), error);
    return bt_is_whole(worker) && renew_trials(worker, error) ? bt_keep(&worker) : NULL;
}

static void draw_channels(bt_worker *worker, uint64_t trial, size_t step)
{
    const bt_scene *scene = worker->experiment->scene;
    const beamtrain_simulation_config *config = &worker->experiment->config;
    for (unsigned user = 0; user < config->users; user++) {
        const bt_channel channel = bt_scene_draw(scene, config->seed, trial, step, user,
                                                 worker->paths + user * bt_scene_max_paths(scene));
        worker->channels[user] = channel;
        const double of_rows =
            worker->labs->lab->ends[0]
                ? NAN
                : bt_channel_best_pair(channel, config->bs_antennas, config->ue_antennas).power;
        for (lab_in_use *use = worker->labs; use < worker->labs + worker->experiment->n_schemes;
             use++) {
            bt_links_set_channel(use->links, user, channel);
            use->best_powers[user] =
                use->lab->ends[0] ? bt_links_best_power(use->links, user) : of_rows;
        }
    }
}

/* A real array's beams overlap, so one holds a path if it has half the gain of the sweep's best. */
static bool holds_path(const lab_in_use *use, unsigned station, const bt_outcome *ended,
                       bt_direction path)
{
    const bt_end *end = use->lab->ends[station];
    const size_t ports = bt_lab_ports(use->lab, station);
    if (!end)
        return beamtrain_beam_of_theta(ports, ended->direction.theta) ==
               beamtrain_beam_of_theta(ports, path.theta);
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS], codeword[BEAMTRAIN_MAX_ANTENNAS];
    const bt_response response = bt_model_response(&end->truth);
    const bt_beam beam = bt_outcome_beam(ended);
    bt_response_wave(&response, path, wave);
    bt_links_codeword(use->links, station, &beam, codeword);
    const float power = bt_power((bt_complex)bt_dot_conjugate(wave, codeword, ports));
    for (size_t other = 0; other < end->swept_beams; other++)
        if (bt_power((bt_complex)bt_dot_conjugate(wave, end->sweep + other * ports, ports)) >
            2 * power)
            return false;
    return true;
}

static void score_step(const bt_worker *worker, const lab_in_use *use,
                       const bt_trial_result *training, const bt_downlink_result *delivery,
                       bt_score *score)
{
    bt_score_cost(score, training);
    score->of[BT_SOUNDING_SLOTS] += delivery->sounding_slots;
    for (unsigned user = 0; user < worker->experiment->config.users; user++) {
        const bt_path *first = worker->channels[user].paths;
        bt_score_user(score, delivery->powers[user], use->best_powers[user],
                      bt_trial_confidence(training, user));
        score->of[BT_SUCCESS] += use->best_powers[user] > 0 &&
                                 holds_path(use, 0, &training->bs[user], first->bs) &&
                                 holds_path(use, 1 + user, &training->ue[user], first->ue);
        score->of[BT_RATE] += delivery->rates[user];
        score->of[BT_MOVED] += delivery->allocations[user].service == BEAMTRAIN_MOVED;
        score->of[BT_LEFT_OUT] += delivery->allocations[user].power == 0;
    }
}

/* Every case starts from the same noise, so its result is the same whatever runs beside it. */
static bool run_case(bt_worker *worker, size_t index, bt_random noise, bt_score *score,
                     bt_error *error)
{
    const bt_experiment *experiment = worker->experiment;
    const double snr_db = experiment->config.snrs_db[index % experiment->config.n_snrs];
    const lab_in_use *use = &worker->labs[index / experiment->config.n_snrs];
    bt_trial_result training;
    bt_downlink_result delivery;
    if (!bt_trial_train(worker->trials[trial_of_case(experiment, index)], use->links, snr_db,
                        &noise, &training, error) ||
        !bt_downlink_serve(use->downlink, use->links, &training, snr_db, &noise, &delivery, error))
        return false;
    score_step(worker, use, &training, &delivery, score);
    return true;
}

bool bt_worker_run(bt_worker *worker, uint64_t trial, bt_score *scores, bt_error *error)
{
    const bt_experiment *experiment = worker->experiment;
    const beamtrain_simulation_config *config = &experiment->config;
    if (config->track && !renew_trials(worker, error))
        return false;
    memset(scores, 0, experiment->n_cases * sizeof *scores);
    bt_random of_trial = bt_random_stream(config->seed, trial);
    const uint64_t noise_seed = bt_random_bits(&of_trial);
    for (size_t step = config->first_step; step < config->first_step + config->steps; step++) {
        draw_channels(worker, trial, step);
        for (size_t index = 0; index < experiment->n_cases; index++)
            if (!run_case(worker, index, bt_random_stream(noise_seed, step), &scores[index], error))
                return false;
    }
    return true;
}
