#include "child.h"
#include "commands.h"
#include "demo_setup.h"
#include "demo_view.h"
#include "process_group.h"
#include "progress.h"
#include "results.h"

#include "base/relaxed_json.h"
#include "code/code.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/un.h>
#include <unistd.h>

/* Every process gets the testbed as its standard input, so there is no file to clean up. */
#define TESTBED_PATH "/dev/stdin"

typedef struct {
    const char *argv[WORLD_FLAGS + 10];
    char words[WORLD_FLAGS + 10][PATH_MAX + 32];
    size_t count;
} arguments;

static char *next_word(arguments *list)
{
    list->argv[list->count] = list->words[list->count];
    list->argv[list->count + 1] = NULL;
    return list->words[list->count++];
}

#define add_word(list, ...) snprintf(next_word(list), sizeof((list)->words[0]), __VA_ARGS__)

typedef struct {
    demo demo;
    process_group process_group;
    demo_view view;
    int testbed;
    unsigned trainings_done;
    arguments list;
} run;

static bool start_air(run *r, bt_error *error)
{
    const world *w = &r->demo.world;
    arguments *list = &r->list;
    unsigned present = 0;
    for (unsigned station = 0; station <= w->testbed.cell.users; station++)
        present += w->emulator.faults[station].absent == 0;
    list->count = 0;
    add_word(list, "beamtrain");
    add_word(list, "air");
    add_word(list, "--json");
    add_word(list, "--testbed=" TESTBED_PATH);
    add_word(list, "--batches");
    add_word(list, "--progress-fd=3");
    add_word(list, "--wait-for=%u", present);
    for (const flag *each = r->demo.flags; each < r->demo.flags + WORLD_FLAGS; each++) {
        if (!each->given || each->value == &w->testbed_path || each->kind == FLAG_CODE)
            continue;
        if (each->kind == FLAG_SWITCH)
            add_word(list, "--%s", each->name);
        else if (each->kind == FLAG_TEXT)
            add_word(list, "--%s=%s", each->name, *(const char **)each->value);
        else if (each->kind == FLAG_CHOICE)
            add_word(list, "--%s=%s", each->name, each->choices(*(unsigned *)each->value));
        else
            add_word(list, "--%s=%.17g", each->name,
                     each->kind == FLAG_COUNT ? *(unsigned *)each->value : *(double *)each->value);
    }
    process *air =
        process_group_start(&r->process_group, "air", list->argv, r->testbed, true, error);
    char line[LONGEST_LINE];
    bool ended = false;
    return air && process_group_next_line(&r->process_group, air, line, &ended, error) &&
           (!ended || bt_fail(error, "the air stopped before it began"));
}

static const char *flowgraph_of(const bt_testbed *testbed, unsigned station)
{
    const bool data = testbed->policy.data.periods > 0;
    if (station > 0)
        return data ? "share/beamtrain/data_ue.py" : "share/beamtrain/ue.py";
    return data || bt_testbed_array(testbed, BT_BS)->chains > 1 ? "share/beamtrain/data_bs.py"
                                                                : "share/beamtrain/bs.py";
}

static process *start_station(run *r, unsigned station, bt_error *error)
{
    arguments *list = &r->list;
    char name[BT_STATION_NAME_BYTES];
    char path[PATH_MAX];
    bt_station_name(station, name);
    if (!installed_path(flowgraph_of(&r->demo.world.testbed, station), path, error))
        return NULL;
    list->count = 0;
    add_word(list, "%s", path);
    add_word(list, "--testbed-file=" TESTBED_PATH);
    /* Even if the testbed file names real radios. */
    add_word(list, "--args=type=beamtrain,serial=%s", name);
    add_word(list, "--reports=%s", station ? r->view.path : "/dev/fd/3");
    if (station)
        add_word(list, "--user=%u", station - 1);
    else
        add_word(list, "--trainings=%u",
                 r->demo.trainings ? r->demo.trainings - r->trainings_done : 0);
    if (r->demo.gui)
        add_word(list, "--slots=%s", r->view.path);
    if (r->demo.record_folder) {
        demo_record_path(&r->demo, name, path);
        add_word(list, "--record=%s", path);
        add_word(list, "--sc16=%d", r->demo.sc16);
        add_word(list, "--trainings-only=%d", r->demo.trainings_only);
        if (r->demo.log_slots)
            add_word(list, "--slots=%s-slots.csv", path);
    }
    return process_group_start(&r->process_group, name, list->argv, r->testbed, false, error);
}

static void describe_stations(const bt_testbed *testbed)
{
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++) {
        const bt_equipment *end = &testbed->equipment[i];
        const bt_element_grid *layout = &end->array.geometry.layout;
        if (!bt_equipment_is_used(&testbed->settings, i))
            continue;
        fprintf(stderr, "  %-4s %s radio, ", bt_equipment_name(&testbed->settings, i).text,
                bt_radio_profile_name(end->radio));
        if (end->array.antennas == 1)
            fputs("a single antenna\n", stderr);
        else
            fprintf(stderr, "%s array of %u x %u\n", bt_driver_name(end->array.driver),
                    BT_MAX(layout->rows, 1), layout->rows ? layout->columns : end->array.antennas);
    }
}

static void introduce(const world *w)
{
    const bt_testbed *testbed = &w->testbed;
    const bt_equipment *bs = bt_testbed_equipment(testbed, 0),
                       *ue = bt_testbed_equipment(testbed, 1);
    const bool is_plain = !testbed->listed && testbed->settings.n_own == 0;
    fprintf(stderr, "Training %u user%s with the %s scheme: ", testbed->cell.users,
            testbed->cell.users == 1 ? "" : "s", bt_scheme_name(testbed->cell.scheme));
    if (is_plain)
        fprintf(stderr, "%u BS and %u UE antennas, ", bs->array.antennas, ue->array.antennas);
    fprintf(stderr, "%g dB SNR, emulated radios.\n", w->emulator.snr_db);
    if (!is_plain)
        describe_stations(testbed);
    else if (bs->radio != 0 || ue->radio != 0)
        fprintf(stderr, "They behave as %s and %s radios do. ", bt_radio_profile_name(bs->radio),
                bt_radio_profile_name(ue->radio));
    if (bs->radio != 0 || ue->radio != 0)
        fprintf(stderr,
                "At %g MS/s and %g GHz, the carriers are up to %.0f kHz apart; phase noise: %s.\n",
                1e-6 * testbed->cell.sample_rate_hz, 1e-9 * testbed->cell.carrier_hz,
                1e-3 * w->emulator.cfo * testbed->cell.sample_rate_hz,
                bt_phase_noise_name(w->emulator.phase_noise));
    if (bs->array.chains > 1)
        fprintf(stderr, "The BS has %u RF chains (%s) and %s codewords.\n", bs->array.chains,
                bt_architecture_name(bs->array.architecture), bt_design_name(bs->design));
    if (*testbed->scheme_note)
        fprintf(stderr, "%s\n", testbed->scheme_note);
}

static unsigned sweep_slots(const bt_testbed *testbed)
{
    static bt_settings settings;
    static bt_testbed swept;
    settings = testbed->settings;
    settings.cell.scheme = bt_scheme_index(&bt_sweep_scheme);
    if (!testbed->listed || !bt_testbed_resolve(&settings, &swept, NULL) || !swept.listed)
        return bt_array_beams(bt_testbed_array(testbed, 0)) *
               bt_array_beams(bt_testbed_array(testbed, 1));
    const bt_listing listing = bt_array_listing(bt_testbed_array(&swept, 0));
    BT_SCOPED bt_beam_list *list = bt_beam_list_create(&listing, NULL);
    return list ? (list->count - list->first_narrow) * swept.ue_beams : 0;
}

static void explain(const bt_testbed *testbed, json_t *last_report)
{
    int slots = 0;
    int rounds = 0;
    int repeats = 0;
    double duration_ms = 0;
    if (json_unpack(last_report, "{si s{si si sF}}", "slots", &slots, "cost", "rounds", &rounds,
                    "repeats", &repeats, "duration_ms", &duration_ms) != 0)
        return;
    if (testbed->policy.data.periods > 0)
        printf("\nturn         users with the same turn were served at the same time\n"
               "SINR         as measured on the packets, and as predicted from the sounding\n"
               "held back    why a user was left out of some period\n");
    else
        printf(
            "\nbeam, angle  the direction found at each end; 0 deg is straight ahead\n"
            "confidence   the stations' own estimate that they are within 3 dB of the best beams\n"
            "SNR          their estimate for the final beams, only as sure as the confidence\n");
    printf("loss         below the best pair that a full sweep could pick; negative is better than "
           "that\n");
    printf("\nThe last training took %d slots, where a sweep takes %u.\n"
           "With its %d round%s of control and feedback, and %d repeat%s, it lasted %.0f ms.\n",
           slots, sweep_slots(testbed), rounds, rounds == 1 ? "" : "s", repeats,
           repeats == 1 ? "" : "s", duration_ms);
    if (json_unpack(last_report, "{si}", "sounding_slots", &slots) == 0)
        printf("Sounding the chains for its data took %d slots more.\n", slots);
}

/* Plants the fault restart-every, after a training's last report. */
static bool restart_stations(run *r, bt_error *error)
{
    const world *w = &r->demo.world;
    const bool last = r->demo.trainings > 0 && r->trainings_done >= r->demo.trainings;
    for (unsigned station = 0; station <= w->testbed.cell.users && !last; station++) {
        const bt_faults *faults = &w->emulator.faults[station];
        const unsigned period = (unsigned)ceil(faults->restart_every);
        if (period == 0 || r->trainings_done % period != 0 || faults->absent != 0)
            continue;
        char name[BT_STATION_NAME_BYTES];
        bt_station_name(station, name);
        fprintf(stderr, "Killing %s, and starting it again.\n", name);
        process_group_kill(&r->process_group, name);
        if (!start_station(r, station, error))
            return false;
    }
    return true;
}

static bool count_training(run *r, const json_t *report, bt_error *error)
{
    if (json_integer_value(json_object_get(report, "user")) + 1 != r->demo.world.testbed.cell.users)
        return true;
    r->trainings_done++;
    if (r->demo.trainings > 0)
        progress_tell((double)r->trainings_done / r->demo.trainings, "");
    else
        progress_end(); /* the reports show that it goes on */
    return restart_stations(r, error);
}

static bool print_reports(run *r, process *bs, bt_error *error)
{
    result_printer printer = {.json = r->demo.json,
                              .elevations =
                                  bt_settings_steer_in_two_angles(&r->demo.world.testbed.settings)};
    json_t *report = NULL;
    char line[LONGEST_LINE];
    bool ended = false;
    while (!ferror(stdout) && process_group_next_line(&r->process_group, bs, line, &ended, error) &&
           !ended) {
        json_decref(report);
        report = json_loads(line, 0, NULL);
        if (!report)
            return bt_fail(error, "the BS's report is not JSON: %.100s", line);
        demo_score_grade(&r->demo.demo_score, report);
        print_result(&printer, report);
        if (r->demo.gui)
            view_show(&r->view, report);
        if (!count_training(r, report, error))
            break;
    }
    progress_end();
    if (ended && !printer.json)
        explain(&r->demo.world.testbed, report);
    fflush(stdout);
    json_decref(report);
    if (ferror(stdout) && errno == EPIPE)
        r->process_group.signal = SIGPIPE;
    return ended || ferror(stdout);
}

static bool share_testbed(run *r, bt_error *error)
{
    json_auto_t *keys = bt_testbed_to_json(&r->demo.world.testbed, false);
    if (!bt_json_check_names(keys, error))
        return false;
    char *text = json_dumps(keys, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    r->testbed = memfd_create("testbed", MFD_CLOEXEC);
    const bool shared = (text && dprintf(r->testbed, "%s", text) > 0) ||
                        bt_fail(error, "cannot pass the testbed on: %s", strerror(errno));
    const bool ready =
        shared && (!r->demo.record_folder || demo_prepare_recording(&r->demo, error));
    free(text);
    return ready;
}

static void set_environment(char *socket_path, size_t capacity)
{
    const char *folder = getenv("TMPDIR");
    if (!folder || !*folder || strlen(folder) > capacity / 2 || access(folder, W_OK) != 0)
        folder = P_tmpdir;
    snprintf(socket_path, capacity, "%s/beamtrain-demo-%ld", folder, (long)getpid());
    bt_code_export();
    setenv("BEAMTRAIN_AIR", socket_path, 1);
    quieten_stations();
}

static bool perform(run *r, bt_error *error)
{
    const world *w = &r->demo.world;
    char socket_path[sizeof((struct sockaddr_un *)NULL)->sun_path];
    set_environment(socket_path, sizeof socket_path);
    /* Whatever the testbed file says, the demo stays on this machine. The @ leaves no file. */
    if (w->testbed.cell.side_channel)
        snprintf(r->demo.world.testbed.policy.side_channel_address, BT_PATH_BYTES, "ipc://@%s-side",
                 socket_path);
    r->process_group.stop_signals = watch_stop_signals(error);
    if (r->process_group.stop_signals < 0 || (r->demo.gui && !view_open_feed(&r->view, error)) ||
        !share_testbed(r, error))
        return false;
    introduce(w);
    progress_tell(NAN, "starting the stations");
    const bool has_air = start_air(r, error);
    bool started = has_air;
    for (unsigned station = 1; station <= w->testbed.cell.users && started; station++)
        started = w->emulator.faults[station].absent != 0 || start_station(r, station, error);
    process *bs = started ? start_station(r, 0, error) : NULL;
    const bool gui = r->demo.gui;
    const bool done =
        bs && (!gui || view_start(&r->view, &r->process_group, r->testbed, error)) &&
        print_reports(r, bs, error) &&
        (!gui || r->process_group.signal || process_group_linger(&r->process_group, error));
    process_group_stop(&r->process_group);
    if (has_air)
        unlink(socket_path); /* in case the air was killed */
    if (done && r->demo.record_folder && r->process_group.lost_output)
        return bt_fail(error, "%s: the recording is incomplete", r->demo.record_folder);
    return done;
}

bool command_demo(int argc, char **argv, bt_error *error)
{
    static run r;
    /* A reader that goes away must not end the demo before it has stopped its processes. */
    signal(SIGPIPE, SIG_IGN);
    const bool done = demo_set_up(&r.demo, argc, argv, error) && perform(&r, error);
    demo_free(&r.demo);
    if (r.process_group.signal) {
        /* Dying of the signal tells a calling shell to stop too. */
        sigset_t none;
        sigemptyset(&none);
        signal(r.process_group.signal, SIG_DFL);
        raise(r.process_group.signal);
        sigprocmask(SIG_SETMASK, &none, NULL);
    }
    return done;
}
