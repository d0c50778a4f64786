/* A probe is a function that the benchmarks call from Python. It takes pointers, size_t and double,
 * and returns a double: unless it says otherwise, the CPU seconds of its work without the set-up.
 * `keys` is the JSON text of a testbed file. */
#ifndef BT_PROBE_H
#define BT_PROBE_H

#include "support/check.h"
#include "support/loopback.h"

#include <malloc.h>
#include <time.h>

#define PROBE __attribute__((visibility("default"))) double

/* Of this thread, so that a busy machine matters little. */
static inline double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static inline double heap_bytes(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static inline bt_air air_with(const char *keys)
{
    const bt_testbed testbed = testbed_with(keys);
    return testbed.air;
}

/* Equal users at 20 dB, one path each, at angles that the trial decides. One at a time. */
loopback *scattered_loopback(const char *keys, size_t trial);
void scattered_loopback_destroy(loopback *loop);

#endif
