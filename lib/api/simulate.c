/* The simulator knows nothing of the protocol. Only here does it meet testbeds and recorded sweeps.
 */
#include "code/code.h"
#include "config/schedule.h"
#include "playback/recorded_sweep.h"
#include "simulation/experiment.h"

enum { USUAL_USERS = 8 };

/* A training is timed from its first beacon, and so without the wait before that. */
static double duration_ms(const void *context, const bt_plan *plan)
{
    const bt_testbed *testbed = context;
    const bt_tick samples =
        plan ? bt_schedule_round_samples(testbed, plan)
             : bt_schedule_closing_samples(testbed) - bt_schedule_lead_samples(testbed);
    return 1e3 * (double)samples / testbed->cell.sample_rate_hz;
}

static void apply_options(const beamtrain_simulation_config *config, bt_cell *cell)
{
    const beamtrain_simulation_config usual = beamtrain_simulation_defaults();
    cell->users = config->users;
    cell->tracking = config->track;
    if (config->first_layer != usual.first_layer)
        cell->first_layer = config->first_layer;
    if (config->layers_per_round != usual.layers_per_round)
        cell->layers_per_round = config->layers_per_round;
    if (config->air_time != usual.air_time)
        cell->air_time_scale = config->air_time;
}

static bool furnish(bt_experiment *experiment, bt_lab *lab, const bt_settings *settings,
                    bt_error *error)
{
    const beamtrain_simulation_config *config = &experiment->config;
    bt_testbed *testbed = bt_part(experiment, 1, sizeof *testbed, error);
    if (!testbed ||
        !(bt_testbed_resolve(settings, testbed, error) || bt_locate(error, "%s", config->testbed)))
        return false;
    *lab = (bt_lab){bt_testbed_scheme_config(testbed), .duration_ms = duration_ms, testbed};
    const bt_end *ends[BT_MAX_EQUIPMENT] = {NULL};
    for (unsigned station = 0; station <= config->users; station++) {
        const bt_end **end = &ends[bt_equipment_index(settings, station)];
        const bt_codebook_config codebook = bt_testbed_codebook_config(testbed, station);
        const char *truth = station ? config->ue_true_patterns : config->bs_true_patterns;
        if (!*end && !(*end = bt_adopt(experiment, bt_end_create(bt_testbed_array(testbed, station),
                                                                 &codebook, truth, error))))
            return bt_locate(error, "%s", bt_testbed_section(testbed, station).text);
        lab->ends[station] = *end;
    }
    lab->training.bs = lab->ends[0]->codebook;
    if (*testbed->scheme_note && config->note)
        config->note(config->progress_context, testbed->scheme_note);
    return true;
}

static bt_experiment *on_testbed(beamtrain_simulation_config config, bt_error *error)
{
    BT_SCOPED bt_settings *settings = bt_allocate(1, sizeof *settings, error);
    if (!settings || !bt_settings_load(settings, config.testbed, error))
        return NULL;
    config.schemes = config.schemes ? config.schemes : bt_scheme_name(settings->cell.scheme);
    const bool in_cone = bt_settings_steer_in_two_angles(settings) || config.bs_true_patterns ||
                         config.ue_true_patterns;
    const bt_scene_source source = {bt_scene_open, in_cone ? bt_scene_cone : bt_scene_random,
                                    settings->cell.users};
    BT_SCOPED bt_experiment *experiment = bt_experiment_create(&config, &source, error);
    for (size_t i = 0; experiment && i < experiment->n_schemes; i++) {
        apply_options(&experiment->config, &settings->cell);
        settings->cell.scheme = bt_scheme_index(experiment->schemes[i]);
        if (!furnish(experiment, &experiment->labs[i], settings, error))
            return NULL;
    }
    return bt_keep(&experiment);
}

static bt_experiment *on_rows(beamtrain_simulation_config config, bt_error *error)
{
    config.schemes = config.schemes ? config.schemes : beamtrain_simulation_defaults().schemes;
    const bt_scene_source source = {bt_scene_open, bt_scene_random, USUAL_USERS};
    BT_SCOPED bt_experiment *experiment = bt_experiment_create(&config, &source, error);
    return experiment && bt_experiment_use_rows(experiment, error) ? bt_keep(&experiment) : NULL;
}

static bool check_sources(const beamtrain_simulation_config *config, bt_error *error)
{
    if (config->sweeps && (config->testbed || config->channel))
        return bt_refuse(error,
                         "sweeps stand for both the arrays and the channel, so leave out the %s",
                         config->testbed ? "testbed" : "channel");
    if (!config->sweeps && (config->learn || config->probes || config->sweeps_in_db))
        return bt_refuse(error, "learn, probes and sweeps in dB go with a table of sweeps; a "
                                "testbed file has the keys learn and probes");
    return config->testbed || !(config->bs_true_patterns || config->ue_true_patterns) ||
           bt_refuse(error, "true patterns need a testbed, which describes their arrays");
}

beamtrain_simulation_result *beamtrain_simulate(const beamtrain_simulation_config *config,
                                                size_t *count, bt_error *error)
{
    *count = 0;
    if (!check_sources(config, error) || !bt_code_load_from_environment(error))
        return NULL;
    if (config->sweeps)
        return bt_simulate_sweeps(config, count, error);
    BT_SCOPED bt_experiment *experiment =
        config->testbed ? on_testbed(*config, error) : on_rows(*config, error);
    return experiment ? bt_simulate(experiment, count, error) : NULL;
}
