#include "simulation/tally.h"

#include <math.h>

void bt_tally_add(bt_tally *tally, const bt_score *score)
{
    /* Welford's update. */
    for (size_t i = 0; i < BT_MEASURES; i++) {
        const double deviation = score->of[i] - tally->sums[i] / fmax(tally->trials, 1);
        tally->squared_deviations[i] += deviation * deviation * tally->trials / (tally->trials + 1);
        tally->sums[i] += score->of[i];
    }
    tally->trials++;
}

static const double normal_quantile = 1.959964; /* at 97.5% */

/* Student's, as a series in 1/degrees whose last term makes it right at one degree. Within 1%. */
static double student_quantile(double degrees)
{
    const double x = 1 / degrees;
    return normal_quantile + x * (2.372 + x * (2.822 + x * (2.556 + x * 2.996)));
}

static beamtrain_estimate estimate_mean(const bt_tally *tally, bt_measure measure, double per_trial)
{
    const double trials = tally->trials;
    const double mean = tally->sums[measure] / (trials * per_trial);
    if (trials < 2)
        return (beamtrain_estimate){mean, NAN, NAN};
    const double error = sqrt(tally->squared_deviations[measure] / (trials * (trials - 1)));
    const double reach = student_quantile(trials - 1) * error / per_trial;
    return (beamtrain_estimate){mean, fmax(mean - reach, 0), mean + reach};
}

/* Wilson's interval, for as many independent samples as would give the spread seen. With no spread
 * to go by, a trial counts as one sample. */
static beamtrain_estimate estimate_share(const bt_tally *tally, bt_measure measure,
                                         double per_trial)
{
    const beamtrain_estimate plain = estimate_mean(tally, measure, per_trial);
    const double share = plain.mean;
    const double reach = plain.high - share;
    const double weight = reach > 0 ? reach * reach / (share * (1 - share))
                                    : normal_quantile * normal_quantile / tally->trials;
    const double centre = (share + weight / 2) / (1 + weight);
    const double half = sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight);
    return (beamtrain_estimate){share, share > 0 ? centre - half : 0,
                                share < 1 ? centre + half : 1};
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : NAN;
}

void bt_tally_report(const bt_tally *tally, beamtrain_simulation_result *result)
{
    const double *sums = tally->sums;
    const double trainings = tally->trials * result->steps;
    result->trials = (unsigned)tally->trials;
    result->slots = sums[BT_SLOTS] / trainings;
    result->air_time = sums[BT_AIR_TIME] / trainings;
    result->feedbacks = sums[BT_FEEDBACKS] / trainings;
    result->feedback_bits = sums[BT_FEEDBACK_BITS] / trainings;
    result->rounds = sums[BT_ROUNDS] / trainings;
    result->sounding_slots = sums[BT_SOUNDING_SLOTS] / trainings;

    const double per_trial = (double)result->steps * result->users;
    const double users = trainings * result->users;
    result->success = estimate_share(tally, BT_SUCCESS, per_trial);
    result->within_3db = estimate_share(tally, BT_WITHIN_3DB, per_trial);
    result->rate = estimate_mean(tally, BT_RATE, per_trial);
    result->confident = sums[BT_KNOWS_CONFIDENCE] > 0 ? sums[BT_CONFIDENT] / users : NAN;
    result->confident_within_3db = ratio(sums[BT_CONFIDENT_WITHIN_3DB], sums[BT_CONFIDENT]);
    result->moved = sums[BT_MOVED] / users;
    result->left_out = sums[BT_LEFT_OUT] / users;
    result->blocked = sums[BT_BLOCKED] / users;
}
