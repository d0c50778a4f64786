/* The rows of a patterns file, whatever form they were stored in. */
#ifndef BT_PATTERNS_TABLE_H
#define BT_PATTERNS_TABLE_H

#include "base/table.h"

/* Those after PHASE are names that must not be passed over. */
enum { AZIMUTH, ELEVATION, ELEMENT, BEAM, GAIN, PHASE, COLUMNS = PHASE + 7 };

/* From a NumPy or MATLAB file, whose arrays are named as the columns are. */
bt_table *bt_patterns_read_arrays(const char *path, const bt_column columns[COLUMNS],
                                  bt_error *error);

#endif
