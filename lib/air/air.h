/* The settings that both ends of the air protocol must share. docs/protocol.md describes it. */
#ifndef BT_AIR_H
#define BT_AIR_H

#include "base/base.h"

/* Device time, in samples. */
typedef int64_t bt_tick;

typedef struct {
    unsigned cell;
    unsigned fingerprint; /* 16 bits, of everything in the testbed that stations must agree on */
    unsigned slot_samples;
    unsigned symbol_samples; /* of control frames: a power of two, at least 512 */
    unsigned guard_samples;
    unsigned echo_samples; /* 0: the channel is narrowband */
    unsigned batch_slots;  /* how many slots the arrays can be told of at once */
    bt_tick turnaround_samples;
    float amplitude; /* rms, of full scale */
} bt_air;

#endif
