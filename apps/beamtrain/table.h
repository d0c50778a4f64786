/* The table subcommand; see commands.h. */
#ifndef BT_COMMAND_TABLE_H
#define BT_COMMAND_TABLE_H

#include "base/base.h"

bool command_table(int argc, char **argv, bt_error *error);

#endif
