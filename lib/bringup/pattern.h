/* A beam's pattern, from a partner's pilot. */
#ifndef BT_BRINGUP_PATTERN_H
#define BT_BRINGUP_PATTERN_H

#include "bringup/session.h"

enum { BT_MAX_PATTERN_POINTS = 4096 };

typedef struct {
    double azimuth_deg;
    double elevation_deg;
} bt_angles;

/* Magnitudes. The measured ones are of the receiver's full scale, and the ideal ones of the most
 * that an ideal array can give. */
typedef struct {
    double angle_deg;
    double measured;
    double ideal;
} bt_pattern_point;

typedef struct {
    size_t count;
    bt_pattern_point points[BT_MAX_PATTERN_POINTS];
    double noise; /* as a measured magnitude */
    bool clipped;
} bt_pattern;

/* Whether bt_pattern_scan can do this beam. It needs no radio. */
bool bt_can_scan(const bt_array_config *array, const bt_beam *beam, bt_error *error);

/* With both stations still, slides the beam past the partner, once its pilot has been found. That
 * shows the array factor, without the elements' own pattern. An array that only selects gives a
 * point for each of its narrow beams, whatever the step. A planar array's cut passes through the
 * beam's own elevation. */
bool bt_pattern_scan(bt_bringup *session, const bt_beam *beam, bt_angles partner, double step_deg,
                     bt_pattern *pattern, bt_error *error);

/* Adds one point, for an array that has been turned to see the partner at this angle. */
bool bt_pattern_add(bt_bringup *session, const bt_beam *beam, bt_angles partner,
                    bt_pattern *pattern, bt_error *error);

#endif
