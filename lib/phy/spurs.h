/* Finds the steady tones that every real converter adds, follows them, and takes them out. Each
 * burst finds them afresh in its own beacon, so a recording with gaps plays as it did live.
 *
 * At a BS with several RF chains, only the first chain's spurs are removed. */
#ifndef BT_SPURS_H
#define BT_SPURS_H

#include "base/fft.h"
#include "phy/air.h"

enum { BT_MAX_SPURS = 3 };

typedef struct {
    double frequency; /* as a share of the sample rate */
    double magnitude;
    double phase; /* at `time` */
    double time;
    unsigned looks;
} bt_spur;

/* Times count from the start of the beacon. */
typedef struct {
    size_t symbol_samples;
    float *quietest; /* each bin's least power in the beacon's four quarters */
    bt_complex *tone;
    size_t count;
    bt_spur list[BT_MAX_SPURS];
} bt_spurs;

bool bt_spurs_init(bt_spurs *spurs, void *owner, size_t symbol_samples, bt_error *error);

/* `fft` is of a symbol's length, and `derotation` takes the carrier offset out of one. */
void bt_spurs_find(bt_spurs *spurs, const bt_fft *fft, const bt_complex *beacon,
                   const bt_complex *derotation, double carrier_offset);

/* Takes another look, at a symbol's length of samples. A tone of this power and
 * frequency may have been taken out of them, and what is left of it hides a spur nearby. */
void bt_spurs_follow(bt_spurs *spurs, bt_tick time, const bt_complex *samples, double tone_power,
                     double tone_frequency);

/* The result does not depend on how a stream is cut into calls. */
void bt_spurs_remove(const bt_spurs *spurs, bt_tick time, bt_complex *samples, size_t n);

#endif
