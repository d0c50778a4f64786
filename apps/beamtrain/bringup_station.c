#include "bringup_station.h"

#include "child.h"
#include "world.h"

#include "config/stations.h"
#include "uhd/usrp.h"

#include <dlfcn.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

static int stop_signals = -1;
static bool stopped;

void station_init(bringup_station *station, flag *flags)
{
    *station = (bringup_station){.name = "bs"};
    const flag table[STATION_FLAGS] = {
        {"testbed", FLAG_TEXT, &station->testbed_path, "FILE",
         "The testbed file; without one, the defaults"},
        CODE_FLAG,
        {"station", FLAG_TEXT, &station->name, "NAME", "This one: bs, ue0, ue1 and so on"},
        {"args", FLAG_TEXT, &station->device_args, "ARGS",
         "UHD's device address, in place of the testbed's device_args"},
        {"json", FLAG_SWITCH, &station->json, NULL, "Print a JSON object a line"},
    };
    memcpy(flags, table, sizeof table);
}

bt_section_name station_section(const bringup_station *station)
{
    return bt_testbed_section(&station->testbed, station->number);
}

bool station_forget(bringup_station *station, bool calibration, bool patterns, bt_error *error)
{
    bt_settings settings = station->testbed.settings;
    bt_array_config *array =
        &settings.equipment[bt_equipment_index(&settings, station->number)].array;
    if (calibration)
        *array->calibration = '\0';
    if (patterns)
        *array->patterns = '\0';
    /* The beams stay those of the scheme that the whole file leads to. */
    settings.cell.scheme = station->testbed.cell.scheme;
    settings.keeps_lists = station->testbed.listed;
    return bt_testbed_resolve(&settings, &station->testbed, error);
}

bool station_load(bringup_station *station, bt_error *error)
{
    bt_testbed *testbed = &station->testbed;
    if (!bt_testbed_load(testbed, station->testbed_path, error))
        return false;
    if (!bt_station_of_name(station->name, testbed->cell.users, &station->number, error))
        return bt_locate(error, "--station");
    station->end = bt_testbed_equipment(testbed, station->number);
    bt_testbed_device_args(testbed, station->number, station->device_args, station->address);
    const bool names_radio =
        strchr(station->device_args ? station->device_args : station->end->device_args, '=');
    return names_radio ||
           bt_refuse(error,
                     "the device address \"%.60s\" names no radio; UHD takes such as "
                     "type=b200,serial=31A2B4C",
                     station->device_args ? station->device_args : station->address);
}

bool station_stopped(void)
{
    return stopped;
}

/* True only once, so that what follows a stop can still use the radio to tidy up. */
static bool stop_asked(void)
{
    if (stopped || poll(&(struct pollfd){stop_signals, POLLIN}, 1, 0) <= 0)
        return false;
    return stopped = true;
}

bool station_wait_for_input(int descriptor)
{
    struct pollfd watched[] = {{stop_signals, POLLIN}, {descriptor, POLLIN}};
    poll(watched, BT_COUNT(watched), -1);
    return !stop_asked();
}

/* These commands drive the pins at once, so a known level that may be exceeded stops them. */
static bool check_levels(const bringup_station *station, bt_error *error)
{
    char warning[BT_TESTBED_NOTE_BYTES];
    if (!bt_testbed_level_warning(&station->testbed, station->number, warning))
        return true;
    if (station->end->logic_volts > 0)
        return bt_refuse(error, "no pin was driven: %s", warning);
    fprintf(stderr, "warning: %s\n", warning);
    return true;
}

static void *load_module(const char *relative_path, bt_error *error)
{
    char path[PATH_MAX];
    if (!installed_path(relative_path, path, error))
        return NULL;
    void *module = dlopen(path, RTLD_NOW);
    if (!module)
        bt_error_set(error, BEAMTRAIN_FAILED, "%s", dlerror());
    return module;
}

static bool open_radio(bringup_station *station, bt_error *error)
{
    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", false);
    void *module = load_module("lib/libbeamtrain-uhd.so", error);
    if (!module || !load_module("lib/beamtrain/virtual_usrp.so", error))
        return false;
    bt_usrp_opener *open_usrp = (bt_usrp_opener *)dlsym(module, "bt_usrp_open");
    if (!open_usrp)
        return bt_fail(error, "%s", dlerror());
    const bt_usrp_config config = {&station->testbed, station->number, station->address, false,
                                   stop_asked};
    return open_usrp(&config, &station->radio, error) ||
           bt_locate(error, "%.100s", station->address);
}

bool station_open(bringup_station *station, bt_error *error)
{
    bt_testbed *testbed = &station->testbed;
    memcpy(testbed->equipment[bt_equipment_index(&testbed->settings, station->number)].device_args,
           station->address, sizeof station->address);
    /* The session reads the codebook and calibration files, and does not yet use the radio. */
    station->session =
        bt_bringup_create(&station->radio, &station->testbed, station->number, error);
    if (!station->session || !check_levels(station, error))
        return false;
    signal(SIGPIPE, SIG_IGN);
    stop_signals = watch_stop_signals(error); /* before UHD starts threads, which inherit it */
    return stop_signals >= 0 && open_radio(station, error);
}

void station_close(bringup_station *station)
{
    if (station->radio.context)
        station->radio.close(station->radio.context);
    station->radio.context = NULL;
    bt_free(station->session);
    station->session = NULL;
}

void print_json_line(json_t *object)
{
    json_dumpf(object, stdout, JSON_REAL_PRECISION(12));
    json_decref(object);
    putchar('\n');
    fflush(stdout);
}

json_t *json_measure(double value)
{
    return isfinite(value) ? json_real(round(1e3 * value) / 1e3 + 0.0) : json_null();
}
