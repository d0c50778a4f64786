/* Applies a matrix to streams of samples, one output for each RF chain, and never overdrives one.
 *
 * The matrix is scaled down until no inputs within their peak can pass full scale. An input beyond
 * that is limited before the matrix, where it distorts its own user and leaves the nulls intact. */
#ifndef BT_MIXER_H
#define BT_MIXER_H

#include "base/base.h"

typedef struct {
    size_t streams;            /* later ones are not sent */
    double peak;               /* the greatest magnitude of an input, of full scale */
    const bt_complex *weights; /* [chain][stream] */
} bt_mix;

typedef struct bt_mixer bt_mixer;

/* It starts with stream k on chain k. */
bt_mixer *bt_mixer_create(size_t streams, size_t chains, double peak, bt_error *error);

/* Copies the weights. After a refusal the chains are silent. */
bool bt_mixer_set(bt_mixer *mixer, const bt_mix *mix, bt_error *error);

/* Returns how many input samples it had to limit. One that is not finite is sent as 0. */
size_t bt_mixer_process(bt_mixer *mixer, const bt_complex *const *streams,
                        bt_complex *const *chains, size_t n);

/* Scales weights[chain][stream] down, if inputs of that peak could overdrive a chain. */
void bt_fit_full_scale(bt_complex *weights, size_t streams, size_t chains, double peak);

#endif
