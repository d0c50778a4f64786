/* Full sweeps as they were measured: the power on every pair of beams, sweep after sweep. */
#ifndef BT_SWEEPS_H
#define BT_SWEEPS_H

#include "base/base.h"

enum { BT_MAX_LISTED_BEAMS = 2048, BT_MAX_SWEEP_PAIRS = 1 << 26 };

typedef struct {
    size_t count;
    size_t bs_beams;
    size_t ue_beams; /* 1 for a table with two axes */
    float powers[];  /* [sweep][BS beam][UE beam], linear */
} bt_sweeps;

bt_sweeps *bt_sweeps_create(size_t count, size_t bs_beams, size_t ue_beams, bt_error *error);

/* NumPy or CSV, told apart by content, or a data set's folder. Each sweep is scaled so that its
 * strongest pair is 1. A refusal begins with the path. */
bt_sweeps *bt_sweeps_load(const char *path, bool in_db, bt_error *error);

/* As NumPy. A file that exists is refused unless `replace`. */
bool bt_sweeps_save(const char *path, const bt_sweeps *sweeps, bool replace, bt_error *error);

static inline const float *bt_sweep_at(const bt_sweeps *sweeps, size_t number)
{
    return sweeps->powers + number * sweeps->bs_beams * sweeps->ue_beams;
}

#endif
