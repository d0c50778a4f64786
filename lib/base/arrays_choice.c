#include "base/arrays_choice.h"

#include <string.h>
#include <strings.h>

static bool same_word(const char *name, const char *word)
{
    for (;; name++, word++) {
        name += strspn(name, "_- ");
        word += strspn(word, "_");
        if (!*name || !*word || *word == ' ')
            return !*name && (!*word || *word == ' ');
        if (strncasecmp(name, word, 1) != 0)
            return false;
    }
}

bool bt_array_is_named(const bt_array_entry *entry, const char *names)
{
    const char *dot = strrchr(entry->name, '.');
    for (; *names; names += strcspn(names, " "), names += strspn(names, " "))
        if (same_word(dot ? dot + 1 : entry->name, names))
            return true;
    return false;
}

const bt_array_entry *bt_arrays_named(const bt_arrays *arrays, const char *names)
{
    for (size_t i = 0; i < bt_arrays_count(arrays); i++)
        if (bt_array_is_named(bt_arrays_entry(arrays, i), names))
            return bt_arrays_entry(arrays, i);
    return NULL;
}

static const char real_names[] = "re real i i_data";

const bt_array_entry *bt_arrays_other_part(const bt_arrays *arrays, const bt_array_entry *real)
{
    const bt_array_entry *other = bt_arrays_named(arrays, "im imag q q_data");
    if (!real || !other || real != bt_arrays_named(arrays, real_names))
        return NULL;
    const bt_npy_header *a = &real->stored, *b = &other->stored;
    const bool alike = a->kind != 'c' && a->kind == b->kind && a->item_bytes == b->item_bytes &&
                       a->big_endian == b->big_endian && a->fortran_order == b->fortran_order &&
                       memcmp(a->shape, b->shape, sizeof a->shape) == 0;
    return alike ? other : NULL;
}

const bt_array_entry *bt_arrays_choose(const bt_arrays *arrays, const char *names, bt_error *error)
{
    const bt_array_entry *real = bt_arrays_named(arrays, real_names);
    const bt_array_entry *imaginary = bt_arrays_other_part(arrays, real);
    const bt_array_entry *large = bt_arrays_entry(arrays, 0), *named = NULL;
    size_t large_count = 0, named_count = 0;
    for (size_t i = 0; i < bt_arrays_count(arrays); i++) {
        const bt_array_entry *entry = bt_arrays_entry(arrays, i);
        if (entry->count < 2 || entry == imaginary)
            continue;
        large = entry, large_count++;
        if (bt_array_is_named(entry, names) || (imaginary && entry == real))
            named = entry, named_count++;
    }
    if (large_count == 1 || bt_arrays_count(arrays) == 1)
        return large;
    if (named_count == 1)
        return named;
    return bt_no_object(bt_refuse(error,
                                  "it holds %s; save the one that is meant alone, or as %.*s",
                                  bt_arrays_names(arrays).text, (int)strcspn(names, " "), names));
}

bt_matrix *bt_arrays_read_joined(bt_arrays *arrays, const bt_array_entry *entry, bt_error *error)
{
    BT_SCOPED bt_matrix *matrix = bt_arrays_read(arrays, entry, error);
    const bt_array_entry *other = matrix ? bt_arrays_other_part(arrays, entry) : NULL;
    bt_matrix *imaginary = other ? bt_adopt(matrix, bt_arrays_read(arrays, other, error)) : NULL;
    if (imaginary)
        matrix->imaginary = imaginary->values;
    return bt_keep(&matrix);
}
