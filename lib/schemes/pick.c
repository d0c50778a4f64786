#include "schemes/pick.h"

#include "base/vector.h"

void bt_pick_add(bt_pick *pick, double power)
{
    if (power > pick->best) {
        pick->runner_up = pick->best;
        pick->best = power;
        pick->slot = pick->slots;
    } else if (power > pick->runner_up) {
        pick->runner_up = power;
    }
    pick->slots++;
}

bt_pick bt_pick_strongest(const bt_measurement *measurement, unsigned slots)
{
    bt_pick pick = {0};
    for (unsigned slot = 0; slot < slots; slot++)
        bt_pick_add(&pick, bt_power(measurement->gains[slot]) / measurement->noise_power);
    return pick;
}

double bt_pick_confidence(const bt_pick *pick)
{
    /* Noise alone reaches this power in about slots·exp(-power) of the slots. The factor is the
     * odds against a path of just this strength, when it could have had any. */
    const double noise_odds = 10.0 * pick->slots * exp(-pick->best);
    /* Each amplitude has an error of variance 1/2, so this margin has 3/2. */
    const double margin = sqrt(2 * pick->best) - sqrt(pick->runner_up);
    return 0.5 * erfc(-margin / sqrt(3)) / (1 + noise_odds);
}

double bt_pick_snr_db(const bt_pick *pick, double share)
{
    return bt_to_db(fmax(pick->best - 1, 0.01) / share);
}
