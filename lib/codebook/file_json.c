#include "base/relaxed_json.h"
#include "base/vector.h"
#include "codebook/files.h"

enum { FORMAT_VERSION = 1 };

static const json_t *either_key(const json_t *object, const char *key, const char *other)
{
    const json_t *value = json_object_get(object, key);
    return value ? value : json_object_get(object, other);
}

static bool from_parts(const json_t *re, const json_t *im, bt_complex *value)
{
    *value = CMPLXF(json_number_value(re), json_number_value(im));
    return json_is_number(re) && json_is_number(im);
}

/* A bare number is not taken: a lone codeword of pairs would pass for many of two elements. */
static bool read_element(const json_t *element, bt_complex *value)
{
    if (json_is_string(element)) {
        const char *end = bt_parse_complex(json_string_value(element), value);
        return end && !*end;
    }
    if (json_is_object(element))
        return from_parts(either_key(element, "re", "real"), either_key(element, "im", "imag"),
                          value);
    return json_array_size(element) == 2 &&
           from_parts(json_array_get(element, 0), json_array_get(element, 1), value);
}

static bool read_rows(const json_t *rows, bt_codewords *codewords, bt_error *error)
{
    if (!json_is_array(json_array_get(rows, 0)))
        return bt_refuse(error,
                         "\"codewords\" must be a list of codewords, each a list of [re, im]");
    if (!bt_codewords_init(codewords, json_array_size(rows),
                           json_array_size(json_array_get(rows, 0)), error))
        return false;
    for (size_t row = 0; row < codewords->count; row++) {
        const json_t *elements = json_array_get(rows, row);
        if (json_array_size(elements) != codewords->antennas)
            return bt_refuse(error, "codeword %zu has %zu elements, but codeword 0 has %zu", row,
                             json_array_size(elements), codewords->antennas);
        for (size_t n = 0; n < codewords->antennas; n++)
            if (!read_element(json_array_get(elements, n), bt_codewords_row(codewords, row) + n))
                return bt_refuse(
                    error, "codeword %zu, element %zu is not a pair of numbers [re, im]", row, n);
    }
    return true;
}

static bool read_document(const json_t *document, bt_codewords *codewords, bt_error *error)
{
    if (json_is_array(document))
        return read_rows(document, codewords, error);
    const json_t *version = json_object_get(document, "version");
    if (version && json_number_value(version) != FORMAT_VERSION)
        return bt_refuse(error,
                         "\"version\" is not the number %d, the only one that this release reads",
                         FORMAT_VERSION);
    return read_rows(json_object_get(document, "codewords"), codewords, error);
}

bool bt_codewords_parse_json(const char *text, bt_codewords *codewords, bt_error *error)
{
    json_auto_t *document = bt_json_parse(text, JSON_DECODE_INT_AS_REAL, error);
    return document && read_document(document, codewords, error);
}

/* Not through Jansson, whose tree for the largest hierarchy takes hundreds of megabytes. */
void bt_codewords_print_json(FILE *file, const bt_codewords *codewords)
{
    fputc('[', file);
    for (size_t row = 0; row < codewords->count; row++) {
        const bt_complex *codeword = bt_codewords_row(codewords, row);
        fputs(row ? ", [" : "[", file);
        for (size_t n = 0; n < codewords->antennas; n++)
            fprintf(file, "%s[%.9g, %.9g]", n ? ", " : "", crealf(codeword[n]),
                    cimagf(codeword[n]));
        fputc(']', file);
    }
    fputc(']', file);
}

void bt_codewords_write_json(FILE *file, const void *codewords)
{
    fprintf(file, "{\"version\": %d, \"codewords\": ", FORMAT_VERSION);
    bt_codewords_print_json(file, codewords);
    fputs("}\n", file);
}
