/* Words that users type: finding one in a list, and saying what was meant. */
#ifndef BT_NAMES_H
#define BT_NAMES_H

#include "base/base.h"

/* A list of names: the one at `index`, or NULL past the end. */
typedef const char *(*bt_name_list)(size_t index);

/* Defines one. */
#define BT_NAME_LIST(list, ...)                                                                    \
    const char *list(size_t index)                                                                 \
    {                                                                                              \
        static const char *const names[] = {__VA_ARGS__};                                          \
        return index < BT_COUNT(names) ? names[index] : NULL;                                      \
    }                                                                                              \
    const char *list(size_t index)

/* Ignores letter case. The refusal lists the choices. */
bool bt_name_find(bt_name_list list, const char *word, unsigned *index, bt_error *error);

/* The names joined by commas, cut to fit. */
void bt_name_join(bt_name_list list, char *text, size_t capacity);

/* How many typing slips separate two words, letter case aside. */
size_t bt_name_distance(const char *typed, const char *known);

#endif
