#include "base/relaxed_json.h"

#include "base/table.h"

#include <math.h>
#include <string.h>

/* 0 if none begins here, or if it is never closed. */
static size_t comment_length(const char *text)
{
    if (*text == '#' || strncmp(text, "//", 2) == 0)
        return strcspn(text, "\n");
    const char *end = strncmp(text, "/*", 2) == 0 ? strstr(text + 2, "*/") : NULL;
    return end ? (size_t)(end + 2 - text) : 0;
}

static char *closing_quote(char *text)
{
    for (text++; *text && *text != '"'; text++)
        text += *text == '\\' && text[1];
    return *text ? text : text - 1;
}

/* Blanks in place, so that lines and columns stay where they were. */
static char *relax(char *text)
{
    char *last = NULL; /* that was neither space nor comment */
    for (char *at = text; *at; at++) {
        const size_t comment = comment_length(at);
        if (comment == 0 && *at == '/')
            break; /* for the parser to report */
        for (size_t i = 0; i < comment; i++)
            at[i] = at[i] == '\n' ? '\n' : ' ';
        if (strchr(" \t\n", *at))
            continue;
        if (*at == '"')
            at = closing_quote(at);
        else if ((*at == '}' || *at == ']') && last && *last == ',')
            *last = ' ';
        last = at;
    }
    return text;
}

bool bt_json_check_size(const char *text, bt_error *error)
{
    size_t values = 0;
    for (; *text && values <= BT_MAX_JSON_VALUES; text++)
        values += *text == ',' || *text == '[' || *text == '{';
    return values <= BT_MAX_JSON_VALUES ||
           bt_refuse(error, "it has more values than the limit of %d", BT_MAX_JSON_VALUES);
}

json_t *bt_json_parse(const char *text, size_t flags, bt_error *error)
{
    if (!bt_json_check_size(text, error))
        return NULL;
    BT_SCOPED char *copy = bt_resize(NULL, strlen(text) + 1, 1, error);
    json_error_t fault = {0};
    json_t *root = copy ? json_loads(relax(memcpy(copy, text, strlen(text) + 1)),
                                     flags | JSON_REJECT_DUPLICATES, &fault)
                        : NULL;
    if (!root && *fault.text)
        bt_error_set(error, BEAMTRAIN_BAD_INPUT, "line %d, column %d: %s", fault.line, fault.column,
                     fault.text);
    else if (!root)
        bt_error_set(error, BEAMTRAIN_FAILED, "out of memory");
    return root;
}

double bt_json_number_in(const json_t *value)
{
    if (!json_is_string(value))
        return json_is_number(value) ? json_number_value(value) : NAN;
    char *end = NULL;
    const double number = bt_parse_decimal(json_string_value(value), &end);
    return end > json_string_value(value) && !end[strspn(end, " \t\r\n")] ? number : NAN;
}

bool bt_json_check_names(const json_t *json, bt_error *error) // NOLINT(misc-no-recursion)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach ((json_t *)json, key, value)
        if (!bt_json_check_names(value, error))
            return bt_locate(error, "%s", key);
    for (size_t i = 0; i < json_array_size(json); i++)
        if (!bt_json_check_names(json_array_get(json, i), error))
            return false;
    return !json_is_string(json) || bt_is_utf8(json_string_value(json)) ||
           bt_refuse(error,
                     "the name %s is not UTF-8, and so cannot be stored or passed on; rename it",
                     json_string_value(json));
}
