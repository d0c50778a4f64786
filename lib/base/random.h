/* Seeded random numbers that are the same on every machine. Not for secrets. */
#ifndef BT_RANDOM_H
#define BT_RANDOM_H

#include "base/base.h"

typedef struct {
    uint64_t state;
} bt_random;

/* Streams of one seed are independent, so each trial or radio can have its own. */
bt_random bt_random_stream(uint64_t seed, uint64_t stream);

uint64_t bt_random_bits(bt_random *random);

/* In [low, high). */
double bt_random_uniform(bt_random *random, double low, double high);

/* Adds circular Gaussian noise of the given mean power to each of n values. */
void bt_random_add_noise(bt_random *random, bt_complex *samples, size_t n, double power);

#endif
