/* Tells when this process has nothing left to do, from the states of its threads in /proc. */
#ifndef BT_IDLE_H
#define BT_IDLE_H

#include "base/base.h"

#include <dirent.h>

enum { BT_MAX_WATCHED_THREADS = 512 };

typedef struct {
    DIR *tasks;
    size_t listed; /* how many links the folder had when it was last read */
    int states[BT_MAX_WATCHED_THREADS];
    size_t count;
    size_t last_awake; /* which of them was last seen so */
} bt_idle_watch;

/* The calling thread takes a name that all watches ignore, so that two never wait for each other.
 */
void bt_idle_watch_init(bt_idle_watch *watch);
void bt_idle_watch_free(bt_idle_watch *watch);

/* Returns once every other thread is asleep, or they have used cpu_limit_s. That limit does not
 * depend on how busy the machine is; the one on the wall clock is a last resort. */
void bt_idle_watch_wait(bt_idle_watch *watch, double cpu_limit_s, double wall_limit_s);

#endif
