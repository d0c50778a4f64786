#ifndef BT_DIRECTION_H
#define BT_DIRECTION_H

#include <beamtrain/scheme.h>

#include <math.h>

/* A codebook for one angle has another theta: the step in phase from one column to the next, over
 * pi. The two are the same at half a wavelength's spacing. */
typedef beamtrain_direction bt_direction;

static inline bt_direction bt_in_plane(double theta)
{
    const bt_direction direction = {theta, 0, false};
    return direction;
}

static inline double bt_theta_to_degrees(double theta)
{
    return asin(theta) * 180 / M_PI;
}

static inline bt_direction bt_direction_of_degrees(double azimuth_deg, double elevation_deg)
{
    const double level = cos(elevation_deg * M_PI / 180);
    const bt_direction direction = {level * sin(azimuth_deg * M_PI / 180),
                                    sin(elevation_deg * M_PI / 180),
                                    level * cos(azimuth_deg * M_PI / 180) < -1e-9};
    return direction;
}

/* Its part along broadside. */
static inline double bt_direction_ahead(bt_direction direction)
{
    const double ahead = sqrt(fmax(1 - pow(direction.theta, 2) - pow(direction.up, 2), 0));
    return direction.behind ? -ahead : ahead;
}

/* The nearest that a wave can come from. */
static inline bt_direction bt_direction_visible(bt_direction direction)
{
    const double radius = fmax(hypot(direction.theta, direction.up), 1);
    direction.theta /= radius;
    direction.up /= radius;
    return direction;
}

static inline double bt_azimuth_deg(bt_direction direction)
{
    return atan2(direction.theta, bt_direction_ahead(direction)) * 180 / M_PI;
}

static inline double bt_elevation_deg(bt_direction direction)
{
    return bt_theta_to_degrees(bt_direction_visible(direction).up);
}

#endif
