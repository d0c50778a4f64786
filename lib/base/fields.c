#include "base/fields.h"

#include "base/table.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LINE_BYTES = 1 << 16, MAX_LINES = 5000000 };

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
static char take_character(bt_cursor *from)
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

bool bt_take_field(bt_cursor *from, bt_field *taken)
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
        if (length < BT_FIELD_BYTES - 1 && (length > 0 || character != ' '))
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

bool bt_is_comment(const char *text)
{
    if (text[0] != '#' || strcmp(text, "#N/A") == 0)
        return false;
    return !isupper((unsigned char)text[1]) || strchr(text, ' ') || !strpbrk(text, "!?");
}

bool bt_groups_thousands(const char *text, char mark)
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

double bt_field_number(const char *text)
{
    const bool several_marks = strpbrk(text, ".,") && strpbrk(strpbrk(text, ".,") + 1, ".,");
    char dropped = '\0';
    for (const char *mark = "., '"; *mark; mark++)
        if ((several_marks || !strchr(".,", *mark)) && bt_groups_thousands(text, *mark))
            dropped = *mark;
    bt_field plain = {""};
    for (size_t length = 0; *text; text++)
        if (*text != dropped)
            plain.text[length++] = *text == ',' ? '.' : *text;
    char *end = NULL;
    const double value = bt_parse_decimal(plain.text, &end);
    return end == plain.text || *end || strpbrk(plain.text, "xX") ? NAN : value;
}

bool bt_check_lines(const char *text, bt_error *error)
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
