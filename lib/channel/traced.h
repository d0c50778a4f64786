/* What the files of all ray tracers share: rays in room coordinates, and receivers. */
#ifndef BT_TRACED_H
#define BT_TRACED_H

#include "channel/source.h"

/* A ray's values: seconds, dB, radians, then the zenith and azimuth at each end in degrees. Both
 * directions point away from their array. */
enum {
    BT_RAY_DELAY,
    BT_RAY_GAIN,
    BT_RAY_PHASE,
    BT_RAY_ZOD,
    BT_RAY_AOD,
    BT_RAY_ZOA,
    BT_RAY_AOA,
    BT_RAY_VALUES
};

enum { BT_MAX_RECEIVERS = 4000000 };

typedef struct {
    const char *const *names; /* what the file calls each value */
    double carrier_hz;        /* 0 where the phase already holds the carrier's turns */
} bt_tracer;

/* NULL values stand for a step with no ray. So does a gain or an angle of NAN. */
bool bt_traced_add(bt_scene *scene, bt_tracer tracer, unsigned user, size_t step,
                   const double *values, bt_error *error);

/* Sets `users`, and writes the receiver that each one is. A file with more receivers than there may
 * be users is a grid, whose first rows are neighbours and often out of reach. Its users are spread
 * evenly over the receivers that a ray reaches. */
bool bt_traced_choose(bt_scene *scene, const bool *reached, size_t receivers,
                      size_t chosen[BEAMTRAIN_MAX_USERS], bt_error *error);

#endif
