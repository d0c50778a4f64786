#include "base/table.h"

#include "base/fields.h"
#include "base/names.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { HEADER_WITHIN_LINES = 200 };

static const size_t absent = SIZE_MAX;

typedef struct {
    const bt_column *columns;
    size_t count;
    bt_cursor body;                /* just below the header */
    size_t line;                   /* the header's */
    size_t width;                  /* its fields */
    size_t places[BT_MAX_COLUMNS]; /* of each column among them */
    size_t found;
    const char *repeated;
    bool has_decimal_comma; /* somewhere in the body, beyond doubt */
    bool has_decimal_point;
} layout;

typedef struct {
    size_t line;
    size_t width; /* up to the last field that is not empty */
    size_t fields;
    bt_field items[BT_MAX_COLUMNS];
} row;

/* Letters and digits alone, in lower case. */
static bt_field bare_name(const char *name)
{
    bt_field bare = {""};
    for (size_t length = 0; *name && length < BT_FIELD_BYTES - 1; name++)
        if (isalnum((unsigned char)*name))
            bare.text[length++] = (char)tolower((unsigned char)*name);
    return bare;
}

static bool same_name(const char *typed, const char *known)
{
    return strcmp(bare_name(typed).text, bare_name(known).text) == 0;
}

static layout try_header(bt_cursor from, const bt_column *columns, size_t count)
{
    layout header = {.columns = columns, .count = count, .line = from.line};
    for (size_t c = 0; c < count; c++)
        header.places[c] = absent;
    if (from.separator == ' ')
        from.at += strspn(from.at, "# "); /* as NumPy writes a header */
    for (bool more = true; more; header.width++) {
        bt_field name;
        more = bt_take_field(&from, &name);
        for (size_t c = 0; c < count && *name.text; c++) {
            if (!same_name(name.text, columns[c].name))
                continue;
            if (header.places[c] != absent)
                header.repeated = columns[c].name;
            header.found += header.places[c] == absent;
            header.places[c] = header.width;
        }
    }
    header.body = from;
    return header;
}

/* The row that names the most columns. */
static layout find_header(const char *text, const bt_column *columns, size_t count)
{
    layout best = {.columns = columns, .count = count};
    for (size_t line = 1; *text && line <= HEADER_WITHIN_LINES; line++) {
        for (const char *separator = ",;\t| "; *separator; separator++) {
            const layout tried = try_header((bt_cursor){text, line, *separator}, columns, count);
            /* A title that mentions the columns gives way to the header below it. */
            if (tried.found > best.found || (tried.found == best.found && tried.width < best.width))
                best = tried;
        }
        text += strcspn(text, "\n");
        text += *text != '\0';
    }
    return best;
}

static const char *line_start(const char *text, size_t line)
{
    for (; line > 1; line--)
        text = strchr(text, '\n') + 1;
    return text;
}

/* A column in another unit, such as delay_us for delay_ns, must not be passed over in silence. */
static bool check_near_misses(const char *text, const layout *header, size_t column,
                              bt_error *error)
{
    const char *wanted = header->columns[column].name;
    bt_cursor from = {line_start(text, header->line), header->line, header->body.separator};
    for (bool more = true; more;) {
        bt_field name;
        more = bt_take_field(&from, &name);
        bool known = false;
        for (size_t c = 0; c < header->count; c++)
            known |= same_name(name.text, header->columns[c].name);
        const size_t slips = bt_name_distance(bare_name(name.text).text, bare_name(wanted).text);
        if (!known && slips <= strlen(wanted) / 4)
            return bt_refuse(error,
                             "line %zu: the column \"%s\" is not known; if it is %s, rename it",
                             header->line, name.text, wanted);
    }
    return true;
}

static bool check_header(const char *text, const layout *header, bt_error *error)
{
    char needed[200] = "";
    for (size_t c = 0; c < header->count; c++)
        if (!header->columns[c].optional)
            snprintf(needed + strlen(needed), sizeof needed - strlen(needed), "%s%s",
                     *needed ? ", " : "", header->columns[c].name);
    if (header->found == 0)
        return bt_refuse(error, "no header row names the columns %s", needed);
    if (header->repeated)
        return bt_refuse(error, "line %zu: two columns are named %s", header->line,
                         header->repeated);
    for (size_t c = 0; c < header->count; c++) {
        if (header->places[c] != absent)
            continue;
        if (!header->columns[c].exact && !check_near_misses(text, header, c, error))
            return false;
        if (!header->columns[c].optional)
            return bt_refuse(error, "line %zu: the header has no column %s; it needs %s",
                             header->line, header->columns[c].name, needed);
    }
    return true;
}

/* Returns whether the row holds data: it is not empty, a comment or the header again. */
static bool take_row(bt_cursor *from, const layout *header, row *taken)
{
    *taken = (row){.line = from->line};
    bool comment = false;
    size_t names = 0;
    size_t place = 0;
    for (bool more = true; more; place++) {
        bt_field item;
        more = bt_take_field(from, &item);
        comment |= place == 0 && bt_is_comment(item.text);
        taken->width = item.text[0] ? place + 1 : taken->width;
        for (size_t c = 0; c < header->count; c++) {
            if (header->places[c] == place) {
                taken->items[c] = item;
                names += same_name(item.text, header->columns[c].name);
            }
        }
    }
    taken->fields = place;
    return taken->width > 0 && !comment && names < header->found;
}

static bool next_row(bt_cursor *from, const layout *header, row *taken)
{
    while (*from->at)
        if (take_row(from, header, taken))
            return true;
    return false;
}

static bool is_surely_decimal(const char *text, char mark)
{
    return strchr(text, mark) && !bt_groups_thousands(text, mark);
}

/* Counts the rows, and learns how the table writes its fractions. */
static size_t survey(layout *header)
{
    size_t rows = 0;
    row taken;
    for (bt_cursor from = header->body; next_row(&from, header, &taken); rows++) {
        for (size_t c = 0; c < header->count; c++) {
            header->has_decimal_comma |= is_surely_decimal(taken.items[c].text, ',');
            header->has_decimal_point |= is_surely_decimal(taken.items[c].text, '.');
        }
    }
    return rows;
}

/* 1,234 is a fraction only among decimal commas, and 1.234 only away from them. */
static bool is_ambiguous(const char *text, const layout *header)
{
    const bool commas = header->has_decimal_comma || header->body.separator == ';';
    if (strchr(text, ',') == strrchr(text, ',') && !strchr(text, '.'))
        return bt_groups_thousands(text, ',') && (!commas || header->has_decimal_point);
    if (strchr(text, '.') == strrchr(text, '.') && !strchr(text, ','))
        return bt_groups_thousands(text, '.') && header->has_decimal_comma;
    return false;
}

static bool read_item(const char *text, const bt_column *column, const layout *header,
                      double *value, bt_error *error)
{
    if (!*text)
        return bt_refuse(error, "%s is empty", column->name);
    if (is_ambiguous(text, header))
        return bt_refuse(error,
                         "%s is \"%s\", which may be a fraction or thousands; use one decimal "
                         "mark throughout, and none between thousands",
                         column->name, text);
    *value = bt_field_number(text);
    if (isnan(*value))
        return bt_refuse(error, "%s is \"%s\", which is not a number", column->name, text);
    if (*value < column->low || *value > column->high || (column->whole && *value != floor(*value)))
        return bt_refuse(error, "%s is %s, and must be %sfrom %.10g to %.10g", column->name, text,
                         column->whole ? "a whole number " : "", column->low, column->high);
    return true;
}

/* As NumPy, MATLAB, pandas, R and spreadsheets write it. A row that is cut short has none. */
static bool is_gap(const row *taken, const layout *header, size_t column)
{
    const char *text = taken->items[column].text;
    return header->columns[column].gaps && header->places[column] < taken->fields &&
           (!*text || same_name(text, "nan") || same_name(text, "na"));
}

static bool read_row(const row *taken, const layout *header, double *values, bt_error *error)
{
    if (taken->width > header->width)
        return bt_refuse(error, "%zu fields stand under a header of %zu%s", taken->width,
                         header->width,
                         header->body.separator == ',' ? "; write fractions with a point" : "");
    for (size_t c = 0; c < header->count; c++) {
        if (is_gap(taken, header, c))
            values[c] = NAN;
        else if (header->places[c] != absent &&
                 !read_item(taken->items[c].text, &header->columns[c], header, &values[c], error))
            return false;
    }
    return true;
}

static bool read_body(layout *header, bt_table *table, bt_error *error)
{
    table->rows = survey(header);
    table->columns = header->count;
    table->header_line = header->line;
    if (table->rows == 0)
        return bt_refuse(error, "line %zu: no rows follow the header", header->line);
    table->values = bt_part(table, table->rows, table->columns * sizeof(double), error);
    table->lines = bt_part(table, table->rows, sizeof(size_t), error);
    if (!table->values || !table->lines)
        return false;
    for (size_t c = 0; c < header->count; c++)
        table->present[c] = header->places[c] != absent;
    bt_cursor from = header->body;
    row taken;
    for (size_t r = 0; next_row(&from, header, &taken); r++) {
        table->lines[r] = taken.line;
        if (!read_row(&taken, header, table->values + r * table->columns, error))
            return bt_locate(error, "line %zu", taken.line);
    }
    return true;
}

bt_table *bt_table_parse(const char *text, const bt_column *columns, size_t count, bt_error *error)
{
    BT_SCOPED bt_table *table = bt_allocate(1, sizeof *table, error);
    if (!table || !bt_check_lines(text, error))
        return NULL;
    layout header = find_header(text, columns, count);
    return check_header(text, &header, error) && read_body(&header, table, error) ? bt_keep(&table)
                                                                                  : NULL;
}
