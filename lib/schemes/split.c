/* The split-structure scheme of Zhang et al. (2018), reconstructed from the paper's outline.
 * Each RF chain descends in its own zone of theta, all at once on orthogonal pilots.
 *
 * This is a reconstruction from the outline by Qi et al. */
#include "schemes/descent.h"

/* Zones are the sectors of one layer, so chains beyond a power of two stay idle. */
static unsigned zone_layer(const bt_scheme_config *config)
{
    const unsigned chains = config->chains ? config->chains : config->users;
    const unsigned ue_layers = bt_descent_layer_step(config, 0).ue_layers;
    const unsigned deepest_first_layer =
        BT_MIN(bt_log2(config->bs.antennas), bt_log2(BT_MAX_ROUND_SLOTS) - ue_layers);
    return BT_MIN(bt_log2(chains), deepest_first_layer - 1);
}

static bool step_order(const bt_scheme_config *config, unsigned number, bt_step *step)
{
    /* In the first round a user does not know its zone, and listens to every chain. */
    const unsigned first_bs_layer = BT_MAX(config->first_layer, zone_layer(config) + 1);
    *step = bt_descent_layer_step(config, number);
    step->chain_layers = zone_layer(config);
    if (number == 0) {
        step->bs_layers = first_bs_layer;
        return true;
    }
    step->bs_layers = first_bs_layer + number <= bt_log2(config->bs.antennas);
    step->zone_layer = zone_layer(config);
    return step->bs_layers + step->ue_layers > 0;
}

static unsigned chains_at_once(const bt_scheme_config *config)
{
    return 1U << zone_layer(config);
}

const bt_scheme bt_split_scheme = {BT_DESCENT_SCHEME("split", step_order, false, BT_CHECKS_CLOSE),
                                   .fallback = &bt_simultaneous_scheme,
                                   .chains_at_once = chains_at_once};
