/* The fields of a text table, one at a time. */
#ifndef BT_TEXT_FIELDS_H
#define BT_TEXT_FIELDS_H

#include "base/base.h"

enum { BT_FIELD_BYTES = 64 };

typedef struct {
    const char *at;
    size_t line;
    char separator;
} bt_cursor;

typedef struct {
    char text[BT_FIELD_BYTES]; /* trimmed, and cut to fit */
} bt_field;

/* Refuses a text with too many lines, or too long a one. */
bool bt_check_lines(const char *text, bt_error *error);

/* Returns whether the row has another field. */
bool bt_take_field(bt_cursor *from, bt_field *taken);

/* A spreadsheet's failed formula, such as #N/A or #REF!, is no comment: its row must not vanish. */
bool bt_is_comment(const char *text);

/* Whether the marks could be those between thousands, as in 1,234 or 1.234.567,8. */
bool bt_groups_thousands(const char *text, char mark);

/* NAN if it is not a number. */
double bt_field_number(const char *text);

#endif
