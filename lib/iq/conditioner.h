/* Makes a file's samples fit for the receiver: at its rate, at a level that single precision can
 * square, and with a gap wherever one is not a number. */
#ifndef BT_CONDITIONER_H
#define BT_CONDITIONER_H

#include "iq/resampler.h"

typedef struct {
    bt_resampler *resampler;
    bool swap_iq;
    bool level_known;
    int gain_exponent; /* the samples are multiplied by 2 to this power */
    int64_t not_finite;
} bt_conditioner;

/* Changes the samples in place on the way. */
void bt_conditioner_process(bt_conditioner *conditioner, bt_tick tick, bt_complex *samples,
                            size_t n);

#endif
