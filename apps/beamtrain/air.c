#include "commands.h"
#include "progress.h"
#include "world.h"

#include "base/save.h"
#include "base/vector.h"
#include "emulator/server.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static void write_path(FILE *file, double time_s, unsigned user, const bt_path *path)
{
    fprintf(file, "%.9g,%u,%.4f,%.4f,%.4f,%.4f,%.4f,%.4f,%.4f\n", time_s, user,
            10 * log10(bt_power(path->gain)), cargf(path->gain) * 180 / M_PI,
            bt_azimuth_deg(path->bs), bt_azimuth_deg(path->ue), bt_elevation_deg(path->bs),
            bt_elevation_deg(path->ue), 1e9 * path->delay_s);
}

typedef struct {
    const bt_emulator_config *air;
    bt_path paths[];
} truth;

/* A blocked user has one path with no gain. */
static void write_truth(FILE *file, const void *contents)
{
    truth *room = (truth *)contents;
    const bt_emulator_config *air = room->air;
    fputs("time_s,user,gain_db,phase_deg,aod_deg,aoa_deg,aod_el_deg,aoa_el_deg,delay_ns\n", file);
    for (size_t step = 0; step < bt_scene_steps(air->scene); step++) {
        for (unsigned user = 0; user < air->testbed->cell.users; user++) {
            const bt_channel channel =
                bt_scene_draw(air->scene, air->seed, air->trial, step, user, room->paths);
            for (size_t i = 0; i < BT_MAX(channel.count, 1); i++)
                write_path(file, bt_scene_step_time_s(air->scene, step), user,
                           channel.count ? &channel.paths[i] : &(bt_path){0});
        }
    }
}

static bool save_truth(const world *w, const char *path, bt_error *error)
{
    BT_SCOPED truth *room =
        bt_allocate(1, sizeof *room + bt_scene_max_paths(w->scene) * sizeof(bt_path), error);
    if (room)
        room->air = &w->emulator;
    return room && bt_save(path, write_truth, room, false, error);
}

static json_t *present_users(const world *w)
{
    json_t *users = json_array();
    for (unsigned user = 0; user < w->testbed.cell.users; user++)
        if (w->emulator.faults[1 + user].absent == 0)
            json_array_append_new(users, json_integer(user));
    return users;
}

static bool count_awaited(const world *w, const char *text, unsigned *count, bt_error *error)
{
    json_auto_t *users = present_users(w);
    double number = 1 + (double)json_array_size(users);
    if (strcmp(text, "all") != 0 && (!parse_number(text, &number) || number < 0 ||
                                     number != floor(number) || number > BT_MAX_STATIONS))
        return bt_refuse(error, "--wait-for: \"%.60s\" is not all, or a whole number from 0 to %d",
                         text, BT_MAX_STATIONS);
    *count = (unsigned)number;
    return true;
}

static void tell_progress(const bt_server_status *status)
{
    char text[64];
    if (status->awaited > 0)
        snprintf(text, sizeof text, "%u of %u stations have started", status->streaming,
                 status->awaited);
    else
        snprintf(text, sizeof text, "training, at %.1f s of emulated time", status->time_s);
    progress_tell(NAN, text);
}

static void warn_of_lag(const bt_server_status *status)
{
    const double worth_a_word = 0.01;
    if (status->lagging_s > worth_a_word * status->time_s)
        fprintf(stderr,
                "warning: for %.0f%% of the time the air itself was half a turnaround or more "
                "behind the wall clock, which made the stations late too\n",
                100 * status->lagging_s / status->time_s);
}

static bool serve(const world *w, bt_server_config config, bool json, bt_error *error)
{
    if (config.wait_for > w->testbed.cell.users + 1)
        return bt_refuse(error, "--wait-for is %u, and the testbed has %u stations",
                         config.wait_for, w->testbed.cell.users + 1);
    const int stop = watch_stop_signals(error);
    config.real_time = w->real_time;
    bt_server *server = stop < 0 ? NULL : bt_server_create(&w->emulator, &config, error);
    if (!server)
        return false;
    if (json) {
        json_t *line = json_pack("{ss? si so sf}", "socket", bt_server_path(server), "users",
                                 w->testbed.cell.users, "present", present_users(w), "bs_start_s",
                                 bt_emulator_bs_start_s(&w->emulator));
        json_dumpf(line, stdout, 0);
        json_decref(line);
        putchar('\n');
    } else {
        printf("The air is at %s. Its radios are type=beamtrain,serial=bs and serial=ue0 to ue%u.\n"
               "Ctrl-C stops it.\n",
               bt_server_path(server), w->testbed.cell.users - 1);
    }
    fflush(stdout);
    const bool served = bt_server_run(server, stop, error);
    warn_of_lag(bt_server_status_of(server));
    bt_free(server);
    return served;
}

bool command_air(int argc, char **argv, bt_error *error)
{
    world w;
    bt_server_config config = {.watch = tell_progress};
    const char *truth_path = NULL;
    const char *awaited = "0";
    unsigned progress_fd = UINT_MAX;
    bool json = false;
    flag flags[] = {
        [WORLD_FLAGS] = {"socket", FLAG_TEXT, &config.path, "PATH",
                         "Where to listen; else $BEAMTRAIN_AIR, else a socket of your own"},
        {"wait-for", FLAG_TEXT, &awaited, "N",
         "Start the clock when so many stations receive, or all"},
        {"batches", FLAG_SWITCH, &config.batches, NULL,
         "For many UEs that only train: wake each only when a round asks something of it"},
        {"truth", FLAG_TEXT, &truth_path, "FILE",
         "Write the paths as the arrays see them, as a paths CSV"},
        {"json", FLAG_SWITCH, &json, NULL, "Say that it is listening in JSON"},
        {"progress-fd", FLAG_COUNT, &progress_fd, "N",
         "A socket on which to tell the program that started it how far it is", 3, 1023},
    };
    world_init(&w, flags);
    const command_line line = {
        "air [flags]",
        "Emulates a testbed's radios, arrays and room until it is stopped. Flowgraphs reach\n"
        "it through UHD, with the device address type=beamtrain,serial=STATION.\n",
        "air --testbed lab.json --channel room.csv --snr 15", flags, BT_COUNT(flags)};
    const bool parsed = flags_parse(&line, argc, argv, error);
    progress_hand_to(flag_given(&line, "progress-fd") ? (int)progress_fd : -1);
    const bool done =
        parsed && world_load_testbed(&w, error) && world_load_scene(&w, false, error) &&
        count_awaited(&w, awaited, &config.wait_for, error) &&
        (!truth_path || save_truth(&w, truth_path, error)) && serve(&w, config, json, error);
    world_free(&w);
    return done;
}
