/* Taking the strongest of some slots, and how far that choice can be trusted. */
#ifndef BT_PICK_H
#define BT_PICK_H

#include "schemes/scheme.h"

/* Powers are over the noise, and include it. Zeroed, it has seen no slots. */
typedef struct {
    unsigned slots;
    unsigned slot;
    double best;
    double runner_up;
} bt_pick;

/* Of equal slots, the first wins. */
void bt_pick_add(bt_pick *pick, double power);
bt_pick bt_pick_strongest(const bt_measurement *measurement, unsigned slots);

/* That the slot holds more than noise, and that no other holds twice as much. */
double bt_pick_confidence(const bt_pick *pick);

/* In a unit slot at full gain, if this one had `share` of that energy. */
double bt_pick_snr_db(const bt_pick *pick, double share);

/* From 1 down to 0, as what was heard falls short of what was promised. */
static inline double bt_trust_after(double shortfall_db, double even_odds_db)
{
    return 1 / (1 + exp(1.5 * (shortfall_db - even_odds_db)));
}

/* No pair of beams can gather more than all the power that arrives. One that falls far short of
 * that may be the best of many paths, or the best of an array that is not as its model says. */
static inline double bt_trust_in_share(double shortfall_db)
{
    return bt_trust_after(shortfall_db, 5);
}

#endif
