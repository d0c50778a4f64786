#include "station/motion.h"

#include <string.h>

/* In beamwidths: the error of one result, and how far from its track a result is another path's. */
static const double result_error = 0.2;
static const double jump = 1.5;

/* A beam is 3 dB down at 0.44, and seldom points just at its user. The user of a DFT beam may be at
 * its very edge. */
static const double even_odds_drift = 0.4;
static const double even_odds_drift_on_grid = 0.22;

/* Of a drift that has been allowed for, this share is still in doubt. */
static const double forecast_error = 0.3;

static const double memory_s = 2;
/* Until its results rule it out, a user may be running past. */
static const double unseen_rad_per_s = 1;

/* Straight and steady. */
typedef struct {
    bt_tick at;
    bt_direction through;
    bt_direction speed; /* in theta and up for each sample */
    double widths;      /* the same in beamwidths */
    double error;       /* of that, at most */
} track;

static bt_span span_of(const bt_station *station)
{
    const bt_array_config *array =
        bt_testbed_array(&station->testbed, bt_station_number(&station->config));
    return station->list ? station->list->model.span
                         : (bt_span){bt_geometry_columns(&array->geometry, array->antennas) / 2.0};
}

static bt_direction place_at(const track *along, bt_tick time)
{
    const double elapsed = (double)(time - along->at);
    return (bt_direction){along->through.theta + along->speed.theta * elapsed,
                          along->through.up + along->speed.up * elapsed};
}

/* By least squares. */
static track fit_track(const bt_motion *motion, const bt_span *span)
{
    const bt_sighting *seen = motion->sightings;
    const double count = (double)motion->count;
    track fit = {0};
    double mean_time = 0, spread = 1e-9;
    for (size_t i = 0; i < motion->count; i++) {
        mean_time += (double)(seen[i].measured - seen[0].measured) / count;
        fit.through.theta += seen[i].direction.theta / count;
        fit.through.up += seen[i].direction.up / count;
    }
    fit.at = seen[0].measured + llround(mean_time);
    for (size_t i = 0; i < motion->count; i++)
        spread += pow((double)(seen[i].measured - fit.at), 2);
    for (size_t i = 0; i < motion->count; i++) {
        const double weight = (double)(seen[i].measured - fit.at) / spread;
        fit.speed.theta += weight * (seen[i].direction.theta - fit.through.theta);
        fit.speed.up += weight * (seen[i].direction.up - fit.through.up);
    }
    fit.widths = bt_span_widths(span, fit.speed, (bt_direction){0});
    fit.error = 2.5 * result_error / sqrt(spread);
    return fit;
}

/* Farther than anyone moves, or turns a handset, in that time. */
static bool is_leap(const bt_sighting *from, const bt_sighting *to, const bt_span *span,
                    double sample_rate_hz)
{
    const double fastest_rad_per_s = 4;
    const double apart =
        hypot(to->direction.theta - from->direction.theta, to->direction.up - from->direction.up);
    return apart > fastest_rad_per_s * (double)(to->measured - from->measured) / sample_rate_hz &&
           bt_span_widths(span, from->direction, to->direction) > 2.5 * result_error;
}

static void add_sighting(bt_motion *motion, const bt_span *span, bt_sighting latest,
                         double sample_rate_hz)
{
    const bt_tick memory = bt_samples_in(memory_s, sample_rate_hz);
    const track so_far = fit_track(motion, span);
    const bt_direction expected = place_at(&so_far, latest.measured);
    const double tolerance = motion->count > 2 ? jump / 2 : jump;
    if (motion->count > 1 && bt_span_widths(span, expected, latest.direction) > tolerance) {
        motion->sightings[0] = motion->sightings[motion->count - 1];
        motion->count = 1;
    }
    if (motion->count == 1 && is_leap(&motion->sightings[0], &latest, span, sample_rate_hz))
        motion->count = 0;
    if (motion->count > 0 && latest.measured <= motion->sightings[motion->count - 1].measured)
        motion->count = 0;
    while (motion->count == BT_MOTION_POINTS ||
           (motion->count > 1 && latest.measured - motion->sightings[0].measured > memory))
        memmove(motion->sightings, motion->sightings + 1, --motion->count * sizeof latest);
    motion->sightings[motion->count++] = latest;
}

static bool is_dft_beam(const bt_station *station, const bt_outcome *outcome)
{
    const unsigned beams =
        bt_array_beams(bt_testbed_array(&station->testbed, bt_station_number(&station->config)));
    return !station->list &&
           fabs(remainder((outcome->direction.theta + 1) * beams / 2 - 0.5, 1)) < 1e-9;
}

/* It serves from the closing until the next one. False if no beam lies there. */
static bool point_ahead(const bt_station *station, const track *fit, bt_tick effect,
                        bt_outcome *outcome)
{
    const bt_tick period =
        bt_testbed_samples(&station->testbed, 1e-3 * station->testbed.cell.period_ms);
    if (period == 0 || !outcome->has_entry)
        return false;
    const unsigned entry = bt_beam_list_nearest(station->list, place_at(fit, effect + period / 3));
    if (bt_beam_list_widths_apart(station->list, entry, outcome->entry) >= jump)
        return false;
    outcome->entry = entry;
    outcome->direction = station->list->directions[entry];
    return true;
}

/* In beamwidths for each sample. The BS allows for it on behalf of both ends. */
static double unseen_speed(const bt_station *station)
{
    const bt_testbed *testbed = &station->testbed;
    double columns = 0;
    for (unsigned end = 0; bt_station_number(&station->config) == 0 && end <= testbed->cell.users;
         end++) {
        const bt_array_config *array = bt_testbed_array(testbed, end);
        columns = fmax(columns, bt_geometry_columns(&array->geometry, array->antennas));
    }
    return unseen_rad_per_s * columns / 2 / testbed->cell.sample_rate_hz;
}

bt_outcome bt_motion_follow(bt_motion *motion, const bt_station *station, bt_outcome outcome,
                            bt_tick measured, bt_tick known)
{
    const bt_testbed *testbed = &station->testbed;
    if (isnan(outcome.direction.theta) || outcome.confidence < BT_DOUBTFUL_BELOW)
        return outcome;
    const bt_span span = span_of(station);
    add_sighting(motion, &span, (bt_sighting){measured, outcome.direction},
                 testbed->cell.sample_rate_hz);
    const track fit = fit_track(motion, &span);
    const double sure_speed = fmax(fit.widths - fit.error, 0);
    const bt_tick effect = known + testbed->air.turnaround_samples;
    const bool leads = sure_speed > (motion->count < 3 ? fit.widths / 2 : 0) &&
                       point_ahead(station, &fit, effect, &outcome);
    const double exposure = (double)(effect - measured) * (leads ? forecast_error : 1);
    const double even_odds =
        is_dft_beam(station, &outcome) ? even_odds_drift_on_grid : even_odds_drift;
    outcome.confidence /= 1 + pow(sure_speed * exposure / even_odds, 6);
    /* What may be so only keeps a result from being called sure. */
    const double possible_speed = fit.widths + fmin(fit.error, unseen_speed(station));
    if (bt_air_version(&testbed->air) > 1 && possible_speed * exposure > even_odds / 2)
        outcome.confidence = fmin(outcome.confidence, BT_MOST_IF_UNSURE);
    return outcome;
}
