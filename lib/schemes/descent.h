/* What the hierarchical schemes share: each end walks down a binary tree of sectors, taking the
 * strongest pair at every step. A scheme is then the order of those steps. */
#ifndef BT_DESCENT_H
#define BT_DESCENT_H

#include "schemes/checked.h"
#include "schemes/pick.h"

/* How many layers one round takes each end down. It tries every pair of the sectors there. */
typedef struct {
    unsigned bs_layers;
    unsigned ue_layers;
    bool uplink;
    unsigned zone_layer; /* each sector of this layer has BS beams of its own, for its own users */
    unsigned chain_layers; /* 2^this RF chains send at once, and share the power */
} bt_step;

/* Gives a scheme's step `number`, from 0; false past the last. */
typedef bool (*bt_step_order)(const bt_scheme_config *config, unsigned number, bt_step *step);

/* The step that takes both ends to BS layer `first_layer + number`, in the downlink. */
bt_step bt_descent_layer_step(const bt_scheme_config *config, unsigned number);

typedef struct {
    bt_step_order order;
    bool in_turns; /* each user takes all its steps before the next begins */
} bt_descent;

#define BT_DESCENT_SCHEME(name, order, in_turns, checks)                                           \
    name, &bt_checked_bs, &bt_checked_ue,                                                          \
        &(const bt_checked){&(const bt_scheme){"search", &bt_descent_bs, &bt_descent_ue,           \
                                               &(const bt_descent){order, in_turns}},              \
                            checks, bt_descent_confidence_after, .needs_cross = true},             \
        BT_OPTION_FIRST_LAYER

double bt_descent_confidence_after(const void *ue_half, double snr_db);

extern const bt_bs_half bt_descent_bs;
extern const bt_ue_half bt_descent_ue;

#endif
