#include "process_group.h"

#include "child.h"
#include "emulator/wire.h"
#include "playback/stopped.h"
#include "progress.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* How long the processes have to finish their recordings before they are killed. */
static const double grace_s = 10;

/* Past the last process, if none has the name. */
static process *find_member(process_group *t, const char *name)
{
    process *each = t->processes;
    while (each < t->processes + t->count && strcmp(each->name, name) != 0)
        each++;
    return each;
}

process *process_group_start(process_group *t, const char *name, const char *const argv[],
                             int input, bool results_on_output, bt_error *error)
{
    int results[2] = {-1, -1};
    int log[2] = {-1, -1};
    process *added = find_member(t, name);
    t->count += added == t->processes + t->count;
    const bool piped = (pipe2(results, O_CLOEXEC) == 0 && pipe2(log, O_CLOEXEC) == 0) ||
                       bt_fail(error, "no pipe for %s: %s", name, strerror(errno));
    *added = (process){.results.pipe = results[0], .log.pipe = log[0]};
    snprintf(added->name, sizeof added->name, "%s", name);
    const child_files files = {input, results_on_output ? results[1] : log[1], log[1],
                               results_on_output ? progress_descriptor() : results[1]};
    const bool started = piped && child_start(argv, files, &added->pid, error);
    close(results[1]);
    close(log[1]);
    return started ? added : NULL;
}

static void fill(line_reader *reader)
{
    const ssize_t got =
        read(reader->pipe, reader->text + reader->held, LONGEST_LINE - 1 - reader->held);
    if (got > 0) {
        reader->held += got;
    } else if (got == 0 || errno != EINTR) {
        close(reader->pipe);
        reader->pipe = -1;
    }
}

static bool take_line(line_reader *reader, char line[LONGEST_LINE])
{
    const char *end = memchr(reader->text, '\n', reader->held);
    const bool no_more_fits =
        reader->held == LONGEST_LINE - 1 || (reader->pipe < 0 && reader->held > 0);
    if (!end && !no_more_fits)
        return false;
    const size_t length = end ? (size_t)(end - reader->text) : reader->held;
    snprintf(line, LONGEST_LINE, "%.*s", (int)length, reader->text);
    reader->held -= length + (end != NULL);
    memmove(reader->text, reader->text + length + (end != NULL), reader->held);
    return true;
}

static void relay_log(process_group *t, process *speaker, bool quietly)
{
    char line[LONGEST_LINE];
    fill(&speaker->log);
    while (take_line(&speaker->log, line)) {
        t->lost_output |= strstr(line, BT_RECORDING_STOPPED) || strstr(line, BT_LOG_STOPPED);
        if (*line && !quietly)
            fprintf(stderr, "%s: %s\n", speaker->name, line);
    }
}

static int reap(process *gone)
{
    int status = 0;
    waitpid(gone->pid, &status, 0);
    gone->pid = 0;
    return status;
}

void process_group_kill(process_group *t, const char *name)
{
    process *victim = find_member(t, name);
    if (victim == t->processes + t->count || victim->pid <= 0)
        return;
    kill(victim->pid, SIGKILL);
    reap(victim);
    close(victim->results.pipe);
    close(victim->log.pipe);
    victim->results.pipe = victim->log.pipe = -1;
}

static bool explain_exit(process *gone, bool expected, bt_error *error)
{
    const int status = reap(gone);
    if (status == 0 && expected)
        return true;
    if (WIFSIGNALED(status))
        return bt_fail(error, "%s was killed: %s", gone->name, strsignal(WTERMSIG(status)));
    return bt_fail(error, "%s stopped early, with status %d", gone->name, WEXITSTATUS(status));
}

bool process_group_next_line(process_group *t, process *from, char line[LONGEST_LINE], bool *ended,
                             bt_error *error)
{
    for (*ended = false; !take_line(&from->results, line);) {
        /* A log ends when its process does. */
        for (process *each = t->processes; each < t->processes + t->count; each++)
            if (each->pid > 0 && each->log.pipe < 0 && (each != from || from->results.pipe < 0))
                return *ended = explain_exit(each, each == from || each->may_leave, error);

        struct pollfd watched[BT_COUNT(t->processes) + 2] = {{t->stop_signals, POLLIN},
                                                             {from->results.pipe, POLLIN}};
        for (size_t i = 0; i < t->count; i++)
            watched[2 + i] = (struct pollfd){t->processes[i].log.pipe, POLLIN};
        if (poll(watched, 2 + t->count, -1) < 0 && errno != EINTR)
            return bt_fail(error, "waiting for the stations: %s", strerror(errno));
        struct signalfd_siginfo caught;
        if (watched[0].revents && read(t->stop_signals, &caught, sizeof caught) > 0) {
            t->signal = (int)caught.ssi_signo;
            return bt_fail(error, "stopped");
        }
        if (watched[1].revents)
            fill(&from->results);
        for (size_t i = 0; i < t->count; i++)
            if (watched[2 + i].revents)
                relay_log(t, &t->processes[i], false);
    }
    return true;
}

static void stop_members(process_group *t, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        if (t->processes[i].pid > 0)
            kill(t->processes[i].pid, SIGTERM);
    const double deadline_s = bt_wall_time_s() + grace_s;
    for (process *each = t->processes + first; each < t->processes + end; each++) {
        close(each->results.pipe);
        while (each->log.pipe >= 0 &&
               poll(&(struct pollfd){each->log.pipe, POLLIN}, 1,
                    (int)BT_MAX((deadline_s - bt_wall_time_s()) * 1e3, 0)) > 0)
            relay_log(t, each, t->signal != 0);
        if (each->pid <= 0)
            continue;
        if (each->log.pipe >= 0)
            kill(each->pid, SIGKILL);
        reap(each);
    }
}

bool process_group_linger(process_group *t, bt_error *error)
{
    const size_t last = --t->count;
    process_group_stop(t);
    t->processes[t->count++] = t->processes[last];
    char line[LONGEST_LINE];
    bool ended = t->processes[0].pid == 0;
    while (!ended)
        if (!process_group_next_line(t, t->processes, line, &ended, error))
            return false;
    return true;
}

void process_group_stop(process_group *t)
{
    /* The first is the air. After a signal it goes at once, as a station may be waiting on it. */
    const size_t last = t->signal ? 0 : BT_MIN(t->count, 1);
    stop_members(t, last, t->count);
    stop_members(t, 0, last);
    t->count = 0;
}
