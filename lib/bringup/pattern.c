#include "bringup/pattern.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"
#include "bringup/pilot.h"

#include <stdlib.h>
#include <string.h>

static bool is_narrow(const bt_array_config *array, const bt_beam *beam, double *theta)
{
    const bool one_sector = beam->kind == BEAMTRAIN_BEAM_SECTORS && beam->n_sectors == 1;
    *theta = one_sector ? beamtrain_beam_theta(1U << beam->layer, beam->sectors[0])
                        : beam->direction.theta;
    return beam->kind == BEAMTRAIN_BEAM_PENCIL ||
           (one_sector && 1U << beam->layer == bt_array_beams(array));
}

bool bt_can_scan(const bt_array_config *array, const bt_beam *beam, bt_error *error)
{
    double theta = 0;
    if (array->antennas == 1 ||
        (array->list_use && (bt_array_only_selects(array) || *array->patterns)))
        return bt_refuse(error, "this array's beams are not shifted copies of each other, so it "
                                "must be turned; use --turntable");
    return !bt_array_only_selects(array) || is_narrow(array, beam, &theta) ||
           bt_refuse(error,
                     "the %s driver cannot slide a wide beam past the partner; ask for a narrow "
                     "one, or use --turntable",
                     bt_driver_name(array->driver));
}

static bt_direction direction_of(const bt_bringup *session, bt_angles angles)
{
    return bt_array_beam_towards(&session->equipment.array, angles.azimuth_deg,
                                 angles.elevation_deg)
        .direction;
}

static double ideal_gain(const bt_bringup *session, const bt_complex *weights, bt_direction from)
{
    bt_complex set[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex towards[BEAMTRAIN_MAX_ANTENNAS];
    bt_bringup_as_set(session, weights, set);
    bt_bringup_towards(session, from, towards);
    return cabs(bt_dot_conjugate(set, towards, session->antennas)) /
           bt_energy(towards, session->antennas);
}

/* The weights are for the pattern's last n points. */
static bool measure(bt_bringup *session, const bt_complex *weights, size_t n, bt_direction partner,
                    bt_pattern *pattern, bt_error *error)
{
    bt_complex gains[BT_MAX_PATTERN_POINTS];
    bt_gain_quality quality;
    if (!bt_pilot_gains(session, weights, n, NULL, gains, &quality, error))
        return false;
    for (size_t i = 0; i < n; i++) {
        bt_pattern_point *point = &pattern->points[pattern->count - n + i];
        point->measured = cabsf(gains[i]);
        point->ideal = ideal_gain(session, weights + i * session->antennas, partner);
    }
    pattern->noise = sqrt(quality.noise_power);
    pattern->clipped |= quality.clipped;
    return true;
}

/* A beam shifted by the difference of two thetas shows the partner what it would the other. */
static void list_shifted(bt_bringup *session, const bt_beam *beam, bt_direction from,
                         double step_deg, bt_pattern *pattern, bt_complex *rows)
{
    const size_t antennas = session->antennas;
    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex partner[BEAMTRAIN_MAX_ANTENNAS];
    bt_bringup_weights(session, beam, weights);
    bt_bringup_towards(session, from, partner);
    bt_multiply(weights, weights, partner, antennas);
    const bool has_peak = session->list && beam->kind == BEAMTRAIN_BEAM_STORED &&
                          beam->entry >= session->list->first_narrow;
    const double elevation_deg =
        bt_elevation_deg(has_peak ? session->list->directions[beam->entry] : beam->direction);
    const int reach = (int)(90 / step_deg);
    for (int step = -reach; step <= reach; step++, rows += antennas) {
        const double angle_deg = step * step_deg;
        bt_bringup_towards(session, direction_of(session, (bt_angles){angle_deg, elevation_deg}),
                           rows);
        bt_multiply_conjugate(rows, weights, rows, antennas);
        pattern->points[pattern->count++].angle_deg = angle_deg;
    }
}

/* Each stored narrow beam is a shifted copy of the one asked for. */
static void list_stored(bt_bringup *session, const bt_beam *beam, double partner_theta,
                        bt_pattern *pattern, bt_complex *rows)
{
    const bt_array_config *array = &session->equipment.array;
    const bt_beam_table *table = session->table;
    double centre = 0;
    bt_bringup_weights(session, beam, rows);
    is_narrow(array, &table->beams[bt_beam_table_nearest(table, rows)], &centre);
    for (size_t place = 0; place < table->count; place++) {
        double theta = 0;
        if (!is_narrow(array, &table->beams[place], &theta))
            continue;
        theta = remainder(partner_theta + centre - theta, 2);
        if (fabs(theta) > 2 * array->geometry.spacing_wavelengths)
            continue;
        memcpy(rows + pattern->count * session->antennas,
               table->weights + place * session->antennas, session->antennas * sizeof *rows);
        pattern->points[pattern->count++].angle_deg = bt_geometry_degrees(&array->geometry, theta);
    }
}

bool bt_pattern_scan(bt_bringup *session, const bt_beam *beam, bt_angles partner, double step_deg,
                     bt_pattern *pattern, bt_error *error)
{
    const bt_direction from = direction_of(session, partner);
    const double most = session->table ? (double)session->table->count : 180 / step_deg + 1;
    if (!(most >= 1 && most <= BT_MAX_PATTERN_POINTS))
        return bt_refuse(error, "a pattern has 1 to %d points", BT_MAX_PATTERN_POINTS);
    if (!bt_can_scan(&session->equipment.array, beam, error))
        return false;
    BT_SCOPED bt_complex *rows = bt_allocate((size_t)most * session->antennas, sizeof *rows, error);
    if (!rows)
        return false;
    pattern->count = 0;
    if (session->table)
        list_stored(session, beam, from.theta, pattern, rows);
    else
        list_shifted(session, beam, from, step_deg, pattern, rows);
    const bool done =
        pattern->count > 0
            ? measure(session, rows, pattern->count, from, pattern, error)
            : bt_refuse(error, "the array's table is too small for narrow beams; use --turntable");
    qsort(pattern->points, pattern->count, sizeof *pattern->points, bt_compare_doubles);
    return done;
}

bool bt_pattern_add(bt_bringup *session, const bt_beam *beam, bt_angles partner,
                    bt_pattern *pattern, bt_error *error)
{
    if (pattern->count == BT_MAX_PATTERN_POINTS)
        return bt_refuse(error, "a pattern has at most %d points", BT_MAX_PATTERN_POINTS);
    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    bt_bringup_weights(session, beam, weights);
    /* The carrier may have drifted far while the array was turned. */
    bt_pilot_signal signal;
    if (!bt_pilot_find(session, &signal, error))
        return false;
    pattern->points[pattern->count++].angle_deg = partner.azimuth_deg;
    const bool done = measure(session, weights, 1, direction_of(session, partner), pattern, error);
    pattern->count -= !done;
    return done;
}
