/* Sweeps that UEs recorded. One UE's recording gives one user. A folder, or the BS's recording,
 * stands for ue0, ue1, ... in that folder. Each whole sweep is a step. */
#include "playback/recorded_sweep.h"

#include "antenna/response.h"
#include "channel/source.h"
#include "channel/sweep_fit.h"
#include "config/schedule.h"
#include "iq/sigmf.h"
#include "playback/player.h"

#include <beamtrain/codewords.h>

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LEAST_PHASE_PAIRS = 6 };

typedef struct {
    bt_scene *scene;
    const bt_testbed *testbed;
    bt_sweep sweep;
    bt_complex corrections[2][BEAMTRAIN_MAX_ANTENNAS]; /* by side and beam */
    size_t sweeps;
    bt_phase_evidence evidence;
    bool failed;
    bt_error *error;
} collector;

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool is_recording(const char *path)
{
    char meta[PATH_MAX];
    return is_folder(path) || strstr(basename(path), ".sigmf") ||
           (access(path, F_OK) != 0 && bt_sigmf_path(path, BT_SIGMF_META, meta, NULL) &&
            access(meta, F_OK) == 0);
}

/* A codeword that was quantised, or is a user's own, may be its DFT beam turned by any phase. */
static bool find_corrections(const bt_codebook_config *config, bt_complex *corrections,
                             bt_error *error)
{
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(config, error);
    if (!codebook)
        return false;
    const bt_response row = bt_ideal_row(config->antennas);
    for (unsigned number = 0; number < config->antennas; number++) {
        const bt_beam beam = bt_beam_sector(bt_log2(config->antennas), number);
        const double theta = beamtrain_beam_theta(config->antennas, number);
        bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
        bt_codebook_codeword(codebook, &beam, codeword);
        corrections[number] = bt_phasor(-carg(bt_response_of(&row, codeword, bt_in_plane(theta))));
    }
    return true;
}

static bool prepare(collector *from, bt_player *player, bt_error *error)
{
    const bt_scheme *scheme = bt_scheme_at(from->testbed->cell.scheme);
    if (!scheme->measures_every_pair)
        return bt_refuse(error, "its scheme is %s, and only a sweep measures every pair of beams",
                         scheme->name);
    if (from->testbed->listed)
        return bt_refuse(error, "paths are fitted only to the sweeps of ideal rows; give this "
                                "one's slots to `beamtrain learn`, and its table to --sweeps");
    const bt_scheme_config config = bt_testbed_scheme_config(from->testbed);
    const size_t pairs = config.bs.antennas * config.ue.antennas;
    from->sweep = (bt_sweep){
        config.bs.antennas, config.ue.antennas, bt_part(player, pairs, sizeof(bt_complex), error),
        bt_part(player, pairs, sizeof(unsigned), error), .round_slots = BT_MAX_ROUND_SLOTS};
    if (!from->sweep.gains || !from->sweep.batches)
        return false;
    const unsigned slots = BT_MIN(pairs, BT_MAX_ROUND_SLOTS);
    const bt_plan plan = {{.users = 1, .slots = slots, .slot_length = 1},
                          slots / config.ue.antennas,
                          config.ue.antennas};
    const bt_frame header = bt_schedule_usual_header(from->testbed, &plan);
    const unsigned batch_slots = bt_pacing_of(&from->testbed->air, &header).batch_slots;
    /* The phase starts anew with each batch, and is not trusted for long within one. */
    for (size_t pair = 0; pair < pairs; pair++) {
        from->sweep.n_batches += pair % slots % batch_slots % BT_MAX_STORED_BEAMS == 0;
        from->sweep.batches[pair] = from->sweep.n_batches - 1;
    }
    return find_corrections(&config.bs, from->corrections[BT_BS], error) &&
           find_corrections(&config.ue, from->corrections[BT_UE], error);
}

/* Over the noise, so that the UEs' receive gains drop out. */
static void take_slot(void *context, const bt_slot_record *record)
{
    collector *from = context;
    const size_t width = from->sweep.ue_beams;
    const bt_round *round = &record->opening->round;
    const size_t pair = (size_t)round->index * round->slots + record->slot;
    if (record->gain && pair < from->sweep.bs_beams * width)
        from->sweep.gains[pair] = *record->gain / (float)sqrt(record->noise_power) *
                                  from->corrections[BT_BS][pair / width] *
                                  from->corrections[BT_UE][pair % width];
}

static bt_bearing bearing_of(const collector *from, bt_side side, double theta)
{
    const bt_geometry *geometry = &bt_testbed_array(from->testbed, side)->geometry;
    return bt_bearing_from_degrees(90, bt_geometry_degrees(geometry, theta));
}

/* Playback gives a direction only if it measured every round, with its slots in place. */
static void take_report(void *context, const bt_report *report)
{
    collector *from = context;
    if (isnan(report->ue.theta) || from->failed)
        return;
    bt_path paths[BT_SWEEP_PATHS];
    size_t count = 0;
    bt_sweep_test_phase(&from->sweep, &from->evidence);
    from->failed = !bt_sweep_fit(&from->sweep, paths, &count, from->error);
    for (size_t i = 0; i < count && !from->failed; i++) {
        const bt_ray ray = {.user = from->scene->users,
                            .time_s = (double)from->sweeps * from->scene->options.step_s,
                            .gain = paths[i].gain,
                            .departure = bearing_of(from, BT_BS, paths[i].bs.theta),
                            .arrival = bearing_of(from, BT_UE, paths[i].ue.theta)};
        from->failed = !bt_scene_add_ray(from->scene, ray, from->error);
    }
    from->sweeps++;
}

static bool check_sweeps(const collector *from, bt_error *error)
{
    const bt_phase_evidence *evidence = &from->evidence;
    if (from->sweeps == 0)
        return bt_refuse(error, "it holds no whole sweep; beamtrain replay shows what it holds");
    if (evidence->pairs >= LEAST_PHASE_PAIRS && evidence->agreement < 0.3 * evidence->pairs)
        return bt_refuse(error,
                         "the phase does not hold from slot to slot (agreement %.2f, where 1 is "
                         "perfect), so only its powers can be used: see beamtrain replay --slots",
                         evidence->agreement / evidence->pairs);
    return true;
}

/* At the BS, this only says so. */
static bool add_user(bt_scene *scene, const char *path, bool *at_bs, bt_error *error)
{
    collector from = {scene, .error = error};
    const bt_station_outputs outputs = {&from, .log_slot = take_slot, .report = take_report};
    BT_SCOPED bt_player *player = bt_player_open(&(bt_player_config){path}, &outputs, error);
    if (!player)
        return false;
    from.testbed = bt_player_testbed(player);
    *at_bs = bt_player_station(player).side == BT_BS;
    const bool added =
        *at_bs || (prepare(&from, player, error) && bt_player_run(player, NULL, NULL, error) &&
                   !from.failed && check_sweeps(&from, error));
    scene->users += !*at_bs;

    return added;
}

static bool add_folder(bt_scene *scene, const char *folder, int length, bt_error *error)
{
    const unsigned wanted = scene->options.users ? scene->options.users : BEAMTRAIN_MAX_USERS;
    for (unsigned user = 0; user < wanted; user++) {
        char path[PATH_MAX];
        bool at_bs = false;
        snprintf(path, sizeof path, "%.*s/ue%u" BT_SIGMF_META, length, folder, user);
        if (access(path, F_OK) != 0)
            break;
        if (!add_user(scene, path, &at_bs, error))
            return bt_locate(error, "ue%u", user);
    }
    return scene->users > 0 ||
           bt_refuse(error, "the folder has neither a UE's recorded sweep, ue0" BT_SIGMF_META
                            ", nor a scenario of DeepMIMO 4; of another ray tracer's output, give "
                            "one file, such as qdOutput.json");
}

static bool fill(bt_scene *scene, const char *path, bt_error *error)
{
    scene->options.bs_heading_deg = scene->options.ue_heading_deg = 0;
    if (is_folder(path))
        return add_folder(scene, path, (int)strlen(path), error);
    bool at_bs = false;
    const char *slash = strrchr(path, '/');
    return add_user(scene, path, &at_bs, error) &&
           (!at_bs ||
            add_folder(scene, slash ? path : ".", slash ? (int)(slash - path) : 1, error));
}

bt_scene *bt_scene_open(const char *path, const bt_scene_options *options, bt_error *error)
{
    if (!is_recording(path) || bt_scene_is_arrays(path))
        return bt_scene_load(path, options, error);
    bt_scene *scene = bt_scene_build(fill, path, options, error);
    if (!scene)
        bt_error_prefix(error, "%s", path);
    return scene;
}
