/* Brings samples to another rate by any ratio, with a windowed sinc. Time is kept: tick t of the
 * input becomes t / ratio. */
#ifndef BT_RESAMPLER_H
#define BT_RESAMPLER_H

#include "base/base.h"

/* Below this share of the testbed's rate, a recording cannot hold the air protocol's band. */
#define BT_MIN_RATE_RATIO 0.75
#define BT_MAX_RATE_RATIO 256.0

typedef void (*bt_sample_taker)(void *context, bt_tick tick, const bt_complex *samples, size_t n);

typedef struct bt_resampler bt_resampler;

/* `ratio` is the input's rate over the output's. At exactly 1, samples pass through untouched. */
bt_resampler *bt_resampler_create(double ratio, bt_sample_taker take, void *context,
                                  bt_error *error);

/* If `tick` does not follow on from the last call, the output has a gap too. */
void bt_resampler_process(bt_resampler *resampler, bt_tick tick, const bt_complex *samples,
                          size_t n);

#endif
