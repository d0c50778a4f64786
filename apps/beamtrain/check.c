#include "commands.h"

bool command_check(int argc, char **argv, bt_error *error)
{
    (void)argc, (void)argv;
    return bt_fail(error, "this command is not built yet");
}
