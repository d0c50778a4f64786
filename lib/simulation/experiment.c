#include "simulation/experiment.h"

#include "base/names.h"
#include "code/code.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

beamtrain_simulation_config beamtrain_simulation_defaults(void)
{
    static const double snrs_db[] = {0, 10, 20};
    const bt_scene_options scene = bt_scene_default_options();
    return (beamtrain_simulation_config){.schemes = "simultaneous",
                                         .snrs_db = snrs_db,
                                         .n_snrs = BT_COUNT(snrs_db),
                                         .trials = 1000,
                                         .seed = 1,
                                         .bs_antennas = 128,
                                         .ue_antennas = 16,
                                         .bs_design = "multilobe",
                                         .ue_design = "amcf",
                                         .first_layer = 1,
                                         .layers_per_round = 1,
                                         .air_time = 1,
                                         .bs_heading_deg = scene.bs_heading_deg,
                                         .ue_heading_deg = scene.ue_heading_deg,
                                         .carrier_hz = scene.carrier_hz};
}

static bool check_counts(const beamtrain_simulation_config *config, bt_error *error)
{
    if (config->trials < 1)
        return bt_refuse(error, "trials must be at least 1");
    if (config->threads > BT_MAX_THREADS)
        return bt_refuse(error, "threads is %u, and must be at most %d", config->threads,
                         BT_MAX_THREADS);
    if (config->n_snrs < 1 || config->n_snrs > BT_MAX_SNRS)
        return bt_refuse(error, "%zu SNRs were given, and there must be from 1 to %d",
                         config->n_snrs, BT_MAX_SNRS);
    for (size_t i = 0; i < config->n_snrs; i++)
        if (!(fabs(config->snrs_db[i]) <= BT_SNR_LIMIT_DB))
            return bt_refuse(error, "an SNR is %g dB, and must be from -%d to %d",
                             config->snrs_db[i], BT_SNR_LIMIT_DB, BT_SNR_LIMIT_DB);
    if (config->chains > BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "chains is %u, and must be at most %d", config->chains,
                         BEAMTRAIN_MAX_USERS);
    return (config->air_time >= BT_MIN_AIR_TIME && config->air_time <= BT_MAX_AIR_TIME) ||
           bt_refuse(error, "the air time is %g, and must be from %g to %g", config->air_time,
                     BT_MIN_AIR_TIME, BT_MAX_AIR_TIME);
}

size_t bt_find_schemes(const char *names, const bt_scheme **schemes, bt_error *error)
{
    size_t count = 0;
    for (const char *at = names;; at++) {
        at += strspn(at, " ");
        const size_t length = strcspn(at, ",");
        char name[PATH_MAX];
        snprintf(name, sizeof name, "%.*s", (int)length, at);
        unsigned index = 0;
        if (!bt_code_find_scheme(name, true, &index, error))
            return bt_locate(error, "scheme");
        if (count == BT_MAX_SCHEMES)
            return bt_refuse(error, "more than %d schemes were given", BT_MAX_SCHEMES);
        schemes[count++] = bt_scheme_at(index);
        at += length;
        if (!*at)
            return count;
    }
}

static bool open_scene(bt_experiment *experiment, const bt_scene_source *source, bt_error *error)
{
    beamtrain_simulation_config *config = &experiment->config;
    bt_scene_options options = bt_scene_default_options();
    options.users = config->users ? config->users : source->usual_users;
    options.or_fewer = config->users == 0;
    options.bs_heading_deg = config->bs_heading_deg;
    options.ue_heading_deg = config->ue_heading_deg;
    options.carrier_hz = config->carrier_hz;
    experiment->scene =
        bt_adopt(experiment, config->channel ? source->open(config->channel, &options, error)
                                             : source->model(options.users, error));
    if (experiment->scene)
        config->users = bt_scene_users(experiment->scene);
    return experiment->scene != NULL;
}

/* A still scene holds for any number of steps, and is trained on again and again. */
static bool settle_steps(bt_experiment *experiment, bt_error *error)
{
    beamtrain_simulation_config *config = &experiment->config;
    const size_t held = bt_scene_steps(experiment->scene);
    if (config->track && config->steps == 0 && held == 1)
        return bt_refuse(error, "tracking needs a scene that moves, or a range of steps");
    if (config->steps == 0)
        config->steps = config->track && config->first_step < held ? held - config->first_step : 1;
    const size_t last = (size_t)config->first_step + config->steps - 1;
    const size_t limit = held > 1 ? held : BT_MAX_STEPS;
    return last < limit ||
           bt_refuse(error, "step %zu was asked for, and the steps are 0-%zu", last, limit - 1);
}

bool bt_experiment_use_rows(bt_experiment *experiment, bt_error *error)
{
    const beamtrain_simulation_config *config = &experiment->config;
    unsigned bs_design = 0;
    unsigned ue_design = 0;
    if (!bt_name_find(bt_design_name, config->bs_design, &bs_design, error))
        return bt_locate(error, "the BS's design");
    if (!bt_name_find(bt_design_name, config->ue_design, &ue_design, error))
        return bt_locate(error, "the UE's design");
    const bt_scheme_config rows = {
        .bs = {.antennas = config->bs_antennas,
               .design = bs_design,
               .phase_bits = config->bits,
               .chains = bs_design == BT_DESIGN_HYBRID ? config->chains : 0,
               .file = config->bs_codebook},
        .ue = {.antennas = config->ue_antennas,
               .design = ue_design,
               .phase_bits = config->bits,
               .file = config->ue_codebook},
        .users = config->users,
        .first_layer = config->first_layer,
        .chains = config->chains,
        .layers_per_round = config->layers_per_round,
        .air_time_scale = config->air_time,
        .tracking = config->track,
        .looks_again = true};
    for (size_t i = 0; i < experiment->n_schemes; i++)
        if (!bt_lab_of_rows(&experiment->labs[i], experiment, experiment->schemes[i], &rows, error))
            return false;
    return true;
}

bt_experiment *bt_experiment_create(const beamtrain_simulation_config *config,
                                    const bt_scene_source *source, bt_error *error)
{
    BT_SCOPED bt_experiment *experiment = bt_allocate(1, sizeof *experiment, error);
    if (!experiment || !check_counts(config, error))
        return NULL;
    experiment->config = *config;
    experiment->n_schemes = bt_find_schemes(config->schemes, experiment->schemes, error);
    experiment->n_cases = experiment->n_schemes * config->n_snrs;
    return experiment->n_schemes > 0 && open_scene(experiment, source, error) &&
                   settle_steps(experiment, error)
               ? bt_keep(&experiment)
               : NULL;
}
