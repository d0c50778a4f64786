#include "base/matrix.h"

#include "base/fields.h"

#include <math.h>
#include <string.h>

bool bt_matrix_check_count(size_t count, bt_error *error)
{
    return (count >= 1 && count <= BT_MAX_MATRIX_VALUES) ||
           bt_refuse(error, "it holds %zu numbers, and may hold 1 to %d", count,
                     BT_MAX_MATRIX_VALUES);
}

bt_matrix *bt_matrix_create(size_t count, bt_error *error)
{
    if (!bt_matrix_check_count(count, error))
        return NULL;
    bt_matrix *matrix = bt_allocate(1, sizeof *matrix + count * sizeof(double), error);
    if (matrix)
        matrix->count = count;
    return matrix;
}

typedef struct {
    size_t line;
    size_t width; /* up to the last field that is not empty; 0 for a comment */
    size_t numbers;
    bool numbers_columns; /* its numbers rise by one from 0 or 1, as a header's may */
    size_t bad_place;     /* of the first field that is not a number */
    bt_field bad;
} row;

/* Keeps the first `room` numbers. */
static row take_row(bt_cursor *from, double *values, size_t room)
{
    row taken = {.line = from->line, .numbers_columns = true, .bad_place = SIZE_MAX};
    bool comment = false;
    double last = 0;
    size_t place = 0;
    for (bool more = true; more; place++) {
        bt_field item;
        more = bt_take_field(from, &item);
        const double value = bt_field_number(item.text);
        comment |= place == 0 && bt_is_comment(item.text);
        taken.width = *item.text ? place + 1 : taken.width;
        if (place < room)
            values[place] = value;
        if (isnan(value) && place < taken.bad_place)
            taken.bad_place = place, taken.bad = item;
        if (isnan(value))
            continue;
        taken.numbers_columns &= !strpbrk(item.text, ".,e") &&
                                 (taken.numbers ? value == last + 1 : value == 0 || value == 1);
        taken.numbers++;
        last = value;
    }
    return comment ? (row){0} : taken;
}

static row next_row(bt_cursor *from, double *values, size_t room)
{
    row taken = {0};
    while (*from->at && taken.width == 0)
        taken = take_row(from, values, room);
    return taken;
}

/* The first to be found in the last line. A comma may be a decimal mark beside the others. */
static char separator_of(const char *text)
{
    const char *end = text + strlen(text);
    while (end > text && strchr(" \t\n,;|", end[-1]))
        end--;
    const char *start = end;
    while (start > text && start[-1] != '\n')
        start--;
    for (const char *separator = ";\t|,"; *separator; separator++)
        if (memchr(start, *separator, end - start))
            return *separator;
    return ' ';
}

/* Where the first row that is mostly numbers begins, if it does not only number the columns. */
static bt_cursor find_body(const char *text)
{
    bt_cursor from = {text, 1, separator_of(text)};
    for (;;) {
        const bt_cursor start = from;
        const row taken = next_row(&from, NULL, 0);
        if (taken.width == 0 || (2 * taken.numbers > taken.width && taken.numbers > 1 &&
                                 !(taken.numbers_columns && taken.numbers > 2)))
            return start;
    }
}

static void drop_row_numbers(bt_matrix *matrix)
{
    const size_t rows = matrix->shape[0];
    const size_t width = matrix->shape[1];
    bool counts = rows > 2 && width > 2 && (matrix->values[0] == 0 || matrix->values[0] == 1);
    for (size_t r = 0; r < rows; r++)
        counts &= matrix->values[r * width] == matrix->values[0] + (double)r;
    for (size_t r = 0; counts && r < rows; r++)
        memmove(matrix->values + r * (width - 1), matrix->values + r * width + 1,
                (width - 1) * sizeof(double));
    matrix->shape[1] -= counts;
    matrix->count = rows * matrix->shape[1];
}

bt_matrix *bt_matrix_parse(const char *text, bt_error *error)
{
    if (!bt_check_lines(text, error))
        return NULL;
    const bt_cursor body = find_body(text);
    bt_cursor from = body;
    const row first = next_row(&from, NULL, 0);
    if (first.width == 0)
        return bt_no_object(bt_refuse(error, "it has no row of numbers"));
    size_t rows = 1;
    for (row taken; (taken = next_row(&from, NULL, 0)).width > 0; rows++) {
        if (taken.width != first.width)
            return bt_no_object(bt_refuse(error, "line %zu has %zu fields, and line %zu has %zu",
                                          taken.line, taken.width, first.line, first.width));
    }
    BT_SCOPED bt_matrix *matrix = bt_matrix_create(rows * first.width, error);
    if (!matrix || !(matrix->lines = bt_part(matrix, rows, sizeof(size_t), error)))
        return NULL;
    matrix->axes = 2;
    matrix->shape[0] = rows;
    matrix->shape[1] = first.width;
    from = body;
    for (size_t r = 0; r < rows; r++) {
        const row taken = next_row(&from, matrix->values + r * first.width, first.width);
        matrix->lines[r] = taken.line;
        if (taken.bad_place < first.width)
            return bt_no_object(bt_refuse(error,
                                          "line %zu: field %zu is \"%s\", which is not a number",
                                          taken.line, taken.bad_place + 1, taken.bad.text));
    }
    drop_row_numbers(matrix);
    return bt_keep(&matrix);
}
