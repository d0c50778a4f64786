/* Tables of numbers under a header row, as people and spreadsheets save them.
 *
 * Commas, semicolons, tabs, bars or spaces may separate the fields, which may be quoted. Columns
 * are found by name, in any order and letter case: "Gain (dB)" is gain_db. Other columns, whatever
 * stands above the header, empty rows and rows that begin with # are passed over. */
#ifndef BT_TABLE_H
#define BT_TABLE_H

#include "base/base.h"

enum { BT_MAX_COLUMNS = 16 };

typedef struct {
    const char *name;
    double low; /* the values allowed; an infinite limit lets "inf" in */
    double high;
    bool whole;
    bool optional; /* the column may be absent, and then holds zeros */
    bool gaps;     /* a field may be empty, NaN or NA, and then holds NAN */
    bool exact;    /* a column of a similar name is not taken for a slip */
} bt_column;

typedef struct {
    size_t rows; /* at least 1 */
    size_t columns;
    double *values; /* [rows][columns], the columns in the order asked for */
    size_t *lines;  /* [rows]: where each stands in the text, from 1 */
    size_t header_line;
    bool present[BT_MAX_COLUMNS];
} bt_table;

/* `text` is as bt_text_read gives it. A refusal names the line. */
bt_table *bt_table_parse(const char *text, const bt_column *columns, size_t count, bt_error *error);

static inline const double *bt_table_row(const bt_table *table, size_t row)
{
    return table->values + row * table->columns;
}

/* strtod, with a decimal point whatever the program's locale. */
double bt_parse_decimal(const char *text, char **end);

#endif
