#include "antenna/lattice.h"

#include "base/vector.h"

static const double slack = 1e-9;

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
                    {fmin(0.5 / spacing, 1), fmin(0.5 / bt_row_spacing(geometry), 1)}};
    if (patterns && !patterns->of_beams && patterns->has_phase) {
        /* In tenths, so that the last bits of a fit do not move the beams. */
        const bt_position size = measured_size(patterns);
        span =
            (bt_span){round(10 * size.x) / 10, size.y > 0.7 ? round(10 * size.y) / 10 : 0, {1, 1}};
    }
    if (patterns && patterns->is_cut) {
        span.height = 0;
        span.level = patterns->places[0][1];
    }
    return span;
}

static size_t lay_out_row(const bt_span *span, double step, bt_direction *points)
{
    const double reach = span->reach.theta * sqrt(1 - span->level * span->level);
    const size_t count = (size_t)ceil(2 * span->reach.theta * span->width / step - slack);
    /* Twice as many beams as elements then include the DFT beams. */
    const double offset = count == (size_t)lround(4 * span->width) && count > 2 ? 2 : 1;
    for (size_t i = 0; points && i < count; i++)
        points[i] =
            (bt_direction){reach * ((2.0 * (double)i + offset) / (double)count - 1), span->level};
    return count;
}

/* Where directions repeat, the points must go evenly round, or a gap is left at the seam. */
static double closing_step(double step, double reach)
{
    return reach < 1 ? 2 * reach / ceil(2 * reach / step - slack) : step;
}

static size_t lay_out(const bt_span *span, double step, bt_direction *points)
{
    if (span->height == 0)
        return lay_out_row(span, step, points);
    const double reach = span->reach.theta;
    const double across = closing_step(step / span->width, reach);
    const double down = closing_step(step / span->height * sqrt(0.75), span->reach.up);
    const int rows = (int)(span->reach.up / down + slack);
    const int columns = (int)(reach / across) + 1;
    size_t count = 0;
    for (int row = rows; row >= -rows; row--) {
        for (int column = -columns; column <= columns; column++) {
            const bt_direction point = {across * (column + (row % 2 ? 0.5 : 0)), down * row};
            const bool repeats = point.theta < slack - reach || point.theta > reach + slack ||
                                 (span->reach.up < 1 && point.up < slack - span->reach.up);
            if (repeats || hypot(point.theta, point.up) > 1 + slack)
                continue;
            if (points)
                points[count] = point;
            count++;
        }
    }
    return count;
}

size_t bt_lattice(const bt_span *span, double step, size_t most, bt_direction *points)
{
    /* A row is cheap to count, and can take any number. */
    while (lay_out(span, step, NULL) > BT_MAX(most, 1))
        step *= span->height > 0 ? 1.01 : 1.002;
    return lay_out(span, step, points);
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
