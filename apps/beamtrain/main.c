#include "commands.h"
#include "progress.h"

#include "base/names.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static const command commands[] = {
    {"demo", command_demo, "Train emulated users over the air, with the real flowgraphs"},
    {"air", command_air, "Emulate the radios, arrays and room for your own flowgraphs"},
    {"collect", command_collect, "Record sweeps or trainings over time, as a data set"},
    {"replay", command_replay, "Work out the trainings in a recording"},
    {"info", command_info, "Describe an IQ file"},
    {"simulate", command_simulate, "Compare schemes by Monte Carlo, slot by slot"},
    {"codebook", command_codebook, "Design codewords, and export or draw them"},
    {"init", command_init, "Write a testbed file for your radios and arrays"},
    {"check", command_check, "Bring up a radio and its array, step by step"},
    {"steer", command_steer, "Hold one beam by hand"},
    {"pattern", command_pattern, "Measure a beam's pattern against a second station"},
    {"calibrate", command_calibrate, "Measure each element's phase and gain"},
    {"table", command_table, "Export the beams to load into an array that only selects them"},
    {"learn", command_learn, "Gather recorded sweeps, for a station to train by"},
    {"figures", command_figures, "Redraw the paper's results"},
    {"describe", command_describe, "Print the man page, shell completion or testbed schema"},
};

const command *command_at(size_t index)
{
    return index < BT_COUNT(commands) ? &commands[index] : NULL;
}

static const char *command_name(size_t index)
{
    return index < BT_COUNT(commands) ? commands[index].name : NULL;
}

static void print_usage(FILE *stream)
{
    fputs("Usage: beamtrain COMMAND [flags]\n"
          "       beamtrain --version\n\n"
          "Multiuser beam training for mmWave testbeds.\n\n",
          stream);
    for (size_t i = 0; i < BT_COUNT(commands); i++)
        fprintf(stream, "  %-10s %s\n", commands[i].name, commands[i].summary);
    fputs("\n'beamtrain COMMAND --help' gives a command's flags and an example.\n", stream);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return BEAMTRAIN_BAD_INPUT;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
        print_usage(stdout);
        return BEAMTRAIN_OK;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("beamtrain %s\n", beamtrain_version());
        return BEAMTRAIN_OK;
    }
    /* A file that reaches its limit is then told of and removed, as on a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    bt_error error = {BEAMTRAIN_OK, ""};
    unsigned index = 0;
    if (!bt_name_find(command_name, argv[1], &index, &error)) {
        fprintf(stderr, "beamtrain: the command %s\n", error.message);
        return error.status;
    }
    const bool done = progress_begin(commands[index].name, &error) &&
                      commands[index].run(argc - 1, argv + 1, &error);
    progress_end();
    if (done || error.status == BEAMTRAIN_OK) {
        if (fflush(stdout) == 0 && !ferror(stdout))
            return BEAMTRAIN_OK;
        bt_error_set(&error, BEAMTRAIN_FAILED, "standard output: %s", strerror(errno));
    }
    fprintf(stderr, "beamtrain %s: %s\n", commands[index].name, error.message);
    return error.status;
}
