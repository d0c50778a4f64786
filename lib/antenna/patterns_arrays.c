/* Patterns as arrays: a vector for each column, or a grid of values with a vector for each axis. */
#include "antenna/patterns_table.h"

#include "base/arrays_choice.h"
#include "base/vector.h"

#include <string.h>

enum { MAX_ROWS = 5000000, GRID_AXES = 3 };

/* Row r has the column's number r / step % length. */
typedef struct {
    size_t step;
    size_t length;
} stride;

/* Without the axes of length 1, which MATLAB adds and drops. */
static unsigned long_axes(const bt_matrix *matrix, size_t shape[BT_NPY_MAX_AXES])
{
    unsigned axes = 0;
    for (unsigned axis = 0; axis < matrix->axes; axis++)
        if (matrix->shape[axis] > 1)
            shape[axes++] = matrix->shape[axis];
    return axes;
}

static bool same_shape(const bt_matrix *a, const bt_matrix *b)
{
    size_t first[BT_NPY_MAX_AXES] = {0}, second[BT_NPY_MAX_AXES] = {0};
    return long_axes(a, first) == long_axes(b, second) && memcmp(first, second, sizeof first) == 0;
}

/* The axes are ports, azimuths and elevations. Another order is taken where only one fits. */
static bool find_strides(const bt_matrix *grid, const size_t lengths[GRID_AXES],
                         stride strides[GRID_AXES], bt_error *error)
{
    static const unsigned orders[][GRID_AXES] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                                 {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    size_t shape[BT_NPY_MAX_AXES] = {0};
    const unsigned axes = long_axes(grid, shape);
    unsigned fits = 0;
    for (size_t i = 0; i < BT_COUNT(orders); i++) {
        stride tried[GRID_AXES];
        size_t step = grid->count;
        unsigned axis = 0;
        for (unsigned place = 0; place < GRID_AXES; place++) {
            const size_t length = lengths[orders[i][place]];
            const bool taken = length > 1 && shape[axis] == length;
            axis += taken;
            step /= taken ? length : 1;
            tried[orders[i][place]] = taken ? (stride){step, length} : (stride){1, 1};
        }
        if (axis != axes || lengths[0] * lengths[1] * lengths[2] != grid->count ||
            (fits > 0 && memcmp(tried, strides, sizeof tried) == 0))
            continue;
        memcpy(strides, tried, sizeof tried);
        if (i == 0)
            return true;
        fits++;
    }
    return fits == 1 || bt_refuse(error,
                                  "its values must be elements or beams x %zu azimuths x %zu "
                                  "elevations, in that order",
                                  lengths[1], lengths[2]);
}

static bool lay_out(bt_matrix *const *given, const bt_matrix *grid, const bt_column *columns,
                    stride *strides, bt_error *error)
{
    const size_t port = given[BEAM] ? BEAM : ELEMENT;
    const bool on_axes = !same_shape(given[AZIMUTH], grid);
    for (size_t column = 0; column <= PHASE; column++) {
        const bt_matrix *each = given[column];
        strides[column] = (stride){1, each ? each->count : 1};
        if (each && each->count > 1 && !same_shape(each, grid) && !(on_axes && column < GAIN))
            return bt_refuse(error, "%s has another shape than the values", columns[column].name);
    }
    if (!on_axes)
        return true;
    const size_t directions = strides[AZIMUTH].length * strides[ELEVATION].length;
    const size_t lengths[] = {given[port] ? given[port]->count : grid->count / directions,
                              strides[AZIMUTH].length, strides[ELEVATION].length};
    stride found[GRID_AXES];
    if (!find_strides(grid, lengths, found, error))
        return false;
    strides[port] = found[0], strides[AZIMUTH] = found[1], strides[ELEVATION] = found[2];
    return true;
}

static bool fill_row(bt_table *table, size_t row, bt_matrix *const *given, const stride *strides,
                     const bt_column *columns, bt_error *error)
{
    double *values = table->values + row * COLUMNS;
    for (size_t column = 0; column <= PHASE; column++) {
        const size_t place = row / strides[column].step % strides[column].length;
        values[column] = given[column]       ? given[column]->values[place]
                         : column == ELEMENT ? (double)place + 1
                                             : 0;
    }
    if (given[GAIN]->imaginary) {
        const double re = given[GAIN]->values[row], im = given[GAIN]->imaginary[row];
        values[GAIN] = 20 * log10(hypot(re, im));
        values[PHASE] = atan2(im, re) * 180 / M_PI;
    }
    for (size_t column = 0; column <= PHASE; column++) {
        const bt_column *rule = &columns[column];
        if (!(values[column] >= rule->low && values[column] <= rule->high) ||
            (rule->whole && values[column] != floor(values[column])))
            return bt_refuse(error, "%s is %g at value %zu, and must be a %s from %g to %g",
                             rule->name, values[column], row + 1,
                             rule->whole ? "whole number" : "number", rule->low, rule->high);
    }
    return true;
}

bt_table *bt_patterns_read_arrays(const char *path, const bt_column columns[COLUMNS],
                                  bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    BT_SCOPED bt_table *table = arrays ? bt_allocate(1, sizeof *table, error) : NULL;
    if (!table)
        return NULL;
    const bt_array_entry *response = bt_arrays_named(arrays, "response responses");
    bt_matrix *given[PHASE + 1] = {NULL};
    for (size_t column = 0; column < COLUMNS; column++) {
        const bool as_complex = response && column == GAIN;
        const bt_array_entry *entry =
            as_complex ? response : bt_arrays_named(arrays, columns[column].name);
        table->present[column] = entry;
        if (!entry || column > PHASE)
            continue;
        if ((entry->stored.kind == 'c') != as_complex || entry->count > MAX_ROWS)
            return bt_no_object(bt_refuse(error, "%s must be at most %d %s numbers", entry->name,
                                          MAX_ROWS, as_complex ? "complex" : "real"));
        if (!(given[column] = bt_adopt(arrays, bt_arrays_read(arrays, entry, error))))
            return NULL;
    }
    if (!given[AZIMUTH] || !given[GAIN])
        return bt_no_object(bt_refuse(error,
                                      "patterns need the arrays azimuth_deg, and gain_db or "
                                      "response, and it holds %s",
                                      bt_arrays_names(arrays).text));
    table->present[PHASE] |= response != NULL;
    table->present[ELEMENT] |= !given[BEAM];
    table->rows = given[GAIN]->count;
    table->columns = COLUMNS;
    stride strides[PHASE + 1];
    if (!lay_out(given, given[GAIN], columns, strides, error) ||
        !(table->values = bt_part(table, table->rows, COLUMNS * sizeof(double), error)) ||
        !(table->lines = bt_part(table, table->rows, sizeof(size_t), error)))
        return NULL;
    for (size_t row = 0; row < table->rows; row++)
        if (!fill_row(table, row, given, strides, columns, error))
            return NULL;
    return bt_keep(&table);
}
