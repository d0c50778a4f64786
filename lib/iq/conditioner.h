/* Makes a file's samples fit for the receiver: at its rate, at a level that single precision can
 * square, and with a gap wherever one is not a number. */
#ifndef BT_CONDITIONER_H
#define BT_CONDITIONER_H

#include "iq/reader.h"
#include "iq/resampler.h"

typedef struct {
    bt_resampler *resampler;
    bool swap_iq;
    bool level_known;
    int gain_exponent; /* the samples are multiplied by 2 to this power */
    int64_t not_finite;
} bt_conditioner;

enum { BT_RATE_ADVICE_BYTES = 256 };

/* The ratio to resample a file by. `advice` is left empty unless its rate is in doubt. */
double bt_rate_ratio(const bt_capture_info *info, double wanted_hz,
                     char advice[BT_RATE_ADVICE_BYTES]);

/* Changes the samples in place on the way. */
void bt_conditioner_process(bt_conditioner *conditioner, bt_tick tick, bt_complex *samples,
                            size_t n);

#endif
