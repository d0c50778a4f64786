/* A radio's clock against the emulator's own time, which counts nominal samples from its start. */
#ifndef BT_CLOCK_H
#define BT_CLOCK_H

#include "phy/air.h"

#include <math.h>

typedef struct {
    double start_tick;
    double speed; /* 1 + ppm / 10^6 */
} bt_clock;

static inline double bt_clock_tick(const bt_clock *clock, double time)
{
    return clock->start_tick + time * clock->speed;
}

static inline double bt_clock_time(const bt_clock *clock, double tick)
{
    return (tick - clock->start_tick) / clock->speed;
}

/* The first sample at or after a time. */
static inline bt_tick bt_clock_next_sample(const bt_clock *clock, double time)
{
    return (bt_tick)ceil(bt_clock_tick(clock, time));
}

#endif
