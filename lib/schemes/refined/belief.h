/* The probability that a UE's path lies at each pair of directions, on a grid finer than the
 * beams. The grid's points are the centres of equal sectors of theta. */
#ifndef BT_REFINED_BELIEF_H
#define BT_REFINED_BELIEF_H

#include "schemes/refined/bs_view.h"
#include "schemes/refined/evidence.h"

enum { BT_BELIEF_MOST_POINTS = 3 * BEAMTRAIN_MAX_ANTENNAS }; /* along one end's axis */

/* Probabilities along one end's axis, to any scale. */
typedef struct {
    unsigned antennas;
    unsigned points;
    float mass[BT_BELIEF_MOST_POINTS];
} bt_marginal;

typedef struct bt_belief bt_belief;

/* Paths weaker than `least_power` are beyond finding, and are not looked for. The rounds
 * that are added may have `most_slots` in all. */
bt_belief *bt_belief_create(const bt_scheme_config *config, size_t most_slots, double least_power,
                            bt_error *error);

bt_bs_view *bt_belief_bs_view(const bt_belief *belief);

/* Forgets every round. The path is expected close to `near`, or with NULL at any angle. */
void bt_belief_reset(bt_belief *belief, const bt_fitted_path *near);

/* The round's BS codewords must stay where they are until the next reset. */
void bt_belief_add(bt_belief *belief, const bt_heard_round *round);

/* Turns what has been added into the probabilities that the functions below read. */
void bt_belief_weigh(bt_belief *belief);

void bt_belief_of_bs(const bt_belief *belief, bt_marginal *marginal);

/* Each BS direction counts by the power that this beam of the next round sends there. With no
 * round, all count alike. */
void bt_belief_of_ue(bt_belief *belief, const bt_heard_round *next, unsigned bs_beam,
                     bt_marginal *marginal);

/* The likeliest point. It has no power. */
bt_fitted_path bt_belief_peak(const bt_belief *belief);

/* The probability that there is a path, and that beams steered like this one's catch it. */
double bt_belief_near(const bt_belief *belief, const bt_fitted_path *path);

#endif
