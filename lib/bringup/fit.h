/* What the array should hear from one direction, and how well that explains a measurement. */
#ifndef BT_BRINGUP_FIT_H
#define BT_BRINGUP_FIT_H

#include "bringup/session.h"

typedef struct {
    size_t n_beams;
    size_t n_directions;
    bt_direction *directions;
    float *gains; /* [direction][beam], as magnitudes */
} bt_prediction;

bool bt_predict(const bt_bringup *session, const bt_complex *weights, size_t n_beams,
                bt_prediction *prediction, void *owner, bt_error *error);

typedef struct {
    bt_direction direction;
    double unexplained; /* the share of the measured power, from 0 to 1 */
} bt_fit;

/* Measurement i was made with beam `beams[i]`, or with a silent one if that is past the last. NULL
 * stands for each in turn. */
bt_fit bt_fit_direction(const bt_prediction *prediction, const float *magnitudes,
                        const unsigned *beams);

#endif
