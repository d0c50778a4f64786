/* One link of a NIST Q-D trace as ns-3 reads it. A step is a line with the number of rays and,
 * unless that is 0, seven lines of so many values. */
#include "base/table.h"
#include "channel/qd.h"

#include <stdlib.h>
#include <string.h>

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

/* A number alone could also be a title above a table, but then no number would follow it. */
static bool recognises(const char *text)
{
    cursor from = {text, 1};
    skip_empty_lines(&from);
    const bool counts = is_count(from.at);
    next_line(&from);
    return counts && strchr("0123456789.", *from.at);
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

static bool read_step(bt_scene *scene, cursor *from, size_t step, bt_error *error)
{
    const size_t first_line = from->line;
    if (!is_count(from->at))
        return bt_refuse(error, "line %zu: step %zu should begin with its number of rays",
                         first_line, step);
    const size_t rays = strtoul(from->at, NULL, 10);
    next_line(from);
    if (rays == 0)
        return bt_qd_add_ray(scene, 0, step, NULL, error);
    cursor lines[BT_QD_VALUES];
    for (size_t i = 0; i < BT_QD_VALUES; i++) {
        lines[i] = *from;
        next_line(from);
    }
    for (size_t ray = 0; ray < rays; ray++) {
        double values[BT_QD_VALUES];
        for (size_t i = 0; i < BT_QD_VALUES; i++)
            if (!take_value(&lines[i], bt_qd_names[i], ray, rays, &values[i], error))
                return false;
        if (!bt_qd_add_ray(scene, 0, step, values, error))
            return bt_locate(error, "the step at line %zu: ray %zu", first_line, ray);
    }
    return true;
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    scene->users = 1;
    cursor from = {text, 1};
    skip_empty_lines(&from);
    for (size_t step = 0; *from.at; step++)
        if (!read_step(scene, &from, step, error))
            return false;
    return true;
}

const bt_scene_format bt_qd_text_format = {recognises, fill};
