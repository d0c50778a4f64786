#include "base/npy.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The prefix is the magic, two bytes of version and, in version 1, two of length. */
enum { PREFIX_BYTES = 10, WRITTEN_BYTES = 192, LONGEST_DICTIONARY = 10000 };

static const char magic[] = "\x93NUMPY";

bool bt_npy_recognises(const void *bytes, size_t size)
{
    return size >= BT_NPY_MAGIC_BYTES && memcmp(bytes, magic, BT_NPY_MAGIC_BYTES) == 0;
}

/* The text of a key's value in the Python literal, or "". */
static const char *value_of(const char *dictionary, const char *key)
{
    const char *found = strstr(dictionary, key);
    if (!found)
        return "";
    found += strlen(key);
    found += strspn(found, "'\" ");
    return *found == ':' ? found + 1 + strspn(found + 1, " ") : "";
}

static bool is_plain_number(char kind, unsigned long item_bytes)
{
    const unsigned long part_bytes = kind == 'c' ? item_bytes / 2 : item_bytes;
    const unsigned long least = kind == 'c' ? 4 : kind == 'f' ? 2 : 1;
    return strchr("cfiub", kind) && bt_is_power_of_two(item_bytes) && part_bytes >= least &&
           part_bytes <= 8;
}

static bool parse_type(const char *text, bt_npy_header *header, bt_error *error)
{
    if (strnlen(text, 4) < 4 || !strchr("'\"", text[0]) || !strchr("<>|", text[1]))
        return bt_refuse(error, "the items are not plain numbers; save an array of complex64, or "
                                "of float32 if it is real");
    char *end = NULL;
    const unsigned long item_bytes = strtoul(text + 3, &end, 10);
    if (*end != text[0] || !is_plain_number(text[2], item_bytes))
        return bt_refuse(error,
                         "items of type %.*s cannot be read; save an array of complex64, or of "
                         "float32 if it is real",
                         (int)BT_MIN(strcspn(text + 1, "'\""), 20), text + 1);
    header->big_endian = text[1] == '>';
    header->kind = text[2];
    header->item_bytes = item_bytes;
    return true;
}

static bool parse_shape(const char *text, bt_npy_header *header, bt_error *error)
{
    if (*text++ != '(')
        return bt_refuse(error, "the header gives no shape");
    int64_t bytes = header->item_bytes;
    for (text += strspn(text, " "); isdigit((unsigned char)*text); header->axes++) {
        if (header->axes == BT_NPY_MAX_AXES)
            return bt_refuse(error, "the array has more than %d axes", BT_NPY_MAX_AXES);
        char *end = NULL;
        header->shape[header->axes] = strtoull(text, &end, 10);
        if (__builtin_mul_overflow(bytes, header->shape[header->axes], &bytes))
            return bt_refuse(error, "the header's shape is larger than any file");
        text = end + strspn(end, "L, "); /* Python 2 wrote 8L */
    }
    return *text == ')' || bt_refuse(error, "the header's shape is not a list of sizes");
}

static bool read_dictionary(FILE *file, char *dictionary, bt_error *error)
{
    unsigned char start[BT_NPY_MAGIC_BYTES + 2] = {0};
    if (!bt_npy_recognises(start, fread(start, 1, sizeof start, file)))
        return bt_refuse(error, "not a NumPy .npy file");
    const unsigned version = start[BT_NPY_MAGIC_BYTES];
    if (version < 1 || version > 3)
        return bt_refuse(error, "version %u of the .npy format is not known", version);
    unsigned char count[4] = {0};
    const bool counted = fread(count, version == 1 ? 2 : 4, 1, file) == 1;
    const size_t length = count[0] | count[1] << 8 | count[2] << 16 | (size_t)count[3] << 24;
    if (!counted || length > LONGEST_DICTIONARY || fread(dictionary, 1, length, file) != length)
        return bt_refuse(error, "the .npy header is damaged or cut short");
    dictionary[length] = '\0';
    return true;
}

bool bt_npy_read_header(FILE *file, bt_npy_header *header, bt_error *error)
{
    *header = (bt_npy_header){0};
    char dictionary[LONGEST_DICTIONARY + 1];
    if (!read_dictionary(file, dictionary, error))
        return false;
    const char *order = value_of(dictionary, "fortran_order");
    header->fortran_order = strncmp(order, "True", 4) == 0;
    if (!header->fortran_order && strncmp(order, "False", 5) != 0)
        return bt_refuse(error, "the header gives no fortran_order");
    return parse_type(value_of(dictionary, "descr"), header, error) &&
           parse_shape(value_of(dictionary, "shape"), header, error);
}

void bt_npy_write_header(FILE *file, const bt_npy_header *header)
{
    const int length = WRITTEN_BYTES - PREFIX_BYTES;
    fprintf(file, "%s%c%c%c%c", magic, 1, 0, length, 0);
    int used = fprintf(file, "{'descr': '%c%c%u', 'fortran_order': %s, 'shape': (",
                       header->big_endian ? '>' : '<', header->kind, header->item_bytes,
                       header->fortran_order ? "True" : "False");
    for (unsigned axis = 0; axis < header->axes; axis++)
        used += fprintf(file, "%" PRIu64 ",", header->shape[axis]);
    fprintf(file, "%-*s\n", length - used - 1, ")}");
}
