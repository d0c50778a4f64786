/* The probe scheme, which docs/how-it-works.md explains. It goes by powers alone, and each end
 * knows only its own array. A round's number says what it is for.
 *
 * A match fits one path of unknown strength, with errors of unknown size. It picks the beam that
 * is best on average over the directions that fit, and the confidence is the share of those for
 * which that beam is near the best. */
#ifndef BT_PROBE_H
#define BT_PROBE_H

#include "codebook/gain_map.h"
#include "schemes/pick.h"

typedef enum {
    BT_UE_SEARCH, /* the BS holds a wide beam, and each UE tries its probes */
    BT_BS_SEARCH, /* each UE holds its best beam, and tells what it heard of the BS's probes */
    BT_FOLLOWING, /* a whole training in one round, from where the last one ended */
    /* A second look, if an end's search left it puzzled: each end sweeps in turn. */
    BT_UE_SWEEP, /* under two wide beams, in which paths add up differently */
    BT_BS_SWEEP,
    BT_CHECK, /* a slot for each user on its final pair */
    BT_PROBE_ROUNDS,
} bt_probe_round;

/* A following round begins under the BS's wide beam. A UE listens on its own wide beam, which shows
 * any new path, and then on its last beam and those nearest to it. The BS's probes come next, and
 * then a check of each user's last pair. */
enum { BT_NEIGHBOURS = 7, BT_FOLLOWING_LOOKS = 1 + BT_NEIGHBOURS };

/* A level is a power over the noise, in eighths of a dB from -10. The answers are:
 * - to the BS's search: a bit that says whether the UE's own search left it puzzled, the strongest
 *   probe's level, and each magnitude as a share of that one. With no such search, that bit answers
 *   the UE's.
 * - to the BS's sweep: the strongest level, the mean level, and the strongest slot.
 * - to the check: its level, and a bit that says whether the UE is sure of its own beam.
 * - to a following round: as to the check, and then the probes. */
enum { BT_LEVEL_BITS = 10, BT_SLOT_BITS = 11, BT_CHECK_BITS = BT_LEVEL_BITS + 1 };

static inline unsigned bt_level_of(double power)
{
    return (unsigned)lround(fmin(fmax(80 * (log10(power) + 1), 0), (1 << BT_LEVEL_BITS) - 1));
}

static inline double bt_power_at(unsigned level)
{
    return pow(10, level / 80.0 - 1);
}

/* An array that is not as its model says makes no sharp beam, so none of a sweep stands out. Powers
 * are over the noise's. */
static inline double bt_trust_in_sweep(const bt_beam_list *list, unsigned best_entry,
                                       double best_power, double mean_power)
{
    return bt_trust_after(bt_sweep_shortfall_db(list, best_entry, (mean_power - 1) / best_power),
                          3.8);
}

extern const bt_ue_half bt_probe_ue;

#endif
