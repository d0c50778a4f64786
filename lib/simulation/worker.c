#include "simulation/worker.h"

#include <beamtrain/codewords.h>

#include "simulation/downlink.h"

#include <math.h>
#include <string.h>

static const double confident_from = 0.9;

struct bt_worker {
    const bt_experiment *experiment;
    bt_links *links;
    bt_downlink *downlink;
    bt_path *paths; /* [user][max_paths] */
    bt_channel channels[BEAMTRAIN_MAX_USERS];
    double best_powers[BEAMTRAIN_MAX_USERS];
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
        const bt_scheme *scheme = experiment->schemes[index / experiment->config.n_snrs];
        bt_free(worker->trials[index]);
        worker->trials[index] =
            bt_adopt(worker, bt_trial_create(scheme, &experiment->training, error));
        if (!worker->trials[index])
            return bt_locate(error, "the %s scheme", scheme->name);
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
    const bt_downlink_config downlink = {.bs_antennas = config->bs_antennas,
                                         .users = config->users,
                                         .water_filling = config->water_filling,
                                         .measured = config->measured,
                                         .sounding_chains = config->chains};
    worker->experiment = experiment;
    worker->links = bt_adopt(worker, bt_links_create(&experiment->training, max_paths, error));
    worker->downlink = bt_adopt(worker, bt_downlink_create(&downlink, error));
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
        worker->best_powers[user] =
            bt_channel_best_pair(channel, config->bs_antennas, config->ue_antennas).power;
        bt_links_set_channel(worker->links, user, channel);
    }
}

static bool in_one_beam(size_t beams, double theta, double other)
{
    return beamtrain_beam_of_theta(beams, theta) == beamtrain_beam_of_theta(beams, other);
}

static void score_beams(const bt_worker *worker, const bt_trial_result *training, unsigned user,
                        bt_score *score)
{
    const size_t bs = worker->experiment->config.bs_antennas;
    const size_t ue = worker->experiment->config.ue_antennas;
    const bt_channel channel = worker->channels[user];
    const bt_direction at_bs = training->bs[user].direction;
    const bt_direction at_ue = training->ue[user].direction;
    const bool blocked = !(worker->best_powers[user] > 0);
    const double power = bt_channel_steered_power(channel, bs, at_bs, ue, at_ue);
    const bool within_3db = !blocked && power >= worker->best_powers[user] / 2;
    const double confidence = bt_trial_confidence(training, user);
    score->of[BT_BLOCKED] += blocked;
    score->of[BT_SUCCESS] += !blocked && in_one_beam(bs, at_bs.theta, channel.paths[0].bs.theta) &&
                             in_one_beam(ue, at_ue.theta, channel.paths[0].ue.theta);
    score->of[BT_WITHIN_3DB] += within_3db;
    score->of[BT_KNOWS_CONFIDENCE] += !isnan(confidence);
    score->of[BT_CONFIDENT] += confidence >= confident_from;
    score->of[BT_CONFIDENT_WITHIN_3DB] += confidence >= confident_from && within_3db;
}

static void score_step(const bt_worker *worker, const bt_trial_result *training,
                       const bt_downlink_result *delivery, bt_score *score)
{
    score->of[BT_SLOTS] += training->slots;
    score->of[BT_AIR_TIME] += training->air_time;
    score->of[BT_FEEDBACKS] += training->feedbacks;
    score->of[BT_FEEDBACK_BITS] += training->feedback_bits;
    score->of[BT_ROUNDS] += training->rounds;
    score->of[BT_SOUNDING_SLOTS] += delivery->sounding_slots;
    for (unsigned user = 0; user < worker->experiment->config.users; user++) {
        score_beams(worker, training, user, score);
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
    bt_trial_result training;
    bt_downlink_result delivery;
    if (!bt_trial_train(worker->trials[trial_of_case(experiment, index)], worker->links, snr_db,
                        &noise, &training, error) ||
        !bt_downlink_serve(worker->downlink, worker->links, &training, snr_db, &noise, &delivery,
                           error))
        return false;
    score_step(worker, &training, &delivery, score);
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
