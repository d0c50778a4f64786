/* Sums over trials, and the means and confidence intervals that follow from them.
 *
 * Intervals come from the spread between trials, because the users and steps of one trial are not
 * independent. Shares have Wilson's interval, and the rate has Student's. */
#ifndef BT_STATISTICS_H
#define BT_STATISTICS_H

#include <beamtrain/simulation.h>

#include "simulation/trial.h"

typedef enum {
    /* Added for each training. */
    BT_SLOTS,
    BT_AIR_TIME,
    BT_FEEDBACKS,
    BT_FEEDBACK_BITS,
    BT_ROUNDS,
    BT_SOUNDING_SLOTS,
    BT_DURATION_MS,
    /* Added for each user. */
    BT_SUCCESS,
    BT_WITHIN_1DB,
    BT_WITHIN_3DB,
    BT_RATE,
    BT_KNOWS_CONFIDENCE,
    BT_CONFIDENT,
    BT_CONFIDENT_WITHIN_3DB,
    BT_MOVED,
    BT_LEFT_OUT,
    BT_BLOCKED,
    BT_MEASURES,
} bt_measure;

/* One trial of one case, summed over its steps and users. */
typedef struct {
    double of[BT_MEASURES];
} bt_score;

void bt_score_cost(bt_score *score, const bt_trial_result *training);

/* Adds a user whose final beams have this power gain, where a sweep's best have `best_power`. */
void bt_score_user(bt_score *score, double power, double best_power, double confidence);

/* In whole numbers, so that a sum does not depend on the order of its terms. */
typedef struct {
    int64_t units;
    int64_t fraction; /* in 2^-30 of one */
} bt_sum_of_trials;

static inline double bt_sum_value(bt_sum_of_trials sum)
{
    return (double)sum.units + 0x1p-30 * (double)sum.fraction;
}

/* Trials are independent, and the users and steps within one are not. So intervals come from the
 * spread between trials. A result carries these, as its `totals`. */
typedef struct {
    int64_t trials;
    int64_t untimed;
    bt_sum_of_trials sums[BT_MEASURES];
    bt_sum_of_trials squares[BT_MEASURES - BT_SUCCESS]; /* of those for each user */
} bt_statistics;

void bt_statistics_add(bt_statistics *totals, const bt_score *score);

/* Fills in the measures of a result whose `users` and `steps` are set. */
void bt_statistics_report(const bt_statistics *totals, beamtrain_simulation_result *result);

#endif
