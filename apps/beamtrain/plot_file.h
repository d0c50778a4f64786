/* The file that --plot names. */
#ifndef BT_PLOT_FILE_H
#define BT_PLOT_FILE_H

#include "base/base.h"

/* Refuses a picture that could not or must not be written, before a job that may be long. */
bool plot_file_check(const char *path, bool force, bt_error *error);

#endif
