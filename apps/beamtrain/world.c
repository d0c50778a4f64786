#include "world.h"

#include "base/vector.h"
#include "playback/recorded_sweep.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

void world_init(world *w, flag *flags)
{
    *w = (world){.seed = 1,
                 .lo_ppm = NAN,
                 .image_db = NAN,
                 .spur_db = NAN,
                 .scene_options = bt_scene_default_options(),
                 .emulator = {.snr_db = 20, .cfo = 0.05, .ppm = 20, .switch_us = 5}};
    w->step_ms = w->scene_options.step_s * 1e3;
    const flag table[WORLD_FLAGS] = {
        {"testbed", FLAG_TEXT, &w->testbed_path, "FILE",
         "The testbed file; without one, the defaults"},
        CODE_FLAG,
        {"channel", FLAG_TEXT, &w->channel_path, "FILE",
         "Paths CSV, Q-D, Sionna, DeepMIMO, InSite or CDL; else a small room"},
        {"snr", FLAG_NUMBER, &w->emulator.snr_db, "DB",
         "The strongest user's, in a slot before array gain", -60, 100},
        {"seed", FLAG_COUNT, &w->seed, "N", "Chooses headings, clocks and noise", 0, UINT32_MAX},
        {"cfo", FLAG_NUMBER, &w->emulator.cfo, "SHARE",
         "Largest carrier offset, of the sample rate", 0, 0.5},
        {"ppm", FLAG_NUMBER, &w->emulator.ppm, "PPM", "Largest clock offset", 0, 100},
        {"lo-ppm", FLAG_NUMBER, &w->lo_ppm, "PPM",
         "Largest offset between converters, at air.carrier_hz; in place of --cfo", 0, 100},
        {"phase-noise", FLAG_CHOICE, &w->emulator.phase_noise, "MODEL", "Of each converter",
         .choices = bt_phase_noise_name},
        {"linewidth-hz", FLAG_NUMBER, &w->emulator.linewidth_hz, "HZ",
         "More phase noise for each: a random walk", 0, 1e6},
        {"image-db", FLAG_NUMBER, &w->image_db, "DB",
         "The image from IQ imbalance; left out, -30 for a real radio", -200, -6},
        {"spur-db", FLAG_NUMBER, &w->spur_db, "DB",
         "A steady tone, over the noise; left out, -10 for a real radio", -200, 40},
        {"bs-heading", FLAG_NUMBER, &w->scene_options.bs_heading_deg, "DEG",
         "Where the BS faces in a traced or CDL room; else at random", -360, 360},
        {"ue-heading", FLAG_NUMBER, &w->scene_options.ue_heading_deg, "DEG", "The same for the UEs",
         -360, 360},
        {"step-ms", FLAG_NUMBER, &w->step_ms, "MS", "How long each step of a traced scene lasts", 1,
         1e7},
        {"switch-us", FLAG_NUMBER, &w->emulator.switch_us, "US",
         "How long an array takes to change beam", 0, 1e4},
        {"real-time", FLAG_SWITCH, &w->real_time, NULL,
         "Run by the wall clock, as radios do, and wait for no slow host"},
        {"fault", FLAG_TEXT, &w->faults, "LIST",
         "Such as absent@ue2,stall@bs:300+1000; see docs/simulation.md"},
        {"bs-errors", FLAG_TEXT, &w->element_errors[BT_BS], "FILE",
         "The BS's element errors: a calibration file, or \"random\" phases"},
        {"ue-errors", FLAG_TEXT, &w->element_errors[BT_UE], "FILE", "The same for the UEs"},
        {"bs-true-patterns", FLAG_TEXT, &w->emulator.element_errors[BT_BS].patterns, "FILE",
         "What the BS's array really does, unknown to the station"},
        {"ue-true-patterns", FLAG_TEXT, &w->emulator.element_errors[BT_UE].patterns, "FILE",
         "The same for the UEs"},
        {"bs-elevation", FLAG_NUMBER, &w->emulator.element_errors[BT_BS].elevation_deg, "DEG",
         "How far above a planar BS's broadside the paths lie", -90, 90},
        {"ue-elevation", FLAG_NUMBER, &w->emulator.element_errors[BT_UE].elevation_deg, "DEG",
         "The same for the UEs", -90, 90},
    };
    memcpy(flags, table, sizeof table);
}

void world_free(world *w)
{
    bt_free(w->scene);
}

bool world_load_testbed(world *w, bt_error *error)
{
    const bool loaded = bt_testbed_load(&w->testbed, w->testbed_path, error);
    w->settings = w->testbed.settings;
    return loaded;
}

static bool load_element_errors(world *w, bt_side side, bt_error *error)
{
    const char *source = w->element_errors[side];
    bt_element_errors *errors = &w->emulator.element_errors[side];
    errors->random_phases = source && strcmp(source, "random") == 0;
    if (!source || errors->random_phases)
        return true;
    errors->responses = &w->element_responses[side];
    return bt_calibration_load(source, &w->element_responses[side], error) ||
           bt_locate(error, "--%s-errors", side == BT_BS ? "bs" : "ue");
}

static bool set_converters(world *w, bt_error *error)
{
    bt_emulator_config *air = &w->emulator;
    air->flaws.image_power = isnan(w->image_db) ? 0 : bt_from_db(w->image_db);
    air->flaws.spur_power = isnan(w->spur_db) ? 0 : bt_from_db(w->spur_db);
    if (isnan(w->lo_ppm))
        return true;
    const double offset_hz = 1e-6 * w->lo_ppm * w->settings.cell.carrier_hz;
    air->cfo = offset_hz / w->settings.cell.sample_rate_hz;
    return air->cfo <= 0.5 ||
           bt_refuse(error,
                     "--lo-ppm: %g ppm of %g GHz is %.0f Hz, which is outside the band of %.0f S/s",
                     w->lo_ppm, 1e-9 * w->settings.cell.carrier_hz, offset_hz,
                     w->settings.cell.sample_rate_hz);
}

bool world_load_scene(world *w, bool or_fewer, bt_error *error)
{
    if (!set_converters(w, error) || !load_element_errors(w, BT_BS, error) ||
        !load_element_errors(w, BT_UE, error))
        return false;
    w->scene_options.users = w->settings.cell.users;
    w->scene_options.or_fewer = or_fewer;
    w->scene_options.step_s = w->step_ms * 1e-3;
    w->scene = w->channel_path
                   ? bt_scene_open(w->channel_path, &w->scene_options, error)
                   : bt_scene_default_room(w->settings.cell.users,
                                           bt_settings_steer_in_two_angles(&w->settings), error);
    if (!w->scene)
        return false;
    w->settings.cell.users = bt_scene_users(w->scene);
    w->emulator.testbed = &w->testbed;
    w->emulator.scene = w->scene;
    w->emulator.seed = w->seed;
    return !w->faults ||
           bt_faults_parse(w->faults, w->settings.cell.users, w->emulator.faults, error) ||
           bt_locate(error, "--fault");
}

/* OpenBLAS starts threads as it loads, before any signal is blocked. One that gets a signal blocks
 * it from then on and sends it again, until it is left for the descriptor. */
static void pass_on(int number, siginfo_t *info, void *context)
{
    (void)info;
    sigaddset(&((ucontext_t *)context)->uc_sigmask, number);
    kill(getpid(), number);
}

int watch_stop_signals(bt_error *error)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction passing_on = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO};
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < BT_COUNT(numbers); i++) {
        sigaddset(&signals, numbers[i]);
        sigaction(numbers[i], &passing_on, NULL);
    }
    sigprocmask(SIG_BLOCK, &signals, NULL);
    const int descriptor = signalfd(-1, &signals, SFD_CLOEXEC);
    if (descriptor < 0)
        bt_error_set(error, BEAMTRAIN_FAILED, "cannot watch for signals: %s", strerror(errno));
    return descriptor;
}
