#include "simulation/statistics.h"

#include "base/vector.h"

#include <string.h>

void bt_score_cost(bt_score *score, const bt_trial_result *training)
{
    score->of[BT_SLOTS] += training->slots;
    score->of[BT_AIR_TIME] += training->air_time;
    score->of[BT_FEEDBACKS] += training->feedbacks;
    score->of[BT_FEEDBACK_BITS] += training->feedback_bits;
    score->of[BT_ROUNDS] += training->rounds;
    score->of[BT_DURATION_MS] += training->duration_ms;
}

void bt_score_user(bt_score *score, double power, double best_power, double confidence)
{
    const bool blocked = !(best_power > 0);
    const bool within_3db = !blocked && power >= best_power / 2;
    const bool confident = confidence >= 0.9;
    score->of[BT_BLOCKED] += blocked;
    score->of[BT_WITHIN_1DB] += !blocked && power >= best_power * bt_from_db(-1);
    score->of[BT_WITHIN_3DB] += within_3db;
    score->of[BT_KNOWS_CONFIDENCE] += !isnan(confidence);
    score->of[BT_CONFIDENT] += confident;
    score->of[BT_CONFIDENT_WITHIN_3DB] += confident && within_3db;
}

static void add(bt_sum_of_trials *sum, double value)
{
    sum->units += (int64_t)floor(value);
    sum->fraction += llround(0x1p30 * (value - floor(value)));
}

void bt_statistics_add(bt_statistics *totals, const bt_score *score)
{
    for (size_t i = 0; i < BT_MEASURES; i++) {
        const double value = isfinite(score->of[i]) ? score->of[i] : 0;
        add(&totals->sums[i], value);
        if (i >= BT_SUCCESS)
            add(&totals->squares[i - BT_SUCCESS], value * value);
    }
    totals->untimed += isnan(score->of[BT_DURATION_MS]) != 0;
    totals->trials++;
}

_Static_assert(sizeof(bt_statistics) <= sizeof((beamtrain_simulation_result){0}.totals),
               "a result holds its sums");

void beamtrain_simulation_merge(beamtrain_simulation_result *sum,
                                const beamtrain_simulation_result *part)
{
    for (size_t i = 0; i < BT_COUNT(sum->totals); i++)
        sum->totals[i] = (int64_t)((uint64_t)sum->totals[i] + (uint64_t)part->totals[i]);
    bt_statistics totals;
    memcpy(&totals, sum->totals, sizeof totals);
    bt_statistics_report(&totals, sum);
}

static const double normal_quantile = 1.959964; /* at 97.5% */

/* Student's, as a series in 1/degrees whose last term makes it right at one degree. Within 1%. */
static double student_quantile(double degrees)
{
    const double x = 1 / degrees;
    return normal_quantile + x * (2.372 + x * (2.822 + x * (2.556 + x * 2.996)));
}

static beamtrain_estimate estimate_mean(const bt_statistics *totals, bt_measure measure,
                                        double per_trial)
{
    const double trials = (double)totals->trials;
    const double sum = bt_sum_value(totals->sums[measure]);
    const double mean = sum / (trials * per_trial);
    if (trials < 2)
        return (beamtrain_estimate){mean, NAN, NAN};
    const double deviations =
        bt_sum_value(totals->squares[measure - BT_SUCCESS]) - sum * (sum / trials);
    const double error = sqrt(fmax(deviations, 0) / (trials * (trials - 1)));
    const double reach = student_quantile(trials - 1) * error / per_trial;
    return (beamtrain_estimate){mean, fmax(mean - reach, 0), mean + reach};
}

/* Wilson's interval, for as many independent samples as would give the spread seen. With no spread
 * to go by, a trial counts as one sample. */
static beamtrain_estimate estimate_share(const bt_statistics *totals, bt_measure measure,
                                         double per_trial)
{
    const beamtrain_estimate plain = estimate_mean(totals, measure, per_trial);
    const double share = plain.mean;
    const double reach = plain.high - share;
    const double weight = reach > 0 ? reach * reach / (share * (1 - share))
                                    : normal_quantile * normal_quantile / (double)totals->trials;
    const double centre = (share + weight / 2) / (1 + weight);
    const double half = sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight);
    return (beamtrain_estimate){share, share > 0 ? centre - half : 0,
                                share < 1 ? centre + half : 1};
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : NAN;
}

void bt_statistics_report(const bt_statistics *totals, beamtrain_simulation_result *result)
{
    double sums[BT_MEASURES];
    for (size_t i = 0; i < BT_MEASURES; i++)
        sums[i] = bt_sum_value(totals->sums[i]);
    memcpy(result->totals, totals, sizeof *totals);
    const double trainings = (double)totals->trials * result->steps;
    result->trials = (unsigned)totals->trials;
    result->slots = sums[BT_SLOTS] / trainings;
    result->air_time = sums[BT_AIR_TIME] / trainings;
    result->feedbacks = sums[BT_FEEDBACKS] / trainings;
    result->feedback_bits = sums[BT_FEEDBACK_BITS] / trainings;
    result->rounds = sums[BT_ROUNDS] / trainings;
    result->sounding_slots = sums[BT_SOUNDING_SLOTS] / trainings;
    result->duration_ms = totals->untimed ? NAN : sums[BT_DURATION_MS] / trainings;

    const double per_trial = (double)result->steps * result->users;
    const double users = trainings * result->users;
    result->success = estimate_share(totals, BT_SUCCESS, per_trial);
    result->within_1db = estimate_share(totals, BT_WITHIN_1DB, per_trial);
    result->within_3db = estimate_share(totals, BT_WITHIN_3DB, per_trial);
    result->rate = estimate_mean(totals, BT_RATE, per_trial);
    result->confident = sums[BT_KNOWS_CONFIDENCE] > 0 ? sums[BT_CONFIDENT] / users : NAN;
    result->confident_within_3db = ratio(sums[BT_CONFIDENT_WITHIN_3DB], sums[BT_CONFIDENT]);
    result->moved = sums[BT_MOVED] / users;
    result->left_out = sums[BT_LEFT_OUT] / users;
    result->blocked = sums[BT_BLOCKED] / users;
}
