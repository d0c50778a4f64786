/* The settings that both ends of the air protocol must share. docs/wire-format.md describes it. */
#ifndef BT_AIR_H
#define BT_AIR_H

#include "base/base.h"

/* How fast an end's radio can switch beams, from the slowest. The last is for whatever this
 * station's own testbed file says of it. */
typedef enum { BT_PACE_USB, BT_PACE_QUEUE, BT_PACE_ENGINE, BT_PACE_AS_FILED, BT_PACES } bt_pace;

/* What depends on that. With no batch_slots, the testbed cannot run so. */
typedef struct {
    unsigned fingerprint;
    unsigned guard_samples;
    unsigned batch_slots;
    unsigned switch_period;
    bt_tick turnaround_samples;
} bt_air_timing;

enum { BT_LEAST_SHORT_SAMPLES = 32 };

typedef struct {
    unsigned protocol; /* a row of the table of protocols */
    unsigned cell;
    unsigned fingerprint; /* 16 bits, of everything in the testbed that stations must agree on */
    unsigned slot_samples;
    unsigned symbol_samples; /* of control frames: a power of two, at least 512 */
    unsigned short_samples;  /* of short frames' symbols: a power of two, or 0 if there are none */
    unsigned coherence_samples; /* over which a tone is summed in phase; 0 for a whole symbol */
    unsigned guard_samples;
    unsigned flight_samples; /* to a UE and back, at most */
    unsigned margin_samples; /* for the error in the radios' delays */
    unsigned echo_samples;   /* 0: the channel is narrowband */
    unsigned batch_slots;    /* how many slots the arrays can be told of at once */
    unsigned switch_period;  /* the least at which the hosts can keep their radios' queues fed */
    bt_tick turnaround_samples;
    float amplitude; /* rms, of full scale */
    /* For stations whose files name other radios: see paces.h. */
    bt_air_timing timings[BT_PACES][BT_PACES]; /* by the BS's pace, then the UEs' */
    bt_pace bs_pace;
    bt_pace ue_pace;
} bt_air;

static inline unsigned bt_air_version(const bt_air *air)
{
    return air->protocol + 1;
}

/* The air as the waveforms of a frame of that size see it. */
static inline bt_air bt_air_for_frames(const bt_air *air, bool is_short)
{
    bt_air sized = *air;
    sized.symbol_samples = is_short ? air->short_samples : air->symbol_samples;
    return sized;
}

#endif
