#include "demo_view.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FEED_BYTES = 1 << 20 };

static bool is_set(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value;
}

bool view_open_feed(demo_view *view, bt_error *error)
{
    if (!is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY") && !is_set("QT_QPA_PLATFORM"))
        return bt_refuse(error, "--gui needs a display, and DISPLAY is not set");
    /* The reading end stays open here too, so that no writer ever finds the pipe broken. */
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return bt_fail(error, "no pipe for the window: %s", strerror(errno));
    view->feed = ends[1];
    fcntl(view->feed, F_SETPIPE_SZ, FEED_BYTES);
    snprintf(view->path, sizeof view->path, "/proc/%ld/fd/%d", (long)getpid(), view->feed);
    return true;
}

process *view_start(const demo_view *view, process_group *t, int testbed, bt_error *error)
{
    const char *argv[] = {"python3",    "-m",       "gnuradio.beamtrain.demo_view",
                          "/dev/stdin", view->path, NULL};
    process *window = process_group_start(t, "view", argv, testbed, false, error);
    if (window)
        window->may_leave = true;
    return window;
}

void view_show(const demo_view *view, const json_t *report)
{
    /* A write this short goes in whole or not at all. */
    char line[PIPE_BUF];
    const size_t length = json_dumpb(report, line, sizeof line - 1, JSON_COMPACT);
    if (length == 0 || length >= sizeof line)
        return;
    line[length] = '\n';
    const ssize_t written = write(view->feed, line, length + 1);
    (void)written;
}
