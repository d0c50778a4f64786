/* The outside of a MATLAB file: its signature, and whether its variables fit in it. */
#ifndef BT_BASE_MATLAB_LAYOUT_H
#define BT_BASE_MATLAB_LAYOUT_H

#include "base/base.h"

/* Of one array, which libmatio holds in memory. */
enum { BT_MAX_MATLAB_VALUES = 1 << 28 };

bool bt_matlab_recognises(const uint8_t *head, size_t size);

/* libmatio makes up the rest of a file that is cut short, so this comes first. */
bool bt_matlab_check_layout(const char *path, bt_error *error);

#endif
