/* Finds the paths behind a measured sweep of every pair of DFT beams.
 *
 * The slots of one batch are taken to share a phase, but for a steady drift, and each batch to have
 * an unknown one. The side lobes of the paths run through every batch, and tie their phases
 * together. */
#ifndef BT_SWEEP_FIT_H
#define BT_SWEEP_FIT_H

#include "channel/channel.h"

enum { BT_SWEEP_PATHS = 128 };

typedef struct {
    size_t bs_beams;
    size_t ue_beams;
    bt_complex *gains; /* [BS beam][UE beam], with noise of unit power */
    unsigned *batches; /* of each gain */
    size_t n_batches;
    size_t round_slots; /* so many follow each header */
} bt_sweep;

/* Gives at least one path. The batches' phases are left turned into agreement. */
bool bt_sweep_fit(bt_sweep *sweep, bt_path paths[BT_SWEEP_PATHS], size_t *count, bt_error *error);

/* Over pairs of slots whose phases the strongest path predicts from their powers alone. */
typedef struct {
    double agreement; /* the sum of the cosines of the errors: about 0 for random phases */
    size_t pairs;
} bt_phase_evidence;

void bt_sweep_test_phase(const bt_sweep *sweep, bt_phase_evidence *evidence);

#endif
