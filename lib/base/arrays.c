#include "base/arrays_format.h"
#include "base/text.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

static const bt_arrays_format *format_of_head(const void *head, size_t size)
{
    static const bt_arrays_format *const formats[] = {&bt_npy_arrays, &bt_npz_arrays,
                                                      &bt_matlab_arrays};
    for (size_t i = 0; i < BT_COUNT(formats); i++)
        if (formats[i]->recognises(head, size))
            return formats[i];
    return NULL;
}

static const bt_arrays_format *format_of_file(const char *path, bt_error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return bt_no_object(bt_refuse(error, "it is a folder or a pipe, and must be a file"));
    BT_SCOPED_FILE FILE *file = fopen(path, "rb");
    if (!file)
        return bt_no_object(bt_refuse(error, "%s", strerror(errno)));
    uint8_t head[BT_ARRAYS_HEAD_BYTES];
    const bt_arrays_format *format = format_of_head(head, fread(head, 1, sizeof head, file));
    return format ? format : bt_no_object(bt_refuse(error, "not a NumPy or MATLAB file"));
}

bool bt_arrays_recognises(const void *head, size_t size)
{
    return format_of_head(head, size);
}

bool bt_is_arrays_file(const char *path)
{
    return format_of_file(path, NULL);
}

bool bt_arrays_add(bt_arrays *arrays, const char *name, const bt_npy_header *stored,
                   bt_error *error)
{
    if (arrays->count == BT_MAX_ARRAYS)
        return bt_refuse(error, "it holds more than %d arrays", BT_MAX_ARRAYS);
    bt_array_entry entry = {.stored = *stored, .count = 1};
    snprintf(entry.name, sizeof entry.name, "%s", name);
    int64_t bytes = stored->item_bytes;
    for (unsigned axis = 0; axis < stored->axes; axis++) {
        if (__builtin_mul_overflow(bytes, stored->shape[axis], &bytes))
            return bt_refuse(error, "%s: its shape is larger than any file", name);
        entry.count *= stored->shape[axis];
    }
    if (bt_is_power_of_two(arrays->count)) {
        bt_array_entry *more = bt_resize(arrays->entries, 2 * arrays->count, sizeof entry, error);
        if (!more)
            return false;
        arrays->entries = more;
    }
    arrays->entries[arrays->count++] = entry;
    return true;
}

bt_arrays *bt_arrays_open(const char *path, bt_error *error)
{
    const bt_arrays_format *format = format_of_file(path, error);
    const size_t size = strlen(path) + 1;
    BT_SCOPED bt_arrays *arrays = format ? bt_allocate(1, sizeof *arrays + size, error) : NULL;
    if (!arrays || !(arrays->entries = bt_part(arrays, 1, sizeof(bt_array_entry), error)))
        return NULL;
    arrays->format = format;
    memcpy(arrays->path, path, size);
    if (!format->list(arrays, error))
        return NULL;
    if (arrays->count == 0)
        return bt_no_object(bt_refuse(
            error, "it holds no array of numbers; text, objects and sparse matrices are not read"));
    return bt_keep(&arrays);
}

size_t bt_arrays_count(const bt_arrays *arrays)
{
    return arrays->count;
}

const bt_array_entry *bt_arrays_entry(const bt_arrays *arrays, size_t index)
{
    return &arrays->entries[index];
}

bt_array_names bt_arrays_names(const bt_arrays *arrays)
{
    bt_array_names names = {""};
    for (size_t i = 0, used = 0; i < arrays->count && used < sizeof names.text; i++) {
        const char *name = arrays->entries[i].name;
        used += snprintf(names.text + used, sizeof names.text - used, "%s%s", i ? ", " : "",
                         *name ? name : "an array with no name");
    }
    return names;
}

const bt_array_entry *bt_arrays_find(const bt_arrays *arrays, const char *name)
{
    for (size_t i = 0; i < arrays->count; i++)
        if (strcmp(arrays->entries[i].name, name) == 0)
            return &arrays->entries[i];
    return NULL;
}

FILE *bt_arrays_stream(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error)
{
    return arrays->format->stream(arrays, entry - arrays->entries, error);
}

static double from_half(unsigned word)
{
    const int exponent = (int)(word >> 10 & 31);
    const unsigned fraction = word & 1023;
    const double size = exponent == 31  ? (fraction ? NAN : INFINITY)
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(fraction + 1024, exponent - 25);
    return word >> 15 ? -size : size;
}

static double decode(const bt_npy_header *stored, unsigned size, const uint8_t *bytes)
{
    const bool negative = stored->kind == 'i' && bytes[stored->big_endian ? 0 : size - 1] >> 7;
    uint64_t word = negative ? UINT64_MAX : 0;
    for (unsigned i = 0; i < size; i++)
        word = word << 8 | bytes[stored->big_endian ? i : size - 1 - i];
    if (stored->kind != 'f' && stored->kind != 'c')
        return negative ? (double)(int64_t)word : (double)word;
    const union {
        uint64_t word;
        double value;
    } wide = {word};
    const union {
        uint32_t word;
        float value;
    } narrow = {(uint32_t)word};
    return size == sizeof wide     ? wide.value
           : size == sizeof narrow ? narrow.value
                                   : from_half(word);
}

/* Where an item of a file in Fortran's order belongs. */
static size_t place_in_c_order(const bt_matrix *matrix, size_t item)
{
    size_t place = 0;
    for (unsigned axis = 0; axis < matrix->axes; item /= matrix->shape[axis++])
        place = place * matrix->shape[axis] + item % matrix->shape[axis];
    return place;
}

/* The buffer grows as the items come, so a false shape in a small file costs no memory. */
static uint8_t *read_items(FILE *file, const bt_array_entry *entry, bt_error *error)
{
    const size_t size = entry->stored.item_bytes;
    BT_SCOPED uint8_t *items = NULL;
    for (size_t held = 0; held < entry->count;) {
        const size_t room = BT_MIN(entry->count, 2 * held + 4096);
        uint8_t *more = bt_resize(items, room, size, error);
        if (!more)
            return NULL;
        items = more;
        held += fread(items + held * size, size, room - held, file);
        if (held < room)
            return bt_no_object(
                bt_refuse(error, "it ends after %zu of its %zu numbers", held, entry->count));
    }
    /* A checksum is tested at the end. */
    if (getc(file) == EOF && ferror(file))
        return bt_no_object(bt_refuse(error, "it is damaged"));
    return bt_keep(&items);
}

static bt_matrix *read_entry(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error)
{
    if (!bt_matrix_check_count(entry->count, error))
        return NULL;
    BT_SCOPED_FILE FILE *file = bt_arrays_stream(arrays, entry, error);
    BT_SCOPED uint8_t *items = file ? read_items(file, entry, error) : NULL;
    BT_SCOPED bt_matrix *matrix = items ? bt_matrix_create(entry->count, error) : NULL;
    const bt_npy_header *stored = &entry->stored;
    if (!matrix || (stored->kind == 'c' &&
                    !(matrix->imaginary = bt_part(matrix, entry->count, sizeof(double), error))))
        return NULL;
    for (; matrix->axes < stored->axes; matrix->axes++)
        matrix->shape[matrix->axes] = stored->shape[matrix->axes];
    const unsigned part = stored->item_bytes / (matrix->imaginary ? 2 : 1);
    for (size_t item = 0; item < entry->count; item++) {
        const size_t place = stored->fortran_order ? place_in_c_order(matrix, item) : item;
        const uint8_t *bytes = items + item * stored->item_bytes;
        matrix->values[place] = decode(stored, part, bytes);
        if (matrix->imaginary)
            matrix->imaginary[place] = decode(stored, part, bytes + part);
    }
    return bt_keep(&matrix);
}

bt_matrix *bt_arrays_read(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error)
{
    bt_matrix *matrix = read_entry(arrays, entry, error);
    return matrix || !*entry->name ? matrix : bt_no_object(bt_locate(error, "%s", entry->name));
}

bt_matrix *bt_arrays_fetch(bt_arrays *arrays, const char *name, bt_error *error)
{
    const bt_array_entry *entry = bt_arrays_find(arrays, name);
    if (entry)
        return bt_arrays_read(arrays, entry, error);
    return bt_no_object(bt_refuse(error, "it has no array of numbers named %s, only %s", name,
                                  bt_arrays_names(arrays).text));
}
