/* The probe scheme, which docs/probe.md explains. It goes by powers alone, and each end knows only
 * its own array. A round's number says what it is for. */
#ifndef BT_PROBE_H
#define BT_PROBE_H

#include "codebook/gain_map.h"
#include "schemes/scheme.h"

typedef enum {
    BT_UE_SEARCH, /* the BS holds a wide beam, and each UE tries its probes */
    BT_BS_SEARCH, /* each UE holds its best beam, and tells what it heard of the BS's probes */
    BT_FOLLOWING, /* both at once, from where the last training ended; see BT_NEIGHBOURS */
    BT_CHECK,     /* a slot for each user on its final pair */
    BT_PROBE_ROUNDS,
} bt_probe_round;

/* In the first slots of a following round, a UE tries its last beam and those nearest to it. */
enum { BT_NEIGHBOURS = 7 };

/* A level is a power over the noise, in eighths of a dB from -10. The answer to a search is the
 * strongest probe's level, and then each magnitude as a share of that one. The answer to the check
 * is its level, and a bit that says whether the UE is sure of its own beam. */
enum { BT_LEVEL_BITS = 10, BT_CHECK_BITS = BT_LEVEL_BITS + 1 };

static inline unsigned bt_level_of(double power)
{
    return (unsigned)lround(fmin(fmax(80 * (log10(power) + 1), 0), (1 << BT_LEVEL_BITS) - 1));
}

static inline double bt_power_at(unsigned level)
{
    return pow(10, level / 80.0 - 1);
}

extern const bt_ue_half bt_probe_ue;

#endif
