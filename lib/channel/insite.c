/* The paths file of Wireless InSite, NAME.paths.tXXX_XX.rXXX.p2m: one transmitter, and a list of
 * paths for each receiver of a set. */
#include "base/table.h"
#include "channel/traced.h"

#include <string.h>

enum { MOST_NUMBERS = 9, MOST_INTERACTIONS = 1000 };

static const char *const names[BT_RAY_VALUES] = {
    "the time of arrival", "the power",         "the phase",      "the departure theta",
    "the departure phi",   "the arrival theta", "the arrival phi"};

typedef struct {
    const char *at;
    size_t line;
} cursor;

typedef struct {
    size_t line;
    size_t count; /* 0 if there is anything but numbers, or too many */
    double numbers[MOST_NUMBERS];
} row;

static void skip_to_data(cursor *from)
{
    for (;; from->at++, from->line++) {
        from->at += strspn(from->at, " \t");
        if (*from->at == '#')
            from->at += strcspn(from->at, "\n");
        if (*from->at != '\n')
            return;
    }
}

static row take_row(cursor *from)
{
    skip_to_data(from);
    row taken = {.line = from->line};
    const char *line_end = strchrnul(from->at, '\n');
    while (from->at < line_end) {
        char *end = NULL;
        const double number = bt_parse_decimal(from->at, &end);
        if (end == from->at || end > line_end || !strchr(" \t\n", *end) ||
            taken.count == MOST_NUMBERS) {
            taken.count = 0;
            break;
        }
        taken.numbers[taken.count++] = number;
        from->at = end + strspn(end, " \t");
    }
    from->at = line_end;
    return taken;
}

static bool is_whole(double number, double most)
{
    return number >= 0 && number <= most && number == floor(number);
}

static bool refuse_row(const cursor *from, const row *taken, const char *wanted, bt_error *error)
{
    if (taken->count == 0 && !*from->at)
        return bt_refuse(error, "line %zu: the file ends without %s", taken->line, wanted);
    return bt_refuse(error, "line %zu should hold %s", taken->line, wanted);
}

static bool skip_triples(cursor *from, size_t rows, const char *wanted, bt_error *error)
{
    for (size_t i = 0; i < rows; i++) {
        const row taken = take_row(from);
        if (taken.count != 3)
            return refuse_row(from, &taken, wanted, error);
    }
    return true;
}

/* Versions before 3.3 write no phase, so there it follows from the delay. */
static bool add_path(bt_scene *scene, unsigned user, const row *path, bt_error *error)
{
    const bool has_phase = path->count == MOST_NUMBERS;
    const double *timed = path->numbers + 3 + has_phase;
    const double values[BT_RAY_VALUES] = {
        [BT_RAY_GAIN] = path->numbers[2],
        [BT_RAY_PHASE] = has_phase ? path->numbers[3] * M_PI / 180 : 0,
        [BT_RAY_DELAY] = timed[0],
        [BT_RAY_ZOA] = timed[1],
        [BT_RAY_AOA] = timed[2],
        [BT_RAY_ZOD] = timed[3],
        [BT_RAY_AOD] = timed[4]};
    const bt_tracer tracer = {names, has_phase ? 0 : scene->options.carrier_hz};
    return bt_traced_add(scene, tracer, user, 0, values, error) ||
           bt_locate(error, "line %zu", path->line);
}

/* `width` is that of the file's paths so far: one that lost a number must not pass as older. */
static bool take_path(cursor *from, size_t *width, row *path, bt_error *error)
{
    *path = take_row(from);
    if (path->count < MOST_NUMBERS - 1 || !is_whole(path->numbers[1], MOST_INTERACTIONS))
        return refuse_row(from, path,
                          "a path: its number, interactions, power, phase, time and four angles",
                          error);
    if (*width && path->count != *width)
        return bt_refuse(error, "line %zu: the path has %zu numbers, and those before it have %zu",
                         path->line, path->count, *width);
    *width = path->count;
    skip_to_data(from);
    const bool described = strncmp(from->at, "Tx", 2) == 0;
    const row description = take_row(from);
    if (!described)
        return refuse_row(from, &description, "the path's interactions, such as Tx-R-Rx", error);
    return skip_triples(from, (size_t)path->numbers[1] + 2, "the x, y and z of a point on the path",
                        error);
}

/* Leaves the cursor at the receiver's first path. */
static bool take_receiver(cursor *from, size_t *paths, bt_error *error)
{
    const row head = take_row(from);
    if (head.count != 2 || !is_whole(head.numbers[1], BT_MAX_SCENE_PATHS))
        return refuse_row(from, &head, "a receiver's number and its count of paths", error);
    *paths = (size_t)head.numbers[1];
    return skip_triples(from, *paths > 0, "the receiver's power, mean delay and delay spread",
                        error);
}

/* Without a scene, this only checks the layout. */
static bool read_receiver(cursor *from, size_t *width, bt_scene *scene, unsigned user,
                          bool *reached, bt_error *error)
{
    size_t paths = 0;
    if (!take_receiver(from, &paths, error))
        return false;
    *reached = paths > 0;
    for (size_t i = 0; i < paths; i++) {
        row path;
        if (!take_path(from, width, &path, error) ||
            (scene && !add_path(scene, user, &path, error)))
            return false;
    }
    return !scene || bt_scene_add_silence(scene, user, 0, error);
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    cursor from = {text, 1};
    const row head = take_row(&from);
    if (head.count != 1 || (!strstr(text, "Tx-") && !strstr(text, "<path number>")))
        return bt_refuse(error, "this file of Wireless InSite lists no paths; give the one with "
                                ".paths. in its name");
    if (head.numbers[0] < 1 || !is_whole(head.numbers[0], BT_MAX_RECEIVERS))
        return bt_refuse(error, "line %zu: the count of receivers is %g, and must be from 1 to %d",
                         head.line, head.numbers[0], BT_MAX_RECEIVERS);
    const size_t receivers = (size_t)head.numbers[0];
    BT_SCOPED bool *reached = bt_allocate(receivers, sizeof *reached, error);
    BT_SCOPED cursor *starts = reached ? bt_allocate(receivers, sizeof *starts, error) : NULL;
    if (!starts)
        return false;
    size_t width = 0;
    for (size_t i = 0; i < receivers; i++) {
        starts[i] = from;
        if (!read_receiver(&from, &width, NULL, 0, &reached[i], error))
            return false;
    }
    skip_to_data(&from);
    if (*from.at)
        return bt_refuse(error, "line %zu: more follows the %zu receivers that line %zu counts",
                         from.line, receivers, head.line);
    size_t chosen[BEAMTRAIN_MAX_USERS];
    if (!bt_traced_choose(scene, reached, receivers, chosen, error))
        return false;
    for (unsigned user = 0; user < scene->users; user++)
        if (!read_receiver(&starts[chosen[user]], &width, scene, user, reached, error))
            return false;
    return true;
}

/* A table converted from such a file may keep its comments, but names its columns next. */
static bool recognises(const char *text)
{
    cursor from = {text, 1};
    const row first = take_row(&from);
    return (first.count > 0 && memmem(text, from.at - text, "Receiver Set", 12)) ||
           (first.count == 1 && take_row(&from).count == 2 && strstr(from.at, "Tx-"));
}

const bt_scene_format bt_insite_format = {recognises, fill};
