/* What the hierarchical schemes share: each end walks down a binary tree of sectors, taking the
 * strongest pair at every step. A scheme is then the order of those steps. */
#ifndef BT_DESCENT_H
#define BT_DESCENT_H

#include "schemes/pick.h"

typedef struct {
    unsigned layer; /* 0 before the first step */
    unsigned sector;
} bt_position;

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

/* One of the 2^layers sectors that lie that many layers below. */
bt_position bt_position_below(bt_position from, unsigned layers, unsigned choice);

/* The BS half, but for `plan`, which sets the step and the users of each round. */
typedef struct {
    bt_scheme_config config;
    unsigned rounds_planned;
    bt_step step;
    bt_users users;
    bt_position starts[BEAMTRAIN_MAX_USERS]; /* of this round: answers leave its beams alone */
    bt_position positions[BEAMTRAIN_MAX_USERS];
    bt_pick uplink_picks[BEAMTRAIN_MAX_USERS];
} bt_descent_bs;

void *bt_descent_bs_create(const bt_scheme_config *config, bt_error *error);
void bt_descent_bs_begin(void *half);
/* Makes a round of bs->step for bs->users. */
bt_plan bt_descent_bs_plan(bt_descent_bs *bs, unsigned index);
/* The plan of a scheme in which all users take each step at once. */
bool bt_descent_bs_plan_together(bt_descent_bs *bs, bt_step_order order, bt_users present,
                                 bt_plan *plan);
bt_beam bt_descent_bs_beam(const void *half, unsigned user, unsigned bs_beam);
void bt_descent_bs_absorb(void *half, unsigned user, uint64_t feedback,
                          const bt_measurement *uplink);
bt_outcome bt_descent_bs_outcome(const void *half, unsigned user);

/* The UE half. Its steps are the rounds from `first_round` on. */
void *bt_descent_ue_create(const bt_scheme_config *config, bt_step_order order,
                           unsigned first_round, bt_error *error);
void bt_descent_ue_begin(void *half);
unsigned bt_descent_ue_prepare(void *half, const bt_round *round);
bt_beam bt_descent_ue_beam(const void *half, unsigned ue_beam);
uint64_t bt_descent_ue_decide(void *half, const bt_measurement *downlink);
void bt_descent_ue_commit(void *half);
bt_outcome bt_descent_ue_outcome(const void *half);
bt_expectation bt_descent_ue_expectation(const void *half);

/* The start of a scheme's definition. */
#define BT_DESCENT_SCHEME(scheme_name, bs_plan, ue_create)                                         \
    scheme_name, {bt_descent_bs_create, bt_descent_bs_begin,  bs_plan,                             \
                  bt_descent_bs_beam,   bt_descent_bs_absorb, bt_descent_bs_outcome},              \
        {ue_create,                                                                                \
         bt_descent_ue_begin,                                                                      \
         bt_descent_ue_prepare,                                                                    \
         bt_descent_ue_beam,                                                                       \
         bt_descent_ue_decide,                                                                     \
         bt_descent_ue_commit,                                                                     \
         bt_descent_ue_outcome,                                                                    \
         bt_descent_ue_expectation},                                                               \
        BT_OPTION_FIRST_LAYER

#endif
