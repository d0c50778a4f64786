/* An array's calibration, applied to the weights that it is given. */
#ifndef BT_CORRECTIONS_H
#define BT_CORRECTIONS_H

#include "antenna/calibration.h"
#include "array/driver.h"

/* Reads the array's calibration file, and writes what to multiply each element's weight by: all
 * ones if it names none. */
bool bt_array_corrections(const bt_array_config *array, bt_complex *corrections, bt_error *error);

/* bt_weights_to_bytes of the weights times the corrections. */
void bt_corrected_bytes(const bt_array_config *array, const bt_complex *corrections,
                        const bt_complex *weights, uint8_t *bytes);

#endif
