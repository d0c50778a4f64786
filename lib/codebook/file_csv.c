/* Two layouts: an element a row under a header, or a codeword a row as complex numbers. */
#include "base/table.h"
#include "base/vector.h"
#include "codebook/files.h"

#include <float.h>
#include <string.h>

enum { CODEWORD, ELEMENT, FIRST_PART, SECOND_PART, COLUMNS };

static const struct {
    const char *names[2];
    const char *hint; /* a text with this in it probably meant to use these names */
    bool polar;
} spellings[] = {{{"re", "im"}, "", false},
                 {{"real", "imag"}, "imag", false},
                 {{"magnitude", "phase_deg"}, "phase", true}};

static void index_range(const bt_table *table, size_t column, size_t *first, size_t *count)
{
    size_t last = 0;
    *first = 1; /* MATLAB counts from there */
    for (size_t row = 0; row < table->rows; row++) {
        const size_t index = (size_t)bt_table_row(table, row)[column];
        *first = BT_MIN(*first, index);
        last = BT_MAX(last, index);
    }
    *count = last + 1 - *first;
}

static bool place_elements(const bt_table *table, bool polar, bt_codewords *codewords,
                           bt_error *error)
{
    size_t first[2];
    size_t count[2];
    index_range(table, CODEWORD, &first[CODEWORD], &count[CODEWORD]);
    index_range(table, ELEMENT, &first[ELEMENT], &count[ELEMENT]);
    if (!bt_codewords_init(codewords, count[CODEWORD], count[ELEMENT], error))
        return false;
    const size_t places = codewords->count * codewords->antennas;
    for (size_t place = 0; place < places; place++)
        codewords->values[place] = NAN;
    for (size_t row = 0; row < table->rows; row++) {
        const double *items = bt_table_row(table, row);
        bt_complex *value = bt_codewords_row(codewords, (size_t)items[CODEWORD] - first[CODEWORD]) +
                            ((size_t)items[ELEMENT] - first[ELEMENT]);
        if (!isnan(crealf(*value)))
            return bt_refuse(error, "line %zu: codeword %g, element %g is given twice",
                             table->lines[row], items[CODEWORD], items[ELEMENT]);
        *value = polar ? items[FIRST_PART] * bt_phasor(items[SECOND_PART] * M_PI / 180)
                       : CMPLXF(items[FIRST_PART], items[SECOND_PART]);
    }
    for (size_t place = 0; place < places; place++)
        if (isnan(crealf(codewords->values[place])))
            return bt_refuse(error, "no row gives codeword %zu, element %zu",
                             place / codewords->antennas + first[CODEWORD],
                             place % codewords->antennas + first[ELEMENT]);
    return true;
}

static bool parse_elements(const char *text, bt_codewords *codewords, bt_error *error)
{
    for (size_t i = 0; i < BT_COUNT(spellings); i++) {
        const bt_column columns[COLUMNS] = {
            {"codeword", 0, BT_MAX_CODEWORDS, .whole = true, .optional = true},
            {"element", 0, BEAMTRAIN_MAX_ANTENNAS, .whole = true},
            {spellings[i].names[0], spellings[i].polar ? 0 : -FLT_MAX, FLT_MAX},
            {spellings[i].names[1], -FLT_MAX, FLT_MAX}};
        BT_SCOPED bt_table *table = bt_table_parse(
            text, columns, COLUMNS, strcasestr(text, spellings[i].hint) ? error : NULL);
        if (table)
            return place_elements(table, spellings[i].polar, codewords, error);
    }
    return false;
}

typedef struct {
    size_t count;
    bt_complex values[BEAMTRAIN_MAX_ANTENNAS + 1];
    const char *stray; /* the first text that is not a number, or NULL */
    bool is_complex;
} number_row;

static const char *next_line(const char *text)
{
    text += strcspn(text, "\n");
    return text + (*text != '\0');
}

static void read_numbers(const char *text, number_row *row)
{
    static const char between[] = ",;|\t \"";
    row->count = 0;
    row->stray = NULL;
    row->is_complex = false;
    for (text += strspn(text, between); !strchr("\n#", *text); text += strspn(text, between)) {
        const char *end =
            bt_parse_complex(text, &row->values[BT_MIN(row->count, BEAMTRAIN_MAX_ANTENNAS)]);
        if (!end || !(strchr(between, *end) || *end == '\n')) {
            row->stray = text;
            return;
        }
        /* A lone i or j is more likely a column's name. A comma is that of a pair. */
        for (text++; text < end; text++)
            row->is_complex |= strchr("ijIJ,", *text) != NULL;
        row->count++;
    }
}

static bool has_complex_row(const char *text)
{
    number_row row;
    for (; *text; text = next_line(text)) {
        read_numbers(text, &row);
        if (row.is_complex && (!row.stray || row.count > 1))
            return true;
    }
    return false;
}

/* Words, or the 0,1,2,... that pandas puts over the columns. */
static bool is_heading(const number_row *row)
{
    bool counts_up = row->count > 1 && !row->is_complex && cabsf(row->values[0]) <= 1;
    for (size_t n = 1; counts_up && n < BT_MIN(row->count, BT_COUNT(row->values)); n++)
        counts_up = row->values[n] == row->values[n - 1] + 1;
    const bool wide_bracket = row->stray && strncmp(row->stray, "\uFF08", strlen("\uFF08")) == 0;
    return counts_up || (row->stray && row->count == 0 && !wide_bracket &&
                         !strpbrk((char[]){*row->stray, 0}, "(+-.0123456789"));
}

/* Sets the sizes, and stores the values if there is room for them. */
static bool scan_matrix(const char *text, bt_codewords *codewords, bt_error *error)
{
    number_row row;
    codewords->count = 0;
    for (size_t line = 1; *text; text = next_line(text), line++) {
        read_numbers(text, &row);
        if ((row.count == 0 && !row.stray) || (codewords->count == 0 && is_heading(&row)))
            continue;
        if (row.stray)
            return bt_refuse(error, "line %zu: \"%.*s\" is not a complex number such as 0.5-0.1j",
                             line, (int)BT_MIN(strcspn(row.stray, ",;\t\n"), 40), row.stray);
        if (codewords->count > 0 && row.count != codewords->antennas)
            return bt_refuse(error, "line %zu has %zu elements, but those above have %zu", line,
                             row.count, codewords->antennas);
        codewords->antennas = row.count;
        if (codewords->values)
            memcpy(bt_codewords_row(codewords, codewords->count), row.values,
                   row.count * sizeof *row.values);
        codewords->count++;
    }
    return true;
}

bool bt_codewords_parse_csv(const char *text, bt_codewords *codewords, bt_error *error)
{
    /* Real numbers with no header might be phases, pairs or weights, so the header is asked for. */
    const bool bracketed = text[strspn(text, " \n\"")] == '(' && !strcasestr(text, "element");
    if (!bracketed && !has_complex_row(text))
        return parse_elements(text, codewords, error);
    bt_codewords sizes = {0};
    return scan_matrix(text, &sizes, error) &&
           bt_codewords_init(codewords, sizes.count, sizes.antennas, error) &&
           scan_matrix(text, codewords, error);
}

void bt_codewords_write_csv(FILE *file, const void *contents)
{
    const bt_codewords *codewords = contents;
    fputs("codeword,element,re,im\n", file);
    for (size_t row = 0; row < codewords->count; row++) {
        const bt_complex *codeword = bt_codewords_row(codewords, row);
        for (size_t n = 0; n < codewords->antennas; n++)
            fprintf(file, "%zu,%zu,%.9g,%.9g\n", row, n, crealf(codeword[n]), cimagf(codeword[n]));
    }
}
