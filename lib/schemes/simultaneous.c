/* The paper's Algorithm 2: all users descend together, and the BS's bottom layer is an uplink. */
#include "schemes/descent.h"

static bool step_order(const bt_scheme_config *config, unsigned number, bt_step *step)
{
    const unsigned downlink_steps = bt_log2(config->bs.antennas) - config->first_layer;
    /* A UE as large as the BS has a layer left when the downlink ends, and settles it first. */
    const unsigned settling_steps = config->ue.antennas == config->bs.antennas;
    if (number < downlink_steps)
        *step = bt_descent_layer_step(config, number);
    else if (number < downlink_steps + settling_steps)
        *step = (bt_step){.ue_layers = 1};
    else
        *step = (bt_step){.bs_layers = 1, .uplink = true};
    return number <= downlink_steps + settling_steps;
}

const bt_scheme bt_simultaneous_scheme = {
    BT_DESCENT_SCHEME("simultaneous", step_order, false, BT_CHECKS_CLOSE), .needs = BT_NEEDS_UNIONS,
    .fallback = &bt_tdma_scheme, .listed = &bt_simultaneous_scheme};
