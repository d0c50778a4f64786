#include "capture/json_walk.h"

#include <ctype.h>

bool bt_json_take(FILE *file, int wanted)
{
    int next = 0;
    /* Above 127 here, it can only be a byte-order mark. */
    while (next = getc_unlocked(file), isspace(next) || next > 127)
        continue;
    if (next != wanted)
        ungetc(next, file);
    return next == wanted;
}

static bool take_rest_of_string(FILE *file, char *text, size_t capacity)
{
    size_t length = 0;
    int next = 0;
    while ((next = getc_unlocked(file)) != '"' && next != EOF) {
        if (next == '\\')
            next = getc_unlocked(file);
        if (length + 1 < capacity)
            text[length++] = (char)next;
    }
    if (capacity > 0)
        text[length] = '\0';
    return next == '"';
}

bool bt_json_take_key(FILE *file, char *key, size_t capacity)
{
    return bt_json_take(file, '"') && take_rest_of_string(file, key, capacity) &&
           bt_json_take(file, ':');
}

bool bt_json_skip(FILE *file)
{
    size_t depth = 0;
    for (int next; (next = getc_unlocked(file)) != EOF;) {
        const bool closes = next == '}' || next == ']';
        if (depth == 0 && (closes || next == ','))
            return ungetc(next, file) != EOF;
        if (next == '"')
            take_rest_of_string(file, NULL, 0);
        depth += next == '{' || next == '[';
        depth -= closes;
    }
    return false;
}

json_t *bt_json_load_next(FILE *file, json_error_t *fault)
{
    return json_loadf(file, JSON_DISABLE_EOF_CHECK, fault);
}
