#include "channel/json_lines.h"

#include <ctype.h>
#include <string.h>

static size_t count_line_ends(const char *text, size_t length)
{
    size_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += text[i] == '\n';
    return count;
}

static bool visit_objects(const char *text, bt_json_visitor visit, void *context, bt_error *error)
{
    const char *end = text + strlen(text);
    for (size_t line = 1;;) {
        const size_t gap = strspn(text, " \t\n[],");
        line += count_line_ends(text, gap);
        text += gap;
        if (text == end)
            return true;
        json_error_t problem;
        json_auto_t *object =
            json_loadb(text, end - text, JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &problem);
        if (!object)
            return bt_refuse(error, "line %zu: %s", line + problem.line - 1, problem.text);
        if (!visit(context, object, error))
            return bt_locate(error, "line %zu", line);
        line += count_line_ends(text, problem.position);
        text += problem.position;
    }
}

/* Python writes NaN, which is not JSON. */
static char *with_nulls(const char *text, bt_error *error)
{
    char *copy = bt_allocate(strlen(text) / 3 + 1, 4, error);
    for (char *to = copy; to && *text;) {
        if (strncmp(text, "NaN", 3) == 0) {
            to = stpcpy(to, "null");
            text += 3;
        } else {
            *to++ = *text++;
        }
    }
    return copy;
}

bool bt_json_lines_visit(const char *text, bt_json_visitor visit, void *context, bt_error *error)
{
    if (!bt_json_check_size(text, error))
        return false;
    if (!strstr(text, "NaN"))
        return visit_objects(text, visit, context, error);
    BT_SCOPED char *copy = with_nulls(text, error);
    return copy && visit_objects(copy, visit, context, error);
}

static bool same_key(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "_");
        b += strspn(b, "_");
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return !*a && !*b;
    }
}

json_t *bt_json_lines_get(json_t *object, const char *key)
{
    json_t *found = json_object_get(object, key);
    for (void *at = json_object_iter(object); at && !found; at = json_object_iter_next(object, at))
        if (same_key(json_object_iter_key(at), key))
            found = json_object_iter_value(at);
    return found;
}
