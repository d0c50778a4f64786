#ifndef BT_DIRECTION_H
#define BT_DIRECTION_H

#include <math.h>

/* As an array sees it: the step in phase from one element to the next, over pi. At half a
 * wavelength's spacing, these are cos(elevation)·sin(azimuth) and sin(elevation). */
typedef struct {
    double theta; /* along a row */
    double up;    /* along a column */
} bt_direction;

static inline bt_direction bt_in_plane(double theta)
{
    const bt_direction direction = {theta, 0};
    return direction;
}

static inline double bt_theta_to_degrees(double theta)
{
    return asin(theta) * 180 / M_PI;
}

#endif
