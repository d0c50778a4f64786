/* The one precoder, behind both beamtrain_precode and a BS's data periods.
 *
 * Users come in from the strongest down, each only if the total rate gains by it. One whose beam a
 * stronger user has moves to the better free neighbour, or is left out. */
#ifndef BT_PRECODER_H
#define BT_PRECODER_H

#include "precoding/zero_forcing.h"

struct beamtrain_precoder {
    beamtrain_precoder_config config;
    /* With this, no user changes beam, and it says whether the one just taken in may stay. */
    bool (*keeps_last)(beamtrain_precoder *precoder);
    bt_zero_forcing forcing;
};

/* Chooses who is served, and on which beam. */
void bt_precoder_admit(beamtrain_precoder *precoder, const beamtrain_effective_channel *channel,
                       beamtrain_allocation *allocations);

/* For those taken in so far: sets their beams and powers, and writes weights[users][beams]. */
void bt_precoder_weigh(const beamtrain_precoder *precoder, beamtrain_allocation *allocations,
                       bt_complex *weights);

#endif
