#include "codebook/files.h"

#include "base/arrays.h"
#include "base/save.h"
#include "base/table.h"
#include "base/text.h"
#include "base/vector.h"
#include "codebook/custom.h"

#include <string.h>

static bool is_imaginary_unit(char letter)
{
    return letter && strchr("ijIJ", letter);
}

/* Returns the end of one signed term, such as -2.5 or +j, or NULL. */
static const char *parse_term(const char *text, double *value, bool *imaginary)
{
    const double sign = *text == '-' ? -1 : 1;
    text += *text == '-' || *text == '+';
    text += strspn(text, " ");
    char *end = (char *)text;
    const bool has_digits = *text && strchr("0123456789.-", *text);
    *value = sign * (has_digits ? bt_parse_decimal(text, &end) : 1);
    *imaginary = is_imaginary_unit(*end);
    end += *imaginary;
    return end > text ? end : NULL;
}

/* From after the bracket of (re, im). */
static const char *parse_pair(const char *text, bt_complex *value)
{
    double parts[2];
    for (size_t i = 0; i < 2; i++) {
        bool imaginary = false;
        text = parse_term(text + strspn(text, " "), &parts[i], &imaginary);
        if (!text || imaginary || *(text += strspn(text, " ")) != ",)"[i])
            return NULL;
        text++;
    }
    *value = CMPLXF(parts[0], parts[1]);
    return text;
}

const char *bt_parse_complex(const char *text, bt_complex *value)
{
    const bool bracketed = *text == '(';
    const char *pair_end = bracketed ? parse_pair(text + 1, value) : NULL;
    if (pair_end)
        return pair_end;
    double first = 0;
    bool imaginary = false;
    const char *end = parse_term(text + bracketed, &first, &imaginary);
    if (!end)
        return NULL;
    *value = imaginary ? CMPLXF(0, first) : CMPLXF(first, 0);
    /* "1 - 2i" is one number, but "1 -2i" is two. */
    const char *sign = end + strspn(end, " ");
    if (!imaginary && (*sign == '+' || *sign == '-') && (sign == end || sign[1] == ' ')) {
        double second = 0;
        end = parse_term(sign, &second, &imaginary);
        if (!end || !imaginary)
            return NULL;
        *value = CMPLXF(first, second);
    }
    return bracketed && *end != ')' ? NULL : end + bracketed;
}

/* A codeword of unit norm keeps its bits, so that a fingerprint survives a change of format. */
static bool normalise(const bt_codewords *codewords, bt_error *error)
{
    for (size_t row = 0; row < codewords->count; row++) {
        bt_complex *codeword = bt_codewords_row(codewords, row);
        double norm = 0;
        for (size_t n = 0; n < codewords->antennas; n++) {
            norm = hypot(norm, cabs(codeword[n]));
            if (!isfinite(norm))
                return bt_refuse(error, "codeword %zu, element %zu is not a finite number", row, n);
        }
        if (norm == 0)
            return bt_refuse(error, "codeword %zu is all zeros", row);
        for (size_t n = 0; n < codewords->antennas && fabs(norm - 1) > 1e-6; n++)
            codeword[n] /= norm;
    }
    return true;
}

static bool parse_text(const char *text, bt_codewords *codewords, bt_error *error)
{
    const char first = text[strspn(text, " \t\n")];
    if (!first)
        return bt_refuse(error, "the file is empty");
    const bool json = first == '{' || first == '[' || strstr(text, "\"codewords\":");
    return (json ? bt_codewords_parse_json : bt_codewords_parse_csv)(text, codewords, error);
}

static bool read_file(const char *path, bt_codewords *codewords, bt_error *error)
{
    *codewords = (bt_codewords){0};
    if (bt_is_arrays_file(path))
        return bt_codewords_read_arrays(path, codewords, error) || bt_locate(error, "%s", path);
    BT_SCOPED char *text = bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    return text && (parse_text(text, codewords, error) || bt_locate(error, "%s", path));
}

bool bt_codewords_load(const char *path, bt_codewords *codewords, bt_error *error)
{
    return read_file(path, codewords, error) &&
           (normalise(codewords, error) || bt_locate(error, "%s", path));
}

static bool transpose(const bt_codewords *rows, bt_codewords *turned)
{
    if (!bt_codewords_init(turned, rows->antennas, rows->count, NULL))
        return false;
    for (size_t row = 0; row < rows->count; row++)
        for (size_t n = 0; n < rows->antennas; n++)
            bt_codewords_row(turned, n)[row] = bt_codewords_row(rows, row)[n];
    return true;
}

bool bt_codewords_load_for(const char *path, size_t antennas, bt_codewords *codewords,
                           bt_error *error)
{
    if (!read_file(path, codewords, error))
        return false;
    bt_codewords turned = {0};
    const bool may_turn = codewords->count == antennas && transpose(codewords, &turned) &&
                          bt_custom_check_shape(&turned, antennas, NULL) &&
                          normalise(&turned, NULL);
    const bool scaled = normalise(codewords, error);
    /* Either way round, a square has the right shape, so only its beams can tell. */
    const bool turns = may_turn && (turned.count != antennas ||
                                    (!(scaled && bt_custom_check_order(codewords, NULL)) &&
                                     bt_custom_is_plainly_in_order(&turned)));
    bt_free(turns ? codewords->values : turned.values);
    if (turns)
        *codewords = turned;
    return turns || scaled || bt_locate(error, "%s", path);
}

bool bt_codewords_save(const char *path, const bt_codewords *codewords, bool replace,
                       bt_error *error)
{
    const bt_writer write = bt_has_ending(path, ".json")  ? bt_codewords_write_json
                            : bt_has_ending(path, ".csv") ? bt_codewords_write_csv
                            : bt_has_ending(path, ".npy") ? bt_codewords_write_npy
                                                          : NULL;
    return write ? bt_save(path, write, codewords, replace, error)
                 : bt_refuse(error, "%s: the name must end in .json, .csv or .npy", path);
}
