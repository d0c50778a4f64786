/* Which of a file's arrays a user meant. */
#ifndef BT_BASE_ARRAYS_CHOICE_H
#define BT_BASE_ARRAYS_CHOICE_H

#include "base/arrays.h"

/* Whether it has one of the names, which spaces part. Letter case, underscores and the struct that
 * it is in do not matter. */
bool bt_array_is_named(const bt_array_entry *entry, const char *names);

/* The first that has, or NULL. */
const bt_array_entry *bt_arrays_named(const bt_arrays *arrays, const char *names);

/* For a real array such as `re` or `I`, the `im` or `Q` of the same shape and type, or NULL. */
const bt_array_entry *bt_arrays_other_part(const bt_arrays *arrays, const bt_array_entry *real);

/* The only array of more than one number, or else the only one with one of the names. */
const bt_array_entry *bt_arrays_choose(const bt_arrays *arrays, const char *names, bt_error *error);

/* With its other part, if that is stored apart. */
bt_matrix *bt_arrays_read_joined(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error);

#endif
