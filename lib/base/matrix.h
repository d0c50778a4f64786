/* A block of numbers with no named columns, from text or from a file of arrays. */
#ifndef BT_BASE_MATRIX_H
#define BT_BASE_MATRIX_H

#include "base/npy.h"

enum { BT_MAX_MATRIX_VALUES = 1 << 26 };

typedef struct {
    unsigned axes;
    size_t shape[BT_NPY_MAX_AXES];
    size_t count;
    size_t *lines;     /* of each row of a text; otherwise NULL */
    double *imaginary; /* in the order of `values`; NULL if the numbers are real */
    double values[];   /* the last axis changes fastest */
} bt_matrix;

bool bt_matrix_check_count(size_t count, bt_error *error);

/* Of zeros, with no axes yet. */
bt_matrix *bt_matrix_create(size_t count, bt_error *error);

/* Fields are parted as in a bt_table. A title, a header and a first column that only counts the
 * rows are passed over. A refusal names the line. */
bt_matrix *bt_matrix_parse(const char *text, bt_error *error);

#endif
