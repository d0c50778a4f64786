#include "iq/json_walk.h"

#include "base/text.h"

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

typedef struct {
    FILE *file;
    size_t left;
} ration;

/* One at a time, since Jansson would not give back what it read ahead. */
static size_t give_byte(void *buffer, size_t capacity, void *context)
{
    (void)capacity;
    ration *from = context;
    const size_t given = from->left > 0 ? fread_unlocked(buffer, 1, 1, from->file) : 0;
    from->left -= given;
    return given;
}

json_t *bt_json_load_next(FILE *file, bt_error *error)
{
    ration from = {file, BT_MAX_SETTINGS_BYTES};
    json_error_t fault;
    json_t *value = json_load_callback(give_byte, &from, JSON_DISABLE_EOF_CHECK, &fault);
    if (!value && from.left == 0)
        bt_error_set(error, BEAMTRAIN_BAD_INPUT, "larger than the limit of %d MiB",
                     BT_MAX_SETTINGS_BYTES >> 20);
    else if (!value)
        bt_error_set(error, BEAMTRAIN_BAD_INPUT, "its line %d: %s", fault.line, fault.text);
    return value;
}
