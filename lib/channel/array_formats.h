/* Channels that are stored as named arrays of numbers. */
#ifndef BT_ARRAY_FORMATS_H
#define BT_ARRAY_FORMATS_H

#include "base/arrays.h"
#include "channel/traced.h"

bool bt_sionna_recognises(const bt_arrays *arrays);
bool bt_sionna_fill(bt_scene *scene, bt_arrays *arrays, bt_error *error);

/* From a scenario's folder or one of its files, or from one file that holds all of the arrays. */
bool bt_deepmimo_fill(bt_scene *scene, const char *path, bt_error *error);

#endif
