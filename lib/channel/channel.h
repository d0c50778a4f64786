/* The paths between the BS and each user at one moment, as the two arrays see them.
 *
 * A path couples to element n with phase +pi·n·theta at both ends. With codewords f and w it gives
 * gain·sqrt(N_BS·N_UE)·(w^H a(ue_theta))·(f^H a(bs_theta)), in either direction. */
#ifndef BT_CHANNEL_H
#define BT_CHANNEL_H

#include "antenna/direction.h"
#include "base/base.h"

typedef struct {
    bt_complex gain;
    bt_direction bs;
    bt_direction ue;
    double delay_s;
} bt_path;

/* One user's paths. A blocked user has none. */
typedef struct {
    const bt_path *paths;
    size_t count;
} bt_channel;

/* The power gain with each end's ideal row steered at a direction. */
double bt_channel_steered_power(bt_channel channel, size_t bs_antennas, bt_direction bs,
                                size_t ue_antennas, bt_direction ue);

typedef struct {
    size_t bs_beam;
    size_t ue_beam;
    double power;
} bt_beam_pair;

/* The best pair of DFT beams: the yardstick for every loss that is reported. */
bt_beam_pair bt_channel_best_pair(bt_channel channel, size_t bs_antennas, size_t ue_antennas);

#endif
