#include "capture_flags.h"
#include "commands.h"
#include "progress.h"
#include "replay_plot.h"
#include "results.h"

#include "config/stations.h"
#include "iq/sigmf.h"
#include "playback/player.h"
#include "playback/slot_log.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    bt_player_config config;
    char station[BT_STATION_NAME_BYTES];
    char in_folder[PATH_MAX];
    const char *log_path;
    char log_draft[PATH_MAX + 32]; /* the file that this run made for the log, if any */
    int log_fault;                 /* errno, from the first write that failed */
    bool force;
    bt_player *player;
    result_printer printer;
    bt_slot_log log;
    search_plot plot;
    bool reported;
} replay;

static void take_report(void *context, const bt_report *report)
{
    replay *job = context;
    json_t *json = bt_report_to_json(report, bt_player_testbed(job->player));
    job->printer.elevations =
        bt_settings_steer_in_two_angles(&bt_player_testbed(job->player)->settings);
    print_result(&job->printer, json);
    search_plot_take(&job->plot, json);
    json_decref(json);
    job->reported = true;
}

static void take_slot(void *context, const bt_slot_record *record)
{
    replay *job = context;
    if (!job->log.file && (!job->plot.path || job->plot.closed))
        return;
    json_t *json = bt_player_slot_to_json(job->player, record);
    if (job->log.file)
        bt_slot_log_write(&job->log, json);
    if (job->log.file && ferror(job->log.file) && !job->log_fault)
        job->log_fault = errno;
    search_plot_take(&job->plot, json);
    json_decref(json);
}

static void warn(void *context, const char *advice)
{
    const replay *job = context;
    fprintf(stderr, "beamtrain replay: %s: %s\n", job->config.path, advice);
}

/* The folder of a demo stands for one station's recording in it. */
static void look_in_folder(replay *job)
{
    snprintf(job->in_folder, sizeof job->in_folder, "%s/%s" BT_SIGMF_META, job->config.path,
             job->station);
    if (access(job->in_folder, F_OK) == 0)
        job->config.path = job->in_folder;
}

static bool parse_flags(replay *job, int argc, char **argv, bt_error *error)
{
    bt_player_config *config = &job->config;
    unsigned user = BEAMTRAIN_MAX_USERS;
    bool at_bs = false;
    flag flags[] = {
        {"testbed", FLAG_TEXT, &config->testbed_path, "FILE", "The stations' testbed file"},
        CODE_FLAG,
        {"user", FLAG_COUNT, &user, "N", "It was recorded at this UE", 0, BEAMTRAIN_MAX_USERS - 1},
        {"bs", FLAG_SWITCH, &at_bs, NULL, "It was recorded at the BS, as is otherwise assumed"},
        CAPTURE_FLAGS(config->reading),
        {"swap-iq", FLAG_SWITCH, &config->swap_iq, NULL,
         "Q comes first, or the spectrum is mirrored"},
        {"json", FLAG_SWITCH, &job->printer.json, NULL, "Print one JSON object a line"},
        {"slots", FLAG_TEXT, &job->log_path, "FILE", "Write every slot: .csv, or else JSON lines"},
        {"plot", FLAG_TEXT, &job->plot.path, "FILE",
         "Draw one training's search: .png, .svg or .pdf"},
        {"training", FLAG_COUNT, &job->plot.wanted, "N", "The one to draw [the first whole one]", 0,
         ANY_TRAINING - 1},
        {"force", FLAG_SWITCH, &job->force, NULL, "Replace existing files"},
    };
    const command_line line = {
        "replay FILE [flags]",
        "Works out the trainings in a recording from its samples. A station's own recording needs\n"
        "no flags; any other needs --testbed, and --user if it is a UE's.\n" CAPTURE_FILE_HELP,
        "replay usrp_samples.dat --format sc16 --testbed lab.json --user 0 --plot search.png",
        flags,
        BT_COUNT(flags),
        &config->path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    const bool at_ue = flag_given(&line, "user");
    if (!config->path)
        return bt_refuse(error, "name the recording to play");
    if (at_bs && at_ue)
        return bt_refuse(error, "give --bs or --user, not both");
    if (flag_given(&line, "training") && !job->plot.path)
        return bt_refuse(error, "--training chooses what --plot draws, and needs it");
    bt_station_name(at_ue ? 1 + user : 0, job->station);
    config->station = at_bs || at_ue ? job->station : NULL;
    look_in_folder(job);
    return true;
}

static bool is_same_file(const char *path, const char *other)
{
    struct stat first;
    struct stat second;
    return other && stat(path, &first) == 0 && stat(other, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* Before the run, which may be long. Not even --force writes over what is being read. */
static bool check_output(const replay *job, const char *path, bt_error *error)
{
    struct stat status;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    if (is_same_file(path, job->config.path) || is_same_file(path, job->config.testbed_path) ||
        strstr(path, ".sigmf-") || bt_has_ending(path, ".hdr"))
        return bt_refuse(error, "%s is an input, or named as part of a recording", path);
    if (stat(path, &status) == 0)
        return job->force || bt_refuse(error, "%s exists; --force replaces it", path);
    return access(dirname(folder), W_OK) == 0 || bt_refuse(error, "%s: %s", path, strerror(errno));
}

/* A file is replaced only by a whole one. A device, a pipe or a link is written through. */
static bool open_log(replay *job, bt_error *error)
{
    struct stat status;
    const bool exists = lstat(job->log_path, &status) == 0;
    if (!exists)
        snprintf(job->log_draft, sizeof job->log_draft, "%s", job->log_path);
    else if (S_ISREG(status.st_mode))
        snprintf(job->log_draft, sizeof job->log_draft, "%s.%ld.part", job->log_path,
                 (long)getpid());
    job->log =
        (bt_slot_log){*job->log_draft ? fopen(job->log_draft, "wxe") : fopen(job->log_path, "we"),
                      bt_has_ending(job->log_path, ".csv")};
    return job->log.file || bt_cannot_create(job->log_path, error);
}

static bool close_log(replay *job, bt_error *error)
{
    const bool written = !ferror(job->log.file);
    if (fclose(job->log.file) == 0 && written &&
        (!*job->log_draft || rename(job->log_draft, job->log_path) == 0))
        return true;
    const int cause = job->log_fault ? job->log_fault : errno;
    if (*job->log_draft)
        unlink(job->log_draft);
    return bt_fail(error, "%s: %s", job->log_path, strerror(cause));
}

static bool open_outputs(replay *job, bt_error *error)
{
    const char *plot = job->plot.path;
    if (plot && !bt_has_ending(plot, ".png") && !bt_has_ending(plot, ".svg") &&
        !bt_has_ending(plot, ".pdf"))
        return bt_refuse(error, "--plot: %s must end in .png, .svg or .pdf", plot);
    if (plot && !check_output(job, plot, error))
        return false;
    return !job->log_path || (check_output(job, job->log_path, error) && open_log(job, error));
}

static bool play(replay *job, bt_error *error)
{
    if (!bt_player_run(job->player, progress_take_share, NULL, error))
        return false;
    if (!job->reported) {
        char cause[BT_DIAGNOSIS_BYTES];
        if (!bt_player_diagnose(job->player, cause, error))
            return false;
        fprintf(stderr, "beamtrain replay: no training was found in %s: %s\n", job->config.path,
                cause);
        return true;
    }
    const bt_station_config station = bt_player_station(job->player);
    bt_station_name(bt_station_number(&station), job->station);
    return !job->plot.path || search_plot_draw(&job->plot, bt_player_testbed(job->player),
                                               job->station, bt_station_number(&station), error);
}

bool command_replay(int argc, char **argv, bt_error *error)
{
    replay job = {.plot.wanted = ANY_TRAINING};
    const bt_station_outputs outputs = {&job, .log_slot = take_slot, .report = take_report,
                                        .warn = warn};
    bool done = parse_flags(&job, argc, argv, error) &&
                (job.player = bt_player_open(&job.config, &outputs, error)) &&
                open_outputs(&job, error) && play(&job, error);
    if (job.log.file)
        done = close_log(&job, done ? error : NULL) && done;
    json_decref(job.plot.records);
    bt_free(job.player);
    return done;
}
