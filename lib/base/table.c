#include "base/table.h"

#include "base/names.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIELD_BYTES = 64, HEADER_WITHIN_LINES = 200, MAX_LINE_BYTES = 1 << 16, MAX_LINES = 5000000 };

static const size_t absent = SIZE_MAX;

typedef struct {
    const char *at;
    size_t line;
    char separator;
} cursor;

typedef struct {
    char text[FIELD_BYTES]; /* trimmed, and cut to fit */
} field;

typedef struct {
    const bt_column *columns;
    size_t count;
    cursor body;                   /* just below the header */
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
    field items[BT_MAX_COLUMNS];
} row;

double bt_parse_decimal(const char *text, char **end)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const double value = strtod_l(text, end, plain);
    freelocale(plain);
    return value;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Word processors put in no-break spaces and true minus signs. */
static char take_character(cursor *from)
{
    static const struct {
        const char *typeset;
        char plain;
    } forms[] = {{"\u00A0", ' '}, {"\u202F", ' '}, {"\u200B", ' '}, {"\u2212", '-'},
                 {"\u2013", '-'}, {"\t", ' '},     {"\uFEFF", ' '}};
    for (size_t i = 0; !isalnum((unsigned char)*from->at) && i < BT_COUNT(forms); i++) {
        if (starts_with(from->at, forms[i].typeset)) {
            from->at += strlen(forms[i].typeset);
            return forms[i].plain;
        }
    }
    from->line += *from->at == '\n';
    return *from->at++;
}

/* NULL unless a quote opens here and is closed where a field may end. */
static const char *closing_quote(const char *at, char separator)
{
    if (*at != '"')
        return NULL;
    at = strchr(at + 1, '"');
    while (at && at[1] == '"')
        at = strchr(at + 2, '"');
    return at && (at[1] == separator || strchr(" \t\n", at[1])) ? at : NULL;
}

/* Returns whether the row has another field. */
static bool take_field(cursor *from, field *taken)
{
    from->at += strspn(from->at, from->separator == '\t' ? " " : " \t");
    const char *closing = closing_quote(from->at, from->separator);
    from->at += closing != NULL;
    size_t length = 0;
    bool cut = false;
    while (closing || (*from->at && *from->at != '\n' && *from->at != from->separator)) {
        if (from->at == closing) {
            from->at++;
            closing = NULL;
            continue;
        }
        const char character = take_character(from);
        if (length < FIELD_BYTES - 1 && (length > 0 || character != ' '))
            taken->text[length++] = character;
        else
            cut |= character != ' ';
    }
    if (cut)
        memset(taken->text + length - 3, '.', 3);
    while (length > 0 && taken->text[length - 1] == ' ')
        length--;
    taken->text[length] = '\0';
    const char end = *from->at;
    from->at += end != '\0';
    from->line += end == '\n';
    return end == from->separator;
}

/* Letters and digits alone, in lower case. */
static field bare_name(const char *name)
{
    field bare = {""};
    for (size_t length = 0; *name && length < FIELD_BYTES - 1; name++)
        if (isalnum((unsigned char)*name))
            bare.text[length++] = (char)tolower((unsigned char)*name);
    return bare;
}

static bool same_name(const char *typed, const char *known)
{
    return strcmp(bare_name(typed).text, bare_name(known).text) == 0;
}

static layout try_header(cursor from, const bt_column *columns, size_t count)
{
    layout header = {.columns = columns, .count = count, .line = from.line};
    for (size_t c = 0; c < count; c++)
        header.places[c] = absent;
    if (from.separator == ' ')
        from.at += strspn(from.at, "# "); /* as NumPy writes a header */
    for (bool more = true; more; header.width++) {
        field name;
        more = take_field(&from, &name);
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
            const layout tried = try_header((cursor){text, line, *separator}, columns, count);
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
    cursor from = {line_start(text, header->line), header->line, header->body.separator};
    for (bool more = true; more;) {
        field name;
        more = take_field(&from, &name);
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
        if (!check_near_misses(text, header, c, error))
            return false;
        if (!header->columns[c].optional)
            return bt_refuse(error, "line %zu: the header has no column %s; it needs %s",
                             header->line, header->columns[c].name, needed);
    }
    return true;
}

/* A spreadsheet's failed formula, such as #N/A or #REF!, is no comment: its row must not vanish. */
static bool is_comment(const char *text)
{
    if (text[0] != '#' || strcmp(text, "#N/A") == 0)
        return false;
    return !isupper((unsigned char)text[1]) || strchr(text, ' ') || !strpbrk(text, "!?");
}

/* Returns whether the row holds data: it is not empty, a comment or the header again. */
static bool take_row(cursor *from, const layout *header, row *taken)
{
    *taken = (row){.line = from->line};
    bool comment = false;
    size_t names = 0;
    size_t place = 0;
    for (bool more = true; more; place++) {
        field item;
        more = take_field(from, &item);
        comment |= place == 0 && is_comment(item.text);
        taken->width = item.text[0] ? place + 1 : taken->width;
        for (size_t c = 0; c < header->count; c++) {
            if (header->places[c] == place) {
                taken->items[c] = item;
                names += same_name(item.text, header->columns[c].name);
            }
        }
    }
    return taken->width > 0 && !comment && names < header->found;
}

static bool next_row(cursor *from, const layout *header, row *taken)
{
    while (*from->at)
        if (take_row(from, header, taken))
            return true;
    return false;
}

/* Whether the marks could be those between thousands, as in 1,234 or 1.234.567,8. */
static bool groups_thousands(const char *text, char mark)
{
    const char *digits = "0123456789";
    text += *text == '-' || *text == '+';
    const size_t leading = strspn(text, digits);
    if (leading < 1 || leading > 3 || *text == '0' || text[leading] != mark)
        return false;
    text += leading;
    while (*text == mark && strspn(text + 1, digits) == 3)
        text += 4;
    return *text == '\0' || (*text != mark && strchr(".,", *text));
}

static bool is_surely_decimal(const char *text, char mark)
{
    return strchr(text, mark) && !groups_thousands(text, mark);
}

/* Counts the rows, and learns how the table writes its fractions. */
static size_t survey(layout *header)
{
    size_t rows = 0;
    row taken;
    for (cursor from = header->body; next_row(&from, header, &taken); rows++) {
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
        return groups_thousands(text, ',') && (!commas || header->has_decimal_point);
    if (strchr(text, '.') == strrchr(text, '.') && !strchr(text, ','))
        return groups_thousands(text, '.') && header->has_decimal_comma;
    return false;
}

/* NAN if it is not a number. */
static double to_number(const char *text)
{
    const bool several_marks = strpbrk(text, ".,") && strpbrk(strpbrk(text, ".,") + 1, ".,");
    char dropped = '\0';
    for (const char *mark = "., '"; *mark; mark++)
        if ((several_marks || !strchr(".,", *mark)) && groups_thousands(text, *mark))
            dropped = *mark;
    field plain = {""};
    for (size_t length = 0; *text; text++)
        if (*text != dropped)
            plain.text[length++] = *text == ',' ? '.' : *text;
    char *end = NULL;
    const double value = bt_parse_decimal(plain.text, &end);
    return end == plain.text || *end || strpbrk(plain.text, "xX") ? NAN : value;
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
    *value = to_number(text);
    if (isnan(*value))
        return bt_refuse(error, "%s is \"%s\", which is not a number", column->name, text);
    if (*value < column->low || *value > column->high || (column->whole && *value != floor(*value)))
        return bt_refuse(error, "%s is %s, and must be %sfrom %.10g to %.10g", column->name, text,
                         column->whole ? "a whole number " : "", column->low, column->high);
    return true;
}

static bool read_row(const row *taken, const layout *header, double *values, bt_error *error)
{
    if (taken->width > header->width)
        return bt_refuse(error, "%zu fields stand under a header of %zu%s", taken->width,
                         header->width,
                         header->body.separator == ',' ? "; write fractions with a point" : "");
    for (size_t c = 0; c < header->count; c++)
        if (header->places[c] != absent &&
            !read_item(taken->items[c].text, &header->columns[c], header, &values[c], error))
            return false;
    return true;
}

static bool read_body(layout *header, bt_table *table, bt_error *error)
{
    table->rows = survey(header);
    table->columns = header->count;
    if (table->rows == 0)
        return bt_refuse(error, "line %zu: no rows follow the header", header->line);
    table->values = bt_part(table, table->rows, table->columns * sizeof(double), error);
    table->lines = bt_part(table, table->rows, sizeof(size_t), error);
    if (!table->values || !table->lines)
        return false;
    for (size_t c = 0; c < header->count; c++)
        table->present[c] = header->places[c] != absent;
    cursor from = header->body;
    row taken;
    for (size_t r = 0; next_row(&from, header, &taken); r++) {
        table->lines[r] = taken.line;
        if (!read_row(&taken, header, table->values + r * table->columns, error))
            return bt_locate(error, "line %zu", taken.line);
    }
    return true;
}

static bool check_size(const char *text, bt_error *error)
{
    for (size_t line = 1; *text; line++) {
        const size_t length = strchrnul(text, '\n') - text;
        if (length > MAX_LINE_BYTES)
            return bt_refuse(error, "line %zu is longer than the limit of %d bytes", line,
                             MAX_LINE_BYTES);
        if (line > MAX_LINES)
            return bt_refuse(error, "it has more lines than the limit of %d", MAX_LINES);
        text += length + (text[length] != '\0');
    }
    return true;
}

bt_table *bt_table_parse(const char *text, const bt_column *columns, size_t count, bt_error *error)
{
    BT_SCOPED bt_table *table = bt_allocate(1, sizeof *table, error);
    if (!table || !check_size(text, error))
        return NULL;
    layout header = find_header(text, columns, count);
    return check_header(text, &header, error) && read_body(&header, table, error) ? bt_keep(&table)
                                                                                  : NULL;
}
