/* What each element does to a signal beyond what it was told: an element with weight w acts as
 * w·response. docs/geometry.md describes the file. */
#ifndef BT_CALIBRATION_H
#define BT_CALIBRATION_H

#include "array/driver.h"

enum { BT_CALIBRATION_VERSION = 1 };

/* In the driver's order, so that responses[0] is what files call element 1. A common factor does
 * not matter. An element that is dead, or that the file leaves out, has response 0. */
typedef struct {
    unsigned elements;
    bt_complex responses[BEAMTRAIN_MAX_ANTENNAS];
} bt_calibration;

/* JSON or CSV, told apart by content. A refusal begins with the path. */
bool bt_calibration_load(const char *path, bt_calibration *calibration, bt_error *error);

/* CSV if the name ends in .csv, and otherwise JSON. A file that exists is refused unless
 * `replace`. */
bool bt_calibration_save(const char *path, const bt_calibration *calibration, bool replace,
                         bt_error *error);

/* Reads the array's calibration file, and writes what to multiply each element's weight by: all
 * ones if it names none. The file must give every live element. */
bool bt_array_corrections(const bt_array_config *array, bt_complex *corrections, bt_error *error);

/* bt_weights_to_bytes of the weights times the corrections. */
void bt_corrected_bytes(const bt_array_config *array, const bt_complex *corrections,
                        const bt_complex *weights, uint8_t *bytes);

#endif
