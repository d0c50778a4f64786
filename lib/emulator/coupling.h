/* How a path meets an array. This is the physics, written apart from the codewords' conventions so
 * that it can catch their mistakes. */
#ifndef BT_COUPLING_H
#define BT_COUPLING_H

#include "array/calibration.h"

/* An array as the waves find it. */
typedef struct {
    unsigned elements;
    unsigned columns;
    double spacing_wavelengths;
    uint16_t column[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex factor[BEAMTRAIN_MAX_ANTENNAS]; /* its error, and the phase that its height gives */
} bt_aperture;

/* `errors` has a response for each element, or is NULL. Every path is at the one elevation. */
void bt_aperture_init(bt_aperture *aperture, const bt_array_config *array,
                      const bt_calibration *errors, double elevation_deg);

/* The sum of weight·factor·exp(j·2·pi·x·sine) over the elements, where x is the distance along the
 * rows in wavelengths. It is the same to send as to receive. */
void bt_couple(const bt_aperture *aperture, const bt_complex *weights, double sine,
               bt_complex *response);

#endif
