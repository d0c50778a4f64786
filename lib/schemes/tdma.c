/* Hierarchical training of one user after another, all in the downlink. */
#include "schemes/descent.h"

#include <stdlib.h>

static unsigned steps_per_user(const bt_scheme_config *config)
{
    return bt_log2(config->bs.antennas) - config->first_layer + 1;
}

static bool step_order(const bt_scheme_config *config, unsigned number, bt_step *step)
{
    *step = bt_descent_layer_step(config, number);
    return number < steps_per_user(config);
}

static bool plan_round(void *half, bt_users present, bt_plan *plan)
{
    bt_descent_bs *bs = half;
    const unsigned steps = steps_per_user(&bs->config);
    while (bs->rounds_planned < steps * bs->config.users) {
        const unsigned index = bs->rounds_planned++;
        bs->users = present & bt_user_bit(index / steps);
        if (bs->users) {
            step_order(&bs->config, index % steps, &bs->step);
            *plan = bt_descent_bs_plan(bs, index);
            return true;
        }
    }
    return false;
}

static void *create_ue(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    return bt_descent_ue_create(config, step_order, user * steps_per_user(config), error);
}

const bt_scheme bt_tdma_scheme = {BT_DESCENT_SCHEME("tdma", plan_round, create_ue),
                                  .needs = BT_NEEDS_SECTORS};
