/* One link of a NIST Q-D trace as ns-3 reads it. A block is a line with the number of rays and,
 * unless that is 0, seven lines of so many values. A step has a block for each pair of arrays. */
#include "base/table.h"
#include "channel/qd.h"

#include <stdlib.h>
#include <string.h>

#define PAIRS_LINE "# array pairs:"

typedef struct {
    const char *at;
    size_t line;
} cursor;

static void skip_empty_lines(cursor *from)
{
    for (; *from->at && strchr(" \t\n,", *from->at); from->at++)
        from->line += *from->at == '\n';
}

static void next_line(cursor *from)
{
    from->at += strcspn(from->at, "\n");
    skip_empty_lines(from);
}

static bool at_line_end(const char *at)
{
    at += strspn(at, " \t,");
    return *at == '\n' || *at == '\0';
}

static bool is_count(const char *at)
{
    const size_t digits = strspn(at, "0123456789");
    return digits > 0 && digits < 9 && at_line_end(at + digits);
}

static bool states_pairs(const cursor *from)
{
    return strncasecmp(from->at, PAIRS_LINE, strlen(PAIRS_LINE)) == 0;
}

/* A number alone could also be a title above a table, but then no number would follow it. */
static bool recognises(const char *text)
{
    cursor from = {text, 1};
    skip_empty_lines(&from);
    if (states_pairs(&from))
        return true;
    const bool counts = is_count(from.at);
    next_line(&from);
    return counts && (strchr("0123456789.", from.at[*from.at == '-' && from.at[1] != '\0']) ||
                      strncasecmp(from.at, "nan", 3) == 0);
}

static bool take_value(cursor *from, const char *name, size_t ray, size_t rays, double *value,
                       bt_error *error)
{
    if (at_line_end(from->at))
        return bt_refuse(error, "line %zu: %s has %zu values for %zu rays", from->line, name, ray,
                         rays);
    char *end = NULL;
    *value = bt_parse_decimal(from->at, &end);
    if (end == from->at || !strchr(" \t\n,", *end))
        return bt_refuse(error, "line %zu: value %zu of %s is not a number", from->line, ray + 1,
                         name);
    from->at = end + strspn(end, " \t");
    from->at += *from->at == ',';
    if (ray + 1 == rays && !at_line_end(from->at))
        return bt_refuse(error, "line %zu: %s has more values than the %zu rays", from->line, name,
                         rays);
    return true;
}

/* Only the first block of a step is kept: that of array 0 at both ends. */
static bool read_block(bt_scene *scene, cursor *from, size_t step, bool kept, bt_error *error)
{
    const size_t first_line = from->line;
    if (!is_count(from->at))
        return bt_refuse(error, "line %zu: step %zu should begin with its number of rays",
                         first_line, step);
    const size_t rays = strtoul(from->at, NULL, 10);
    next_line(from);
    if (rays == 0)
        return !kept || bt_traced_add(scene, bt_qd_tracer(scene), 0, step, NULL, error);
    cursor lines[BT_RAY_VALUES];
    for (size_t i = 0; i < BT_RAY_VALUES; i++) {
        lines[i] = *from;
        next_line(from);
    }
    for (size_t ray = 0; ray < rays; ray++) {
        double values[BT_RAY_VALUES];
        for (size_t i = 0; i < BT_RAY_VALUES; i++)
            if (!take_value(&lines[i], bt_qd_names[i], ray, rays, &values[i], error))
                return false;
        if (kept && !bt_traced_add(scene, bt_qd_tracer(scene), 0, step, values, error))
            return bt_locate(error, "the step at line %zu: ray %zu", first_line, ray);
    }
    return true;
}

/* 0 pairs if neither the first line nor another file gives their number. */
static bool find_pairs(const bt_scene *scene, cursor *from, size_t *pairs, bt_error *error)
{
    if (!states_pairs(from)) {
        *pairs = bt_qd_listed_pairs(scene->path);
        return true;
    }
    const char *count = from->at + strlen(PAIRS_LINE);
    count += strspn(count, " \t");
    *pairs = is_count(count) ? strtoul(count, NULL, 10) : 0;
    if (*pairs == 0)
        return bt_refuse(error, "line %zu: the array pairs must be a whole number from 1",
                         from->line);
    next_line(from);
    return *from->at || bt_refuse(error, "line %zu: no step follows", from->line);
}

static bool check_one_pair(const bt_scene *scene, size_t blocks, bt_error *error)
{
    size_t pairs = 1;
    return bt_qd_apparent_pairs(scene, blocks, &pairs, error) &&
           (pairs == 1 ||
            bt_refuse(error,
                      "are its %zu blocks %zu steps of %zu pairs of arrays? If so, begin the file "
                      "with the line \"" PAIRS_LINE " %zu\", and if not, with \"" PAIRS_LINE " 1\"",
                      blocks, blocks / pairs, pairs, pairs));
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    scene->users = 1;
    cursor from = {text, 1};
    skip_empty_lines(&from);
    size_t known = 0, blocks = 0;
    if (!find_pairs(scene, &from, &known, error))
        return false;
    const size_t pairs = BT_MAX(known, 1);
    for (; *from.at; blocks++)
        if (!read_block(scene, &from, blocks / pairs, blocks % pairs == 0, error))
            return false;
    if (blocks % pairs != 0)
        return bt_refuse(error,
                         "its %zu blocks are not whole steps of %zu pairs of arrays; if that count "
                         "is wrong, give it in a first line \"" PAIRS_LINE " N\"",
                         blocks, pairs);
    return known || check_one_pair(scene, blocks, error);
}

const bt_scene_format bt_qd_text_format = {recognises, fill};
