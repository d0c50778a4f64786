/* What beams are worth on the emulator's true arrays, which no station knows. */
#ifndef BT_GROUND_TRUTH_H
#define BT_GROUND_TRUTH_H

#include "emulator/emulator.h"

typedef struct bt_ground_truth bt_ground_truth;

/* The arrays are the world's, and the stations steer them by `testbed`.
 */
bt_ground_truth *bt_ground_truth_create(const bt_emulator_config *world, const bt_testbed *testbed,
                                        bt_error *error);

/* The power gain between the BS and a user on these beams, as the stations load them: mapped,
 * calibrated and rounded, or the nearest that an array has stored. */
double bt_ground_truth_power(bt_ground_truth *truth, bt_channel channel, unsigned user,
                             const bt_beam *bs, const bt_beam *ue);

/* That of the best pair of a full sweep, with every live element at full gain and in perfect phase.
 */
double bt_ground_truth_best_power(bt_ground_truth *truth, bt_channel channel, unsigned user);

/* How far these beams fall short of that. */
double bt_ground_truth_loss_db(bt_ground_truth *truth, bt_channel channel, unsigned user,
                               const bt_beam *bs, const bt_beam *ue);

#endif
