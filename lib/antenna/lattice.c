#include "antenna/lattice.h"

#include "base/vector.h"

/* That of an evenly filled aperture with the same spread. Weak elements count for less. */
static bt_position measured_size(const bt_patterns *patterns)
{
    double weights[BEAMTRAIN_MAX_ANTENNAS] = {0};
    for (size_t i = 0; i < patterns->points * patterns->ports; i++)
        weights[i % patterns->ports] += sqrtf(bt_power(patterns->values[i]));
    double total = 0;
    bt_position sum = {0}, squares = {0};
    for (size_t port = 0; port < patterns->ports; port++) {
        const bt_position at = patterns->positions[port];
        total += weights[port];
        sum.x += weights[port] * at.x, squares.x += weights[port] * at.x * at.x;
        sum.y += weights[port] * at.y, squares.y += weights[port] * at.y * at.y;
    }
    const double one_element = 0.25;
    return (bt_position){sqrt(12 * (squares.x / total - pow(sum.x / total, 2)) + one_element),
                         sqrt(12 * (squares.y / total - pow(sum.y / total, 2)) + one_element)};
}

bt_span bt_span_of(const bt_geometry *geometry, unsigned elements, const bt_patterns *patterns)
{
    const unsigned rows = geometry->layout.rows;
    const double spacing = geometry->spacing_wavelengths;
    bt_span span = {spacing * bt_geometry_columns(geometry, elements),
                    rows > 1 ? bt_row_spacing(geometry) * rows : 0,
                    {fmin(0.5 / spacing, 1), fmin(0.5 / bt_row_spacing(geometry), 1)},
                    patterns};
    if (patterns && !patterns->of_beams && patterns->has_phase) {
        /* In tenths, so that the last bits of a fit do not move the beams. */
        const bt_position size = measured_size(patterns);
        span = (bt_span){
            round(10 * size.x) / 10, size.y > 0.7 ? round(10 * size.y) / 10 : 0, {1, 1}, patterns};
    }
    if (patterns && patterns->is_cut)
        span.height = 0;
    return span;
}

static size_t add_point(const bt_span *span, bt_direction point, size_t count, size_t most,
                        bt_direction *points)
{
    if (count > most || (span->patterns && !bt_patterns_cover(span->patterns, point)))
        return count;
    if (points)
        points[count] = point;
    return count + 1;
}

/* Stops counting once past `most`. */
static size_t lay_out(const bt_span *span, double step, size_t most, bt_direction *points)
{
    const double slack = 1e-9;
    const double reach = span->reach.theta;
    size_t count = 0;
    if (span->height == 0) {
        const double up =
            span->patterns && span->patterns->is_cut ? span->patterns->places[0][1] : 0;
        const size_t sectors = (size_t)ceil(2 * reach * span->width / step - slack);
        for (size_t i = 0; i < sectors; i++)
            count = add_point(span,
                              (bt_direction){reach * sqrt(1 - up * up) *
                                                 ((2.0 * (double)i + 1) / (double)sectors - 1),
                                             up},
                              count, most, points);
        return count;
    }
    const double across = step / span->width;
    const double down = step / span->height * sqrt(0.75);
    const int rows = (int)(span->reach.up / down + slack);
    const int columns = (int)(reach / across) + 1;
    for (int row = rows; row >= -rows; row--) {
        for (int column = -columns; column <= columns; column++) {
            const bt_direction point = {across * (column + (row % 2 ? 0.5 : 0)), down * row};
            if (point.theta > slack - reach && point.theta < reach + slack &&
                hypot(point.theta, point.up) < 1 + slack)
                count = add_point(span, point, count, most, points);
        }
    }
    return count;
}

size_t bt_lattice(const bt_span *span, double step, size_t most, bt_direction *points)
{
    /* A row is cheap to count, and can take any number. */
    while (lay_out(span, step, most, NULL) > most)
        step *= span->height > 0 || span->patterns ? 1.01 : 1.002;
    const size_t count = lay_out(span, step, most, points);
    if (count == 0 && points)
        points[0] = span->patterns ? bt_patterns_peak(span->patterns, 0) : bt_in_plane(0);
    return BT_MAX(count, 1);
}

bt_direction bt_span_sector(const bt_span *span, unsigned layer, unsigned sector,
                            bt_direction *reach)
{
    bt_direction centre = {0};
    *reach = (bt_direction){span->reach.theta, span->height > 0 ? span->reach.up : 1};
    while (layer-- > 0) {
        const double side = sector >> layer & 1 ? 1 : -1;
        if (reach->up * span->height > 1.01 * reach->theta * span->width)
            centre.up += side * (reach->up /= 2);
        else
            centre.theta += side * (reach->theta /= 2);
    }
    return centre;
}
