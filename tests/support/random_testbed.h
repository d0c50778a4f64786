/* A testbed that is drawn wholly from a seed: sizes, scheme, channel, and faults. */
#ifndef BT_TEST_RANDOM_TESTBED_H
#define BT_TEST_RANDOM_TESTBED_H

#include "support/checked_testbed.h"

typedef struct {
    size_t trainings;
    size_t faults;
    size_t results; /* one for each user of a training */
    size_t trained;
    size_t played_back; /* reports that playback agreed on */
} run_tally;

/* Faults and restarts strike for about `trainings` trainings' time. The first training that begins
 * after the last of them must train every user. Adds to the tally. */
void run_random_testbed(uint64_t seed, unsigned trainings, run_tally *tally);

#endif
