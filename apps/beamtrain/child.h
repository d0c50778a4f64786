/* Programs that the command starts: flowgraphs, the emulator, plots. */
#ifndef BT_CHILD_H
#define BT_CHILD_H

#include "base/base.h"

#include <limits.h>
#include <sys/types.h>

/* A file that was built beside the command, such as "share/beamtrain/bs.py". */
bool installed_path(const char *relative, char path[PATH_MAX], bt_error *error);

/* Descriptors for the child's 0 to 3. With -1, the first three are /dev/null. */
typedef struct {
    int input;
    int output;
    int errors;
    int extra;
} child_files;

/* Starts argv with the module on its paths; "python3" is GNU Radio's. No word is given to a shell
 * to interpret. The child does not hear Ctrl-C, and is sent SIGTERM if this process dies. */
bool child_start(const char *const argv[], child_files files, pid_t *pid, bt_error *error);

/* Runs `python3 -m gnuradio.beamtrain.MODULE arguments...` to its end, with `input` as its standard
 * input and progress_descriptor() as its 3. If that fails, the last line it wrote to standard error
 * is the message. */
bool child_run_python(const char *module, const char *const arguments[], const char *input,
                      bt_error *error);

/* Sets the variables by which the stations that are started from now on log only warnings. */
void quieten_stations(void);

/* The last line of text in a file, or "". */
void last_line(int descriptor, char *line, size_t capacity);

#endif
