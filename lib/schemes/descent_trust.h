/* How far a UE can trust a descent, from what it heard on the way down. With one path and sound
 * arrays, the beams gain as they narrow, and a sector that is passed over is strong only if the
 * final beam lies at its edge. */
#ifndef BT_DESCENT_TRUST_H
#define BT_DESCENT_TRUST_H

#include "schemes/pick.h"

enum { BT_MOST_RIVALS = 16 };

/* The strongest sector that an end passed over in one step. */
typedef struct {
    bt_sector
        edged; /* near whose edge it may be strong: itself, or with other lobes the one taken */
    double power;
} bt_rival;

/* Starts from zeros. Powers are over the noise. Arrays of two are for the BS and the UE. */
typedef struct {
    bt_pick last;
    double last_gain;      /* of its beams */
    double promised_power; /* the most that a step has surely heard, before array gain */
    double noise_doubt;    /* that noise settled an earlier step */
    unsigned n_rivals[2];
    bt_rival rivals[2][BT_MOST_RIVALS]; /* with powers as shares of the sector taken */
} bt_descent_trust;

void bt_descent_trust_step(bt_descent_trust *trust, const bt_pick *pick, double gain);

/* Of the step last added. */
void bt_descent_trust_rival(bt_descent_trust *trust, unsigned end, bt_rival rival);

/* `final_power` is the final pair's before array gain, and `drop_db` how far it has fallen since
 * the last step. */
double bt_descent_trust_confidence(const bt_descent_trust *trust, const bt_scheme_config *config,
                                   const bt_sector positions[2], double final_power,
                                   double drop_db);

#endif
