/* What each element does to a signal beyond what it was told: an element with weight w acts as
 * w·response. docs/hardware.md describes the file. One that has an element 0 counts from 0, and
 * every live element must be listed. */
#ifndef BT_CALIBRATION_H
#define BT_CALIBRATION_H

#include "antenna/geometry.h"

enum { BT_CALIBRATION_VERSION = 1 };

/* In the driver's order, so that responses[0] is what files call element 1. A common factor does
 * not matter. An element that is dead, or that the file leaves out, has response 0. */
typedef struct {
    unsigned elements;
    bt_complex responses[BEAMTRAIN_MAX_ANTENNAS];
} bt_calibration;

/* JSON, CSV, NumPy or MATLAB, told apart by content. A refusal begins with the path. */
bool bt_calibration_load(const char *path, bt_calibration *calibration, bt_error *error);

/* The last two, for that function. */
bool bt_calibration_read_arrays(const char *path, bt_calibration *calibration, bt_error *error);

/* CSV if the name ends in .csv, and otherwise JSON. A file that exists is refused unless
 * `replace`. */
bool bt_calibration_save(const char *path, const bt_calibration *calibration, bool replace,
                         bt_error *error);

/* Writes what to multiply each element's weight by. Every live element must be given. */
bool bt_calibration_corrections(const bt_calibration *calibration, const bt_geometry *geometry,
                                unsigned elements, double equalise_db, bt_complex *corrections,
                                bt_error *error);

#endif
