/* Named arrays of numbers in a NumPy .npy or .npz file, or a MATLAB file of version 4 to 7.3. The
 * content tells which it is. Refusals do not name the file: that is left to the caller. */
#ifndef BT_BASE_ARRAYS_H
#define BT_BASE_ARRAYS_H

#include "base/matrix.h"

enum { BT_MAX_ARRAYS = 4096, BT_ARRAY_NAME_BYTES = 128, BT_ARRAYS_HEAD_BYTES = 128 };

typedef struct {
    /* Empty in a .npy file. MATLAB's structs and cells give names such as a.b, a(2).b and c{1}. */
    char name[BT_ARRAY_NAME_BYTES];
    bt_npy_header stored;
    size_t count; /* may be 0 */
} bt_array_entry;

typedef struct bt_arrays bt_arrays;

/* Whether a file that begins with these bytes is one. BT_ARRAYS_HEAD_BYTES are enough. */
bool bt_arrays_recognises(const void *head, size_t size);

/* The same for a path. A pipe is not one, and is left unread. */
bool bt_is_arrays_file(const char *path);

/* Lists the arrays, of which there is at least one. Text, objects and sparse matrices are passed
 * over. One thread at a time may use the result. */
bt_arrays *bt_arrays_open(const char *path, bt_error *error);

size_t bt_arrays_count(const bt_arrays *arrays);
const bt_array_entry *bt_arrays_entry(const bt_arrays *arrays, size_t index);

typedef struct {
    char text[160];
} bt_array_names;

/* Joined by commas and cut to fit, for a message. */
bt_array_names bt_arrays_names(const bt_arrays *arrays);

/* NULL if there is none. */
const bt_array_entry *bt_arrays_find(const bt_arrays *arrays, const char *name);

/* Of 1 to BT_MAX_MATRIX_VALUES numbers. The result outlives `arrays`. MATLAB stores at least two
 * axes, and drops any later ones of length 1 from the end. */
bt_matrix *bt_arrays_read(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error);

/* Finds and reads. A refusal lists the names that there are. */
bt_matrix *bt_arrays_fetch(bt_arrays *arrays, const char *name, bt_error *error);

/* The items as entry->stored describes them, with no limit on their number. Close the stream
 * before `arrays` is used again or freed. Damage ends it early, or sets ferror() at its end. */
FILE *bt_arrays_stream(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error);

#endif
