#include "codebook/files.h"

#include "base/npy.h"
#include "base/save.h"
#include "base/table.h"
#include "base/text.h"
#include "base/vector.h"

#include <string.h>
#include <sys/stat.h>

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

const char *bt_parse_complex(const char *text, bt_complex *value)
{
    const bool bracketed = *text == '(';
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

/* NULL for text. A pipe can be read only once, so it is taken for text. */
static FILE *open_if_npy(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    if (!file)
        return NULL;
    char start[BT_NPY_MAGIC_BYTES];
    if (bt_npy_recognises(start, fread(start, 1, sizeof start, file)) &&
        fseek(file, 0, SEEK_SET) == 0)
        return file;
    fclose(file);
    return NULL;
}

static bool parse_text(const char *text, bt_codewords *codewords, bt_error *error)
{
    const char first = text[strspn(text, " \t\n")];
    if (!first)
        return bt_refuse(error, "the file is empty");
    const bool json = first == '{' || first == '[' || strstr(text, "\"codewords\":");
    return (json ? bt_codewords_parse_json : bt_codewords_parse_csv)(text, codewords, error);
}

bool bt_codewords_load(const char *path, bt_codewords *codewords, bt_error *error)
{
    *codewords = (bt_codewords){0};
    BT_SCOPED_FILE FILE *npy = open_if_npy(path);
    BT_SCOPED char *text = npy ? NULL : bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    if (!npy && !text)
        return false;
    const bool loaded =
        npy ? bt_codewords_read_npy(npy, codewords, error) : parse_text(text, codewords, error);
    return (loaded && normalise(codewords, error)) || bt_locate(error, "%s", path);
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
