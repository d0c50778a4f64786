#include "base/correlator.h"

#include "base/fft.h"
#include "base/vector.h"

#include <string.h>

/* More rows than this would evict each other from the cache. */
enum { ROW_SAMPLES = 2048, LEAST_ROWS = 4, MOST_ROWS = 16 };

struct bt_correlator {
    size_t rows;
    bt_fft row; /* with one row, its time is the block */
    bt_complex *block;
    bt_column_plans columns;
    bt_complex *twiddles; /* [rows][row.size], as the next */
    bt_complex *spectrum; /* of the pattern, conjugated, and scaled for the transforms */
};

static void transform_row(bt_correlator *correlator, size_t first)
{
    const bt_fft *row = &correlator->row;
    if (correlator->rows > 1)
        bt_multiply(row->time, correlator->block + first, correlator->twiddles + first, row->size);
    bt_fft_forward(row);
}

static bool split(bt_correlator *correlator, size_t size, bt_error *error)
{
    const size_t width = correlator->row.size;
    correlator->block = bt_part(correlator, size, sizeof(bt_complex), error);
    correlator->twiddles = bt_part(correlator, size, sizeof(bt_complex), error);
    correlator->columns =
        bt_plan_columns(correlator, correlator->block, correlator->rows, width, error);
    if (!correlator->columns || !correlator->twiddles)
        return false;
    for (size_t row = 0; row < correlator->rows; row++)
        bt_phase_ramp(correlator->twiddles + row * width, 0, -2 * M_PI * row / size, width);
    return true;
}

bt_correlator *bt_correlator_create(size_t size, const bt_complex *pattern, size_t length,
                                    bt_error *error)
{
    BT_SCOPED bt_correlator *correlator = bt_allocate(1, sizeof *correlator, error);
    if (!correlator)
        return NULL;
    const size_t rows = size < LEAST_ROWS * ROW_SAMPLES ? 1 : BT_MIN(size / ROW_SAMPLES, MOST_ROWS);
    const bt_fft *row = &correlator->row;
    correlator->rows = rows;
    correlator->spectrum = bt_part(correlator, size, sizeof(bt_complex), error);
    if (!correlator->spectrum || !bt_fft_init(&correlator->row, correlator, size / rows, error))
        return NULL;
    correlator->block = row->time;
    if (rows > 1 && !split(correlator, size, error))
        return NULL;

    memcpy(correlator->block, pattern, length * sizeof *pattern);
    if (rows > 1)
        bt_transform_columns(correlator->columns, false);
    for (size_t first = 0; first < size; first += row->size) {
        transform_row(correlator, first);
        for (size_t bin = 0; bin < row->size; bin++)
            correlator->spectrum[first + bin] = conjf(row->frequency[bin]) / (float)size;
    }
    return bt_keep(&correlator);
}

bt_complex *bt_correlator_block(const bt_correlator *correlator)
{
    return correlator->block;
}

void bt_correlator_run(bt_correlator *correlator)
{
    const bt_fft *row = &correlator->row;
    const bool is_split = correlator->rows > 1;
    if (is_split)
        bt_transform_columns(correlator->columns, false);
    for (size_t first = 0; first < correlator->rows * row->size; first += row->size) {
        transform_row(correlator, first);
        bt_multiply(row->frequency, row->frequency, correlator->spectrum + first, row->size);
        bt_fft_inverse(row);
        if (is_split)
            bt_multiply_conjugate(correlator->block + first, row->time,
                                  correlator->twiddles + first, row->size);
    }
    if (is_split)
        bt_transform_columns(correlator->columns, true);
}
