/* Codewords in a NumPy or MATLAB file. */
#include "base/arrays_choice.h"
#include "base/vector.h"
#include "codebook/files.h"

bool bt_codewords_read_arrays(const char *path, bt_codewords *codewords, bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    const bt_array_entry *entry =
        arrays ? bt_arrays_choose(arrays, "codewords codebook weights w", error) : NULL;
    if (!entry)
        return false;
    const uint64_t *shape = entry->stored.shape;
    const unsigned axes = entry->stored.axes;
    const bool is_complex = entry->stored.kind == 'c' || bt_arrays_other_part(arrays, entry);
    const bool pairs = !is_complex && axes == 3 && shape[2] == 2;
    if (!pairs && !is_complex)
        return bt_refuse(error, "the array is real, and might hold phases or weights; save the "
                                "weights as complex numbers");
    if (!pairs && axes != 1 && axes != 2)
        return bt_refuse(error, "the array has %u axes, and must be (codewords, antennas)", axes);
    /* MATLAB has no array of one axis, and its vectors are mostly columns. */
    const bool lone = axes == 1 || (*entry->name && shape[1] == 1);
    const size_t rows = lone ? 1 : shape[0];
    const size_t columns = lone ? shape[0] : shape[1];
    const bool by_columns = rows > 1 && columns > BEAMTRAIN_MAX_ANTENNAS;
    if (!bt_codewords_init(codewords, by_columns ? columns : rows, by_columns ? rows : columns,
                           error))
        return false;
    BT_SCOPED bt_matrix *matrix = bt_arrays_read_joined(arrays, entry, error);
    if (!matrix)
        return false;
    for (size_t i = 0; i < rows * columns; i++)
        codewords->values[by_columns ? i % columns * rows + i / columns : i] =
            pairs ? CMPLXF(matrix->values[2 * i], matrix->values[2 * i + 1])
                  : CMPLXF(matrix->values[i], matrix->imaginary[i]);
    return true;
}
