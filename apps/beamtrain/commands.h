/* The subcommands. argv[0] is the subcommand's name; a failure's status is the exit status. */
#ifndef BT_COMMANDS_H
#define BT_COMMANDS_H

#include "base/base.h"

typedef struct {
    const char *name;
    bool (*run)(int argc, char **argv, bt_error *error);
    const char *summary;
} command;

/* NULL past the last. */
const command *command_at(size_t index);

bool command_air(int argc, char **argv, bt_error *error);
bool command_calibrate(int argc, char **argv, bt_error *error);
bool command_check(int argc, char **argv, bt_error *error);
bool command_collect(int argc, char **argv, bt_error *error);
bool command_learn(int argc, char **argv, bt_error *error);
bool command_pattern(int argc, char **argv, bt_error *error);
bool command_steer(int argc, char **argv, bt_error *error);
bool command_codebook(int argc, char **argv, bt_error *error);
bool command_figures(int argc, char **argv, bt_error *error);
bool command_simulate(int argc, char **argv, bt_error *error);
bool command_table(int argc, char **argv, bt_error *error);
bool command_demo(int argc, char **argv, bt_error *error);
bool command_describe(int argc, char **argv, bt_error *error);
bool command_init(int argc, char **argv, bt_error *error);
bool command_info(int argc, char **argv, bt_error *error);
bool command_replay(int argc, char **argv, bt_error *error);

#endif
