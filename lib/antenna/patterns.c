/* An element's phase turns quickly with the direction, mostly because of where the element is. So
 * its position is fitted and taken out, and only the slow remainder is interpolated. */
#include "antenna/patterns.h"

#include "base/vector.h"

#include <string.h>

enum { SIDES = 4, SAMPLED_POINTS = 512 };

/* What comes through the ground plane, where nobody measured it. */
static const float from_behind = 0.0316F;

/* The nearest point on each side, since a grid may be far finer in one angle than in the other. */
typedef struct {
    size_t count;
    size_t points[SIDES];
    float distances[SIDES]; /* the least is first */
} neighbours;

static neighbours nearest_to(const bt_patterns *patterns, const float place[3], size_t left_out)
{
    const float widest_gap = 0.6F; /* 35 degrees */
    size_t points[SIDES] = {0};
    float squares[SIDES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    size_t first = 0;
    for (size_t point = 0; point < patterns->points; point++) {
        const float *other = patterns->places[point];
        const float apart[] = {other[0] - place[0], other[1] - place[1], other[2] - place[2]};
        const float squared = apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2];
        const bool upright = !patterns->is_cut && fabsf(apart[1]) > fabsf(apart[0]);
        const size_t side = 2 * upright + (apart[upright] > 0);
        if (squared >= squares[side] || point == left_out)
            continue;
        squares[side] = squared;
        points[side] = point;
        first = squared < squares[first] ? side : first;
    }
    neighbours near = {0};
    for (size_t i = 0; i < SIDES; i++) {
        const size_t side = (first + i) % SIDES;
        near.points[near.count] = points[side];
        near.distances[near.count] = sqrtf(squares[side]);
        near.count += i == 0 || squares[side] < widest_gap * widest_gap;
    }
    return near;
}

static neighbours around(const bt_patterns *patterns, bt_direction direction)
{
    direction.up = patterns->is_cut ? patterns->places[0][1] : direction.up;
    direction.behind &= patterns->has_back;
    direction = bt_direction_visible(direction);
    const float place[] = {(float)direction.theta, (float)direction.up,
                           (float)bt_direction_ahead(direction)};
    return nearest_to(patterns, place, SIZE_MAX);
}

static bt_complex turn_at(bt_position position, double theta, double up)
{
    return bt_phasor(2 * M_PI * (position.x * theta + position.y * up));
}

void bt_patterns_at(const bt_patterns *patterns, bt_direction from, bt_complex *wave)
{
    const size_t ports = patterns->ports;
    const neighbours near = around(patterns, from);
    const bt_complex *nearest = patterns->values + near.points[0] * ports;
    float magnitudes[BEAMTRAIN_MAX_ANTENNAS];
    memset(magnitudes, 0, ports * sizeof *magnitudes);
    memset(wave, 0, ports * sizeof *wave);
    float total = 0;
    for (size_t i = 0; i < near.count; i++) {
        const bt_complex *values = patterns->values + near.points[i] * ports;
        const float weight = 1 / (near.distances[i] + 1e-9F);
        /* Each point may have been measured at another carrier phase. */
        const bt_complex aligned =
            weight * bt_phasor(carg(bt_dot_conjugate(nearest, values, ports)));
        for (size_t port = 0; port < ports; port++) {
            wave[port] += aligned * values[port];
            magnitudes[port] += weight * sqrtf(bt_power(values[port]));
        }
        total += weight;
    }
    const float scale = (from.behind && !patterns->has_back ? from_behind : 1) / total;
    bt_set_magnitudes(wave, scale, ports);
    for (size_t port = 0; port < ports; port++)
        wave[port] *= magnitudes[port] * turn_at(patterns->positions[port], from.theta, from.up);
}

bt_direction bt_patterns_peak(const bt_patterns *patterns, size_t port)
{
    const bt_complex *values = patterns->values + port;
    size_t best = 0;
    float most = 0;
    for (size_t point = 0; point < patterns->points; point++) {
        /* Of a lobe and its mirror image behind the array, the one in front. */
        const float power =
            bt_power(values[point * patterns->ports]) * (patterns->places[point][2] < 0 ? 0.5F : 1);
        if (power > most)
            most = power, best = point;
    }
    return (bt_direction){patterns->places[best][0], patterns->places[best][1]};
}

void bt_geometry_positions(const bt_geometry *geometry, unsigned elements, bt_position *positions)
{
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    for (unsigned n = 0; n < elements; n++)
        positions[n] = (bt_position){geometry->spacing_wavelengths * places[n].column,
                                     bt_row_spacing(geometry) * places[n].row};
}

/* Some of the points, each with its neighbours. */
typedef struct {
    size_t count;
    size_t points[SAMPLED_POINTS];
    neighbours near[SAMPLED_POINTS];
    size_t reference; /* the port that phases are counted from */
} survey;

/* One step of least squares on how a port's phase changes between neighbours. Returns how well the
 * position fitted before it. */
static double improve_position(const bt_patterns *patterns, const survey *seen, size_t port,
                               bt_position *position)
{
    double xx = 1e-9, xy = 0, yy = 1e-9, along_x = 0, along_y = 0, agreement = 0;
    for (size_t i = 0; i < seen->count; i++) {
        for (size_t j = 0; j < seen->near[i].count; j++) {
            const size_t a = seen->points[i], b = seen->near[i].points[j];
            const bt_complex *at_a = patterns->values + a * patterns->ports;
            const bt_complex *at_b = patterns->values + b * patterns->ports;
            const double dx = patterns->places[a][0] - patterns->places[b][0];
            const double dy = patterns->places[a][1] - patterns->places[b][1];
            const bt_complex left = at_a[port] * conjf(at_a[seen->reference]) * conjf(at_b[port]) *
                                    at_b[seen->reference] * turn_at(*position, -dx, -dy);
            const double weight = sqrtf(cabsf(left));
            const double turns = cargf(left) / (2 * M_PI);
            agreement += crealf(left);
            xx += weight * dx * dx, xy += weight * dx * dy, yy += weight * dy * dy;
            along_x += weight * dx * turns, along_y += weight * dy * turns;
        }
    }
    const double ridge = 1e-4 * (xx + yy); /* a cut says nothing of the height */
    xx += ridge, yy += ridge;
    position->x += (yy * along_x - xy * along_y) / (xx * yy - xy * xy);
    position->y += (xx * along_y - xy * along_x) / (xx * yy - xy * xy);
    return agreement;
}

/* Points far apart alias a position, so the layout's stands unless another fits clearly better. */
static void fit_positions(bt_patterns *patterns, survey *seen)
{
    float energies[BEAMTRAIN_MAX_ANTENNAS] = {0};
    for (size_t i = 0; i < patterns->points * patterns->ports; i++)
        energies[i % patterns->ports] += bt_power(patterns->values[i]);
    for (size_t port = 0; port < patterns->ports; port++)
        seen->reference =
            energies[port] > 1.01F * energies[seen->reference] ? port : seen->reference;
    const bt_position origin = patterns->positions[seen->reference];
    for (size_t port = 0; port < patterns->ports; port++) {
        bt_position *position = &patterns->positions[port];
        bt_position tried[] = {{position->x - origin.x, position->y - origin.y}, {0, 0}};
        double agreements[2];
        for (int step = 0; step < 6; step++)
            agreements[step % 2] = improve_position(patterns, seen, port, &tried[step % 2]);
        *position = tried[agreements[1] > agreements[0] + 0.02 * fabs(agreements[0])];
    }
    for (size_t point = 0; point < patterns->points; point++)
        for (size_t port = 0; port < patterns->ports; port++)
            patterns->values[point * patterns->ports + port] *=
                turn_at(patterns->positions[port], -patterns->places[point][0],
                        -patterns->places[point][1]);
}

static void take_survey(const bt_patterns *patterns, survey *seen)
{
    seen->count = BT_MIN(patterns->points, SAMPLED_POINTS);
    for (size_t i = 0; i < seen->count; i++) {
        const size_t point = seen->points[i] = i * patterns->points / seen->count;
        seen->near[i] = nearest_to(patterns, patterns->places[point], point);
    }
}

bool bt_patterns_prepare(bt_patterns *patterns, const bt_geometry *geometry, bt_error *error)
{
    BT_SCOPED survey *seen = bt_allocate(1, sizeof *seen, error);
    if (!seen)
        return false;
    patterns->is_cut = true;
    for (size_t point = 0; point < patterns->points; point++) {
        patterns->is_cut &= fabsf(patterns->places[point][1] - patterns->places[0][1]) < 0.01F;
        patterns->has_back |= patterns->places[point][2] < -0.1F;
    }
    take_survey(patterns, seen);
    if (!patterns->of_beams)
        bt_geometry_positions(geometry, patterns->ports, patterns->positions);
    if (!patterns->of_beams && patterns->has_phase)
        fit_positions(patterns, seen);
    return true;
}
