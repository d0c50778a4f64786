#include "antenna/sweeps.h"

#include "base/arrays_choice.h"
#include "base/relaxed_json.h"
#include "base/save.h"
#include "base/table.h"
#include "base/text.h"
#include "base/vector.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

bt_sweeps *bt_sweeps_create(size_t count, size_t bs_beams, size_t ue_beams, bt_error *error)
{
    if (bs_beams > BT_MAX_LISTED_BEAMS || ue_beams > BT_MAX_LISTED_BEAMS ||
        bs_beams * ue_beams < 2 || count > BT_MAX_SWEEP_PAIRS / (bs_beams * ue_beams))
        return bt_no_object(bt_refuse(error,
                                      "it has %zu sweeps of %zu x %zu beams, and may have 2 to %d "
                                      "beams at an end and %d powers in all",
                                      count, bs_beams, ue_beams, BT_MAX_LISTED_BEAMS,
                                      BT_MAX_SWEEP_PAIRS));
    bt_sweeps *sweeps =
        bt_allocate(1, sizeof *sweeps + count * bs_beams * ue_beams * sizeof(float), error);
    if (sweeps)
        *sweeps = (bt_sweeps){count, bs_beams, ue_beams};
    return sweeps;
}

static bool take_sweep(const double *values, size_t pairs, bool in_db, float *powers,
                       bt_error *error)
{
    double strongest = -INFINITY;
    for (size_t pair = 0; pair < pairs; pair++) {
        if (!(values[pair] < INFINITY))
            return bt_refuse(error, "a power is missing, or is not finite");
        if (!in_db && values[pair] < 0)
            return bt_refuse(error,
                             "a power is %g, and linear ones are not negative; is the table in dB?",
                             values[pair]);
        strongest = fmax(strongest, values[pair]);
    }
    for (size_t pair = 0; pair < pairs; pair++)
        powers[pair] =
            (float)(in_db ? bt_from_db(values[pair] - strongest) : values[pair] / strongest);
    return strongest > (in_db ? -INFINITY : 0) || bt_refuse(error, "it has no power on any beam");
}

/* In a data set, each user's map is a sweep. One that the user did not tell is all NaN, and is left
 * out. A UE with fewer beams than the others has NaN for the rest. */
static void merge_users(bt_matrix *matrix, bool in_db)
{
    const size_t pairs = matrix->shape[2] * matrix->shape[3];
    size_t kept = 0;
    for (const double *map = matrix->values; map < matrix->values + matrix->count; map += pairs) {
        if (isnan(map[0]))
            continue;
        for (size_t pair = 0; pair < pairs; pair++)
            matrix->values[kept * pairs + pair] = !isnan(map[pair]) ? map[pair]
                                                  : in_db           ? -INFINITY
                                                                    : 0;
        kept++;
    }
    *matrix = (bt_matrix){3, {kept, matrix->shape[2], matrix->shape[3]}, kept * pairs};
}

static bt_sweeps *from_matrix(bt_matrix *matrix, bool in_db, bt_error *error)
{
    if (matrix->axes == 4)
        merge_users(matrix, in_db);
    if (matrix->count == 0)
        return bt_no_object(bt_refuse(error, "no user told any powers"));
    if (matrix->axes != 2 && matrix->axes != 3)
        return bt_no_object(bt_refuse(
            error, "it has %u axes, and must be sweeps x BS beams, or sweeps x BS beams x UE beams",
            matrix->axes));
    BT_SCOPED bt_sweeps *sweeps = bt_sweeps_create(matrix->shape[0], matrix->shape[1],
                                                   matrix->axes == 3 ? matrix->shape[2] : 1, error);
    const size_t pairs = matrix->count / matrix->shape[0];
    for (size_t i = 0; sweeps && i < sweeps->count; i++)
        if (!take_sweep(matrix->values + i * pairs, pairs, in_db, sweeps->powers + i * pairs,
                        error))
            return bt_no_object(bt_locate(error, "%s %zu", matrix->lines ? "line" : "sweep",
                                          matrix->lines ? matrix->lines[i] : i));
    return bt_keep(&sweeps);
}

/* A row for each pair of beams, which is how text holds three axes. */
static bt_matrix *parse_pairs(const char *text, bt_error *error)
{
    static const bt_column columns[] = {{"sweep", 0, BT_MAX_SWEEP_PAIRS, true},
                                        {"bs_beam", 0, BT_MAX_LISTED_BEAMS - 1, true},
                                        {"ue_beam", 0, BT_MAX_LISTED_BEAMS - 1, true, true},
                                        {"power", -INFINITY, 1e300}};
    BT_SCOPED bt_table *table = bt_table_parse(text, columns, BT_COUNT(columns), error);
    if (!table)
        return NULL;
    size_t shape[3] = {0};
    for (size_t row = 0; row < table->rows; row++)
        for (size_t axis = 0; axis < BT_COUNT(shape); axis++)
            shape[axis] = BT_MAX(shape[axis], (size_t)bt_table_row(table, row)[axis] + 1);
    if (shape[0] * shape[1] * shape[2] != table->rows)
        return bt_no_object(bt_refuse(
            error, "it has %zu rows for %zu sweeps of %zu x %zu beams; all three count from 0",
            table->rows, shape[0], shape[1], shape[2]));
    bt_matrix *matrix = bt_allocate(1, sizeof *matrix + table->rows * sizeof(double), error);
    if (!matrix)
        return NULL;
    *matrix = (bt_matrix){3, {shape[0], shape[1], shape[2]}, table->rows};
    for (size_t i = 0; i < matrix->count; i++)
        matrix->values[i] = NAN;
    for (size_t row = 0; row < table->rows; row++) {
        const double *at = bt_table_row(table, row);
        matrix->values[((size_t)at[0] * shape[1] + (size_t)at[1]) * shape[2] + (size_t)at[2]] =
            at[3];
    }
    return matrix;
}

static bt_matrix *read_powers(const char *path, bool *in_db, bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    const bt_array_entry *entry =
        arrays ? bt_arrays_choose(arrays, "power powers power_db sweeps", error) : NULL;
    BT_SCOPED bt_matrix *matrix = entry ? bt_arrays_read_joined(arrays, entry, error) : NULL;
    if (!matrix)
        return NULL;
    if (matrix->imaginary)
        return bt_no_object(bt_refuse(error, "it must hold real numbers: powers, with no phase"));
    *in_db |= bt_array_is_named(entry, "power_db");
    return bt_keep(&matrix);
}

static bt_sweeps *load_file(const char *path, bool in_db, bt_error *error)
{
    const bool as_arrays = bt_is_arrays_file(path);
    BT_SCOPED char *text = as_arrays ? NULL : bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    if (!as_arrays && !text)
        return NULL;
    const bool by_pairs = text && strcasestr(text, "sweep") &&
                          (strcasestr(text, "bs_beam") || strcasestr(text, "bs beam"));
    BT_SCOPED bt_matrix *matrix = as_arrays  ? read_powers(path, &in_db, error)
                                  : by_pairs ? parse_pairs(text, error)
                                             : bt_matrix_parse(text, error);
    bt_sweeps *sweeps = matrix ? from_matrix(matrix, in_db, error) : NULL;
    return sweeps ? sweeps : bt_no_object(bt_locate(error, "%s", path));
}

static bt_sweeps *load_data_set(const char *folder, bt_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/dataset.json", folder);
    BT_SCOPED char *text = bt_text_read(path, BT_MAX_SETTINGS_BYTES, error);
    json_auto_t *about = text ? bt_json_parse(text, 0, error) : NULL;
    if (!about)
        return text ? bt_no_object(bt_locate(error, "%s", path)) : NULL;
    if (bt_json_number_in(json_object_get(about, "version")) != 1)
        return bt_no_object(
            bt_refuse(error, "%s: this release reads data sets of version 1", path));
    snprintf(path, sizeof path, "%s/power_db.npy", folder);
    return load_file(path, true, error);
}

bt_sweeps *bt_sweeps_load(const char *path, bool in_db, bt_error *error)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode) ? load_data_set(path, error)
                                                               : load_file(path, in_db, error);
}

static void write_numpy(FILE *file, const void *contents)
{
    const bt_sweeps *sweeps = contents;
    bt_npy_write_header(file,
                        &(bt_npy_header){'f',
                                         sizeof(float),
                                         __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
                                         false,
                                         3,
                                         {sweeps->count, sweeps->bs_beams, sweeps->ue_beams}});
    fwrite(sweeps->powers, sizeof(float), sweeps->count * sweeps->bs_beams * sweeps->ue_beams,
           file);
}

bool bt_sweeps_save(const char *path, const bt_sweeps *sweeps, bool replace, bt_error *error)
{
    return bt_save(path, write_numpy, sweeps, replace, error);
}
