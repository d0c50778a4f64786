/* What a station's episodes do to its radio, its array and its samples. They begin and end with the
 * emulator's steps. */
#ifndef BT_MISHAPS_H
#define BT_MISHAPS_H

#include "emulator/episodes.h"
#include "emulator/propagation.h"

typedef struct {
    double values[BT_MISHAP_KINDS]; /* in this step */
    bt_tick clock_shift;
    bt_tick burst_delay;
    bt_random random;
} bt_mishaps;

/* Before the step that begins at `time` and lasts `samples`. */
void bt_mishaps_apply(bt_mishaps *mishaps, const bt_episodes *episodes, bt_radio *radio,
                      const bt_air *air, double sample_rate_hz, double time, size_t samples);

/* Alters what a chain received, before it is clipped. */
void bt_mishaps_receive(bt_mishaps *mishaps, const bt_radio *radio, size_t chain,
                        double noise_power, bt_tick tick, bt_complex *samples, size_t n);

/* Whether this step's samples never reach the host. */
bool bt_mishaps_lose_samples(const bt_mishaps *mishaps);

#endif
