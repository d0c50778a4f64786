/* The phase noise of a converter's oscillator. Its phase is a function of time alone, so it costs
 * nothing while the air is silent, and is the same however the samples are asked for. */
#ifndef BT_OSCILLATOR_H
#define BT_OSCILLATOR_H

#include "phy/air.h"

typedef enum {
    BT_PHASE_NOISE_NONE,
    BT_PHASE_NOISE_3GPP_A,
    BT_PHASE_NOISE_3GPP_B,
    BT_PHASE_NOISE_TR38803
} bt_phase_noise;

/* A bt_name_list. */
const char *bt_phase_noise_name(size_t index);

typedef struct {
    unsigned model; /* a bt_phase_noise */
    double carrier_hz;
    double linewidth_hz; /* of a random walk that is added to it */
    double sample_rate_hz;
    uint64_t seed;
} bt_oscillator_config;

typedef struct bt_oscillator bt_oscillator;

bt_oscillator *bt_oscillator_create(const bt_oscillator_config *config, bt_error *error);

/* In radians, at n samples from `time` on. */
void bt_oscillator_phases(bt_oscillator *oscillator, bt_tick time, size_t n, double *phases);

#endif
