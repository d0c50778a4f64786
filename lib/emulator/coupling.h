/* How a path meets an array. This is the physics, written apart from the codewords' conventions so
 * that it can catch their mistakes. */
#ifndef BT_COUPLING_H
#define BT_COUPLING_H

#include "antenna/calibration.h"
#include "array/driver.h"

/* An array as the waves find it. */
typedef struct {
    unsigned elements;
    unsigned rows;
    unsigned columns;
    double spacing_wavelengths;
    double row_spacing_wavelengths;
    uint16_t row[BEAMTRAIN_MAX_ANTENNAS]; /* from the top */
    uint16_t column[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex errors[BEAMTRAIN_MAX_ANTENNAS];
    bool is_directional;         /* its elements are those of TR 38.901 */
    const bt_patterns *patterns; /* in place of the elements' places and kind; or NULL */
    double elevation_deg;        /* of every path; 0 leaves each its own */
    bool keeps_theta; /* at that elevation, as an array that steers in azimuth alone does */
} bt_aperture;

/* `errors` has a response for each element, or is NULL. The patterns must outlive it. */
void bt_aperture_init(bt_aperture *aperture, const bt_array_config *array,
                      const bt_calibration *errors, const bt_patterns *patterns,
                      double elevation_deg);

/* A path's direction once the array has been tilted to that elevation. */
bt_direction bt_aperture_view(const bt_aperture *aperture, bt_direction from);

/* What a path of gain 1 gives each element. Not for patterns of stored beams. */
void bt_aperture_wave(const bt_aperture *aperture, bt_direction from, bt_complex *wave);

/* The sum of weight·error·exp(j·2·pi·(x·theta + y·up)) over the elements, where x and y are in
 * wavelengths. It is the same to send as to receive. Where stored beams were measured, `entry` says
 * which is on, and the result is on the same scale. */
void bt_couple(const bt_aperture *aperture, const bt_complex *weights, int entry, bt_direction from,
               bt_complex *response);

/* The greatest power gain that any beam can have. */
double bt_aperture_peak(const bt_aperture *aperture);

#endif
