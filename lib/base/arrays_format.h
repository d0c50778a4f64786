/* What each kind of file gives to arrays.c. */
#ifndef BT_BASE_ARRAYS_FORMAT_H
#define BT_BASE_ARRAYS_FORMAT_H

#include "base/arrays.h"

typedef struct {
    bool (*recognises)(const uint8_t *head, size_t size);
    bool (*list)(bt_arrays *arrays, bt_error *error);
    FILE *(*stream)(bt_arrays *arrays, size_t index, bt_error *error);
} bt_arrays_format;

struct bt_arrays {
    const bt_arrays_format *format;
    void *state; /* the format's */
    size_t count;
    bt_array_entry *entries;
    char path[];
};

extern const bt_arrays_format bt_npy_arrays, bt_npz_arrays, bt_matlab_arrays;

bool bt_arrays_add(bt_arrays *arrays, const char *name, const bt_npy_header *stored,
                   bt_error *error);

#endif
