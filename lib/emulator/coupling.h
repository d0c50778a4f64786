/* How a path meets an array. This is the physics, written apart from the codewords' conventions so
 * that it can catch their mistakes. */
#ifndef BT_COUPLING_H
#define BT_COUPLING_H

#include "base/base.h"

/* The sum of weights[n]·exp(j·pi·n·theta), the same to send as to receive. */
void bt_couple(const bt_complex *weights, size_t antennas, double theta, bt_complex *response);

#endif
