/* Hierarchical training of one user after another, all in the downlink. */
#include "schemes/descent.h"

static bool step_order(const bt_scheme_config *config, unsigned number, bt_step *step)
{
    *step = bt_descent_layer_step(config, number);
    return number + config->first_layer <= bt_log2(config->bs.antennas);
}

const bt_scheme bt_tdma_scheme = {BT_DESCENT_SCHEME("tdma", step_order, true, BT_CHECKS_CLOSE),
                                  .needs = BT_NEEDS_SECTORS, .listed = &bt_tdma_scheme};
