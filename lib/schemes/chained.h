/* Puts a scheme's rounds on the air of a BS with several RF chains. It is itself a scheme, wrapped
 * around config->scheme, and changes three things:
 *
 * - Slots that the chains send at once go out as short chips, with a DFT code for each chain.
 * - An uplink's two BS beams listen at once, so each user sends one slot.
 * - Hybrid codewords need the phase between two chains, which a round of its own measures first.
 *
 * An uplink measurement has a gain for each chain. A hybrid codeword whose peaks would overdrive a
 * chain turns its whole round down, by about 2 dB at 64 antennas and 5 dB at 128. */
#ifndef BT_CHAINED_H
#define BT_CHAINED_H

#include "schemes/scheme.h"

extern const bt_scheme bt_chained_scheme;

/* What each chain does in one slot. */
typedef struct {
    bt_beam beams[BT_MAX_CHAINS];
    bt_complex weights[BT_MAX_CHAINS]; /* of the pilot */
    /* If beams[0] has a hybrid codeword, its second part is sent with this weight. Otherwise 0. */
    bt_complex second_part;
} bt_chain_drive;

/* For the round that the BS half last planned. */
void bt_chained_drive(const void *half, unsigned user, unsigned slot, bt_chain_drive *drive);

#endif
