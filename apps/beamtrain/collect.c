#include "child.h"
#include "commands.h"
#include "flags.h"
#include "progress.h"

#include "code/code.h"

#include <jansson.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t collector;

static void stop_collector(int number)
{
    (void)number;
    kill(collector, SIGTERM);
}

/* Ctrl-C ends a collection well. The collector gives the reason for any failure itself. */
static bool run_collector(const char *const argv[], bt_error *error)
{
    const child_files files = {-1, STDOUT_FILENO, STDERR_FILENO, progress_descriptor()};
    if (!child_start(argv, files, &collector, error))
        return false;
    const struct sigaction stopping = {.sa_handler = stop_collector, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &stopping, NULL);
    sigaction(SIGTERM, &stopping, NULL);
    int status = 0;
    waitpid(collector, &status, 0);
    progress_end();
    if (WIFSIGNALED(status))
        return bt_fail(error, "Python was killed: %s", strsignal(WTERMSIG(status)));
    if (status != 0)
        exit(WEXITSTATUS(status));
    return true;
}

bool command_collect(int argc, char **argv, bt_error *error)
{
    const char *folder = NULL, *testbed = NULL, *channel = NULL, *address = NULL;
    unsigned count = 10, seed = 1;
    double interval_s = 0, snr_db = 20;
    bool emulate = false, trainings = false, json = false;
    flag flags[] = {
        {"testbed", FLAG_TEXT, &testbed, "FILE", "The testbed file; without one, the defaults"},
        CODE_FLAG,
        {"count", FLAG_COUNT, &count, "N", "How many; 0 runs until Ctrl-C", 0, INT32_MAX},
        {"interval", FLAG_NUMBER, &interval_s, "SECONDS",
         "The least from one's start to the next's", 0, 1e6},
        {"trainings", FLAG_SWITCH, &trainings, NULL,
         "Record trainings, which are quicker and have no maps"},
        {"args", FLAG_TEXT, &address, "ARGS", "The BS's UHD address, in place of the testbed's"},
        {"emulate", FLAG_SWITCH, &emulate, NULL, "Use the emulator, and record the true paths too"},
        {"channel", FLAG_TEXT, &channel, "FILE",
         "The same, with this channel in place of a small room"},
        {"snr", FLAG_NUMBER, &snr_db, "DB", "The emulator's", -60, 100},
        {"seed", FLAG_COUNT, &seed, "N", "The emulator's", 0, UINT32_MAX},
        {"json", FLAG_SWITCH, &json, NULL, "Say what was saved in JSON"},
    };
    const command_line line = {
        "collect FOLDER [flags]",
        "Runs the BS, and records full sweeps over time as a data set for NumPy and pandas.\n"
        "On radios, start the UEs first.\n",
        "collect walk --testbed lab.json --channel walk.csv --count 20",
        flags,
        BT_COUNT(flags),
        &folder};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!folder)
        return bt_refuse(error, "name the folder for the data set");

    json_auto_t *settings =
        json_pack("{si sf sb sb sb ss}", "count", count, "interval_s", interval_s, "trainings",
                  trainings, "emulate", emulate, "json", json, "args", address ? address : "");
    if (!settings)
        return bt_refuse(error, "--args is not UTF-8");
    if (flag_given(&line, "snr"))
        json_object_set_new(settings, "snr", json_real(snr_db));
    if (flag_given(&line, "seed"))
        json_object_set_new(settings, "seed", json_integer(seed));
    char *text = json_dumps(settings, 0);
    bt_code_export();
    quieten_stations();
    const bool collected =
        run_collector((const char *[]){"python3", "-m", "gnuradio.beamtrain.collect", folder,
                                       testbed ? testbed : "", channel ? channel : "", text, NULL},
                      error);
    free(text);
    return collected;
}
