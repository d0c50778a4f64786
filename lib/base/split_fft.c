#include "base/split_fft.h"

#include "base/vector.h"

#include <string.h>

/* Rows of up to 4096 points are quick. More than 8 rows evict each other from the cache, and more
 * than 16 cost more than they save. */
static unsigned count_row_bits(size_t size)
{
    return size <= 4096 ? 0 : size == 8192 ? 2 : size <= 32768 ? 3 : 4;
}

bool bt_split_fft_init(bt_split_fft *fft, void *owner, size_t size, bt_error *error)
{
    *fft = (bt_split_fft){size, .row_bits = count_row_bits(size)};
    const size_t rows = (size_t)1 << fft->row_bits, width = size / rows;
    if (!bt_fft_init(&fft->row, owner, width, error))
        return false;
    fft->block = rows > 1 ? bt_part(owner, size, sizeof(bt_complex), error) : fft->row.time;
    if (rows == 1)
        return true;
    fft->twiddles = bt_part(owner, size, sizeof(bt_complex), error);
    fft->columns = bt_plan_columns(owner, fft->block, rows, width, error);
    if (!fft->columns || !fft->twiddles)
        return false;
    for (size_t row = 0; row < rows; row++)
        bt_phase_ramp(fft->twiddles + row * width, 0, -2 * M_PI * row / size, width);
    return true;
}

/* Leaves the spectrum of the row that begins at `first` in row.frequency. Rows come in order. */
static void transform_row(const bt_split_fft *fft, size_t first)
{
    if (fft->columns && first == 0)
        bt_transform_columns(fft->columns, false);
    if (fft->columns)
        bt_multiply(fft->row.time, fft->block + first, fft->twiddles + first, fft->row.size);
    bt_fft_forward(&fft->row);
}

void bt_split_fft_spectrum(const bt_split_fft *fft, bt_complex *spectrum)
{
    for (size_t first = 0; first < fft->size; first += fft->row.size) {
        transform_row(fft, first);
        memcpy(spectrum + first, fft->row.frequency, fft->row.size * sizeof *spectrum);
    }
}

void bt_split_fft_powers(const bt_split_fft *fft, float *powers)
{
    for (size_t first = 0; first < fft->size; first += fft->row.size) {
        transform_row(fft, first);
        bt_powers(powers + first, fft->row.frequency, fft->row.size);
    }
}

void bt_split_fft_filter(const bt_split_fft *fft, const bt_complex *spectrum)
{
    const bt_fft *row = &fft->row;
    for (size_t first = 0; first < fft->size; first += row->size) {
        transform_row(fft, first);
        bt_multiply(row->frequency, row->frequency, spectrum + first, row->size);
        bt_fft_inverse(row);
        if (fft->columns)
            bt_multiply_conjugate(fft->block + first, row->time, fft->twiddles + first, row->size);
    }
    if (fft->columns)
        bt_transform_columns(fft->columns, true);
}
