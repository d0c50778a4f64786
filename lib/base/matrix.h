/* A block of numbers with no named columns, from a NumPy file or from text. */
#ifndef BT_BASE_MATRIX_H
#define BT_BASE_MATRIX_H

#include "base/npy.h"

enum { BT_MAX_MATRIX_VALUES = 1 << 26 };

typedef struct {
    unsigned axes;
    size_t shape[BT_NPY_MAX_AXES];
    size_t count;
    size_t *lines;   /* of each row of a text; NULL for a NumPy file */
    double values[]; /* the last axis changes fastest */
} bt_matrix;

/* Fields are parted as in a bt_table. A title, a header and a first column that only counts the
 * rows are passed over. A refusal names the line. */
bt_matrix *bt_matrix_parse(const char *text, bt_error *error);

/* Of real numbers of any type. */
bt_matrix *bt_matrix_read_npy(FILE *file, bt_error *error);

#endif
