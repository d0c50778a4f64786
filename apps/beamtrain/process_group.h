/* The processes of a demo: starts them, passes on what they say, and leaves none behind. */
#ifndef BT_PROCESS_GROUP_H
#define BT_PROCESS_GROUP_H

#include "config/stations.h"

#include <sys/types.h>

enum { LONGEST_LINE = 4096 };

typedef struct {
    int pipe; /* -1 once it has ended */
    size_t held;
    char text[LONGEST_LINE];
} line_reader;

typedef struct {
    char name[BT_STATION_NAME_BYTES];
    pid_t pid;           /* 0 once it has been waited for */
    bool may_leave;      /* its exit with status 0 ends the show, and is no failure */
    line_reader results; /* its descriptor 3 */
    line_reader log;     /* its standard output and error */
} process;

typedef struct {
    int stop_signals;
    int signal;                             /* the one that came, or 0 */
    process processes[2 + BT_MAX_STATIONS]; /* with the air and a window */
    size_t count;
    bool lost_output; /* one has logged that it can write no more of a file */
} process_group;

/* `input` is its standard input. With `results_on_output`, that takes the place of descriptor 3,
 * which is then for its progress. */
process *process_group_start(process_group *t, const char *name, const char *const argv[],
                             int input, bool results_on_output, bt_error *error);

/* Kills the process of that name, if it runs. The next to start under the name takes its place. */
void process_group_kill(process_group *t, const char *name);

/* Waits for the next line of `from`'s results, and meanwhile copies every log to standard error.
 * `*ended` tells that `from` has exited well. False for a signal, or any other exit. */
bool process_group_next_line(process_group *t, process *from, char line[LONGEST_LINE], bool *ended,
                             bt_error *error);

/* Stops all but the one that was started last, and waits for it to leave. */
bool process_group_linger(process_group *t, bt_error *error);

/* Asks them all to stop, and waits until they have. */
void process_group_stop(process_group *t);

#endif
