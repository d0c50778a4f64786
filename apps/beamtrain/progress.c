#include "progress.h"

#include "emulator/wire.h"
#include "flags.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define WIPE "\r\033[K"

enum { NEWS_BYTES = 160, BAR_WIDTH = 20, USUAL_COLUMNS = 80 };
static const double usual_delay_s = 2;
static const double redraw_s = 0.2;

static struct {
    int telling;
    int hearing;
    bool watching;
    pthread_t watcher;
    const char *command;
    double delay_s;
    bool on_terminal;
    bool bar_drawn;
    double done;
    char text[NEWS_BYTES];
} progress = {.telling = -1, .done = NAN};

/* A terminal's stream holds this back until a line is complete. So whatever is printed next wipes
 * the bar, and no other code need know of it. */
static void wipe_before_next_line(FILE *stream)
{
    flockfile(stream);
    if (isatty(fileno(stream)) && __fpending(stream) == 0)
        fputs(WIPE, stream);
    funlockfile(stream);
}

static void draw_bar(const char *line)
{
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    wipe_before_next_line(stdout);
    wipe_before_next_line(stderr);
    /* A line that wrapped could not be wiped. */
    dprintf(STDERR_FILENO, WIPE "%.*s\r", (size.ws_col ? size.ws_col : USUAL_COLUMNS) - 1, line);
    progress.bar_drawn = true;
}

static void show(double elapsed_s)
{
    static const char full[BAR_WIDTH + 1] = "####################";
    const int percent = isnan(progress.done) ? -1 : (int)(100 * progress.done);
    char share[BAR_WIDTH + 24] = "";
    if (percent >= 0 && progress.on_terminal)
        snprintf(share, sizeof share, "[%-*.*s] %2d%%, ", BAR_WIDTH, percent * BAR_WIDTH / 100,
                 full, percent);
    else if (percent >= 0)
        snprintf(share, sizeof share, "%d%%, ", percent);
    const char *text = *progress.text || *share ? progress.text : "working";
    char line[2 * NEWS_BYTES];
    snprintf(line, sizeof line, "%s%s%s%.0f s so far", share, text, *text ? ", " : "", elapsed_s);
    if (progress.on_terminal)
        draw_bar(line);
    else
        fprintf(stderr, "beamtrain %s: %s\n", progress.command, line);
}

/* False at the end. */
static bool take_news(void)
{
    char news[NEWS_BYTES] = "";
    if (recv(progress.hearing, news, sizeof news - 1, 0) <= 0)
        return false;
    char *text = NULL;
    const double done = strtod(news, &text);
    if (done >= 0 && done <= 1)
        progress.done = done;
    if (text[0] && text[1])
        snprintf(progress.text, sizeof progress.text, "%s", text + 1);
    return true;
}

/* A log gets its lines ever more seldom, down to one a minute. */
static double pause_s(double elapsed_s)
{
    const double delay_s = progress.delay_s;
    return progress.on_terminal ? fmin(delay_s, redraw_s)
                                : fmin(fmax(delay_s, elapsed_s / 4), 30 * delay_s);
}

/* With no delay, it shows each piece of news and nothing between. */
static void *watch(void *unused)
{
    const double start_s = bt_wall_time_s();
    for (double due_s = progress.delay_s;;) {
        const double wait_s = fmin(fmax(start_s + due_s - bt_wall_time_s(), 0), 60);
        const int wait_ms = progress.delay_s > 0 ? (int)ceil(1e3 * wait_s) : -1;
        if (poll(&(struct pollfd){progress.hearing, POLLIN}, 1, wait_ms) > 0 && !take_news())
            return unused;
        const double elapsed_s = bt_wall_time_s() - start_s;
        if (elapsed_s >= due_s) {
            show(elapsed_s);
            due_s = elapsed_s + pause_s(elapsed_s);
        }
    }
}

bool progress_begin(const char *command, bt_error *error)
{
    const char *delay = getenv("BEAMTRAIN_PROGRESS_S");
    progress.delay_s = usual_delay_s;
    if (delay && strcmp(delay, "never") == 0)
        progress.delay_s = INFINITY;
    else if (delay && *delay && !(parse_number(delay, &progress.delay_s) && progress.delay_s >= 0))
        return bt_refuse(error, "BEAMTRAIN_PROGRESS_S is \"%.40s\"; give seconds, or never", delay);
    progress.command = command;
    progress.on_terminal = isatty(STDERR_FILENO);
    if (progress.on_terminal)
        setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return bt_fail(error, "no socket: %s", strerror(errno));
    progress.telling = ends[0];
    progress.hearing = ends[1];
    sigset_t all;
    sigset_t before;
    sigfillset(&all); /* signals are the command's business */
    pthread_sigmask(SIG_SETMASK, &all, &before);
    progress.watching = pthread_create(&progress.watcher, NULL, watch, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return progress.watching || bt_fail(error, "cannot start a thread");
}

void progress_end(void)
{
    if (!progress.watching)
        return;
    progress.watching = false;
    shutdown(progress.telling, SHUT_WR);
    pthread_join(progress.watcher, NULL);
    if (progress.bar_drawn)
        dprintf(STDERR_FILENO, WIPE);
}

void progress_tell(double done, const char *text)
{
    char news[NEWS_BYTES];
    snprintf(news, sizeof news, "%.9f %s", done, text);
    send(progress.telling, news, strlen(news), MSG_NOSIGNAL | MSG_DONTWAIT);
}

bool progress_take_share(void *unused, double done)
{
    (void)unused;
    progress_tell(done, "");
    return true;
}

int progress_descriptor(void)
{
    return progress.telling;
}

void progress_hand_to(int descriptor)
{
    progress_end();
    progress.telling = descriptor;
}
