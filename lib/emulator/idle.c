#include "emulator/idle.h"

#include "emulator/wire.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define WATCHER_NAME "beamtrain-radio"

enum { LONGEST_NAP_NS = 8000000 };

void bt_idle_watch_init(bt_idle_watch *watch)
{
    pthread_setname_np(pthread_self(), WATCHER_NAME);
    *watch = (bt_idle_watch){.tasks = opendir("/proc/self/task")};
}

static void close_states(bt_idle_watch *watch)
{
    while (watch->count > 0)
        close(watch->states[--watch->count]);
}

void bt_idle_watch_free(bt_idle_watch *watch)
{
    close_states(watch);
    if (watch->tasks)
        closedir(watch->tasks);
}

/* The files stay open from one look to the next, which halves the cost. */
static void list_threads(bt_idle_watch *watch)
{
    struct stat folder;
    if (fstat(dirfd(watch->tasks), &folder) != 0 || folder.st_nlink == watch->listed)
        return;
    watch->listed = folder.st_nlink;
    close_states(watch);
    rewinddir(watch->tasks);
    for (const struct dirent *task;
         watch->count < BT_MAX_WATCHED_THREADS && (task = readdir(watch->tasks));) {
        char path[sizeof task->d_name + 8];
        snprintf(path, sizeof path, "%s/stat", task->d_name);
        const int file =
            *task->d_name == '.' ? -1 : openat(dirfd(watch->tasks), path, O_RDONLY | O_CLOEXEC);
        if (file >= 0)
            watch->states[watch->count++] = file;
    }
}

static bool is_asleep(bt_idle_watch *watch, size_t thread)
{
    char text[48] = {0}; /* "pid (name) state ..." */
    const char *name_end =
        pread(watch->states[thread], text, sizeof text - 2, 0) > 0 ? strrchr(text, ')') : NULL;
    if (!name_end) {
        watch->listed = 0; /* that thread has ended */
        return false;
    }
    return (name_end[2] != 'R' && name_end[2] != 'D') || strstr(text, "(" WATCHER_NAME ")");
}

/* Where stations wait their turn for a core, the thread that was awake most likely still is. */
static bool all_asleep(bt_idle_watch *watch)
{
    list_threads(watch);
    for (size_t i = 0; i < watch->count; i++) {
        const size_t thread = (watch->last_awake + i) % watch->count;
        if (!is_asleep(watch, thread)) {
            watch->last_awake = thread;
            return false;
        }
    }
    return true;
}

static int64_t cpu_time_ns(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static int64_t others_cpu_time_ns(void)
{
    return cpu_time_ns(CLOCK_PROCESS_CPUTIME_ID) - cpu_time_ns(CLOCK_THREAD_CPUTIME_ID);
}

/* A thread may wake one that was already looked at, and then fall asleep itself. If so it used some
 * CPU time meanwhile, and another look finds the one it woke. */
static bool is_idle(bt_idle_watch *watch)
{
    enum { MOST_LOOKS = 4, READING_ERROR_NS = 1500 };
    int64_t before = others_cpu_time_ns();
    for (int look = 0; look < MOST_LOOKS; look++) {
        if (!all_asleep(watch))
            return false;
        const int64_t after = others_cpu_time_ns();
        if (after - before < READING_ERROR_NS)
            break;
        before = after;
    }
    return true;
}

void bt_idle_watch_wait(bt_idle_watch *watch, double cpu_limit_s, double wall_limit_s)
{
    const double give_up_s = bt_wall_time_s() + wall_limit_s;
    const int64_t give_up_cpu_ns = others_cpu_time_ns() + (int64_t)(cpu_limit_s * 1e9);
    for (long nap_ns = 20000; watch->tasks; nap_ns = BT_MIN(2 * nap_ns, LONGEST_NAP_NS)) {
        nanosleep(&(struct timespec){.tv_nsec = nap_ns}, NULL);
        if (is_idle(watch) || bt_wall_time_s() > give_up_s || others_cpu_time_ns() > give_up_cpu_ns)
            return;
    }
}
