/* How many pairs of arrays take turns in the text file of a Q-D link. */
#include "base/text.h"
#include "channel/json_lines.h"
#include "channel/qd.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_APPARENT_PAIRS = 64, PLACE_VALUES = 6 };

typedef struct {
    double nodes[2]; /* the sender and the receiver */
    size_t links;
    size_t arrays[2];
} census;

static bool read_nodes(const char *name, double nodes[2])
{
    for (size_t end = 0; end < 2; end++) {
        if (strncmp(name, end ? "Rx" : "Tx", 2) != 0 || !strspn(name + 2, "0123456789"))
            return false;
        char *rest = NULL;
        nodes[end] = (double)strtoul(name + 2, &rest, 10);
        name = rest;
    }
    return strcmp(name, ".txt") == 0;
}

static bool has_number(json_t *object, const char *key, double number)
{
    const json_t *value = bt_json_lines_get(object, key);
    return json_is_number(value) && json_number_value(value) == number;
}

/* A line of qdOutput.json is one pair of arrays, and a line of PAAPosition.json is one array. */
static bool count_line(void *context, json_t *line, bt_error *error)
{
    (void)error;
    census *count = context;
    count->links +=
        has_number(line, "TX", count->nodes[0]) && has_number(line, "RX", count->nodes[1]);
    for (size_t end = 0; end < 2; end++)
        count->arrays[end] += has_number(line, "Node", count->nodes[end]);
    return true;
}

size_t bt_qd_listed_pairs(const char *path)
{
    static const char *const witnesses[] = {"qdOutput.json", "../../Visualizer/PAAPosition.json"};
    const char *name = basename(path);
    for (size_t i = 0; i < BT_COUNT(witnesses); i++) {
        census count = {0};
        char beside[PATH_MAX];
        if (!read_nodes(name, count.nodes) ||
            snprintf(beside, sizeof beside, "%.*s%s", (int)(name - path), path, witnesses[i]) >=
                PATH_MAX)
            return 0;
        bt_error ignored; /* the link can be read without them */
        BT_SCOPED char *text = bt_text_read(beside, BT_MAX_TEXT_BYTES, &ignored);
        if (!text || !bt_json_lines_visit(text, count_line, &count, &ignored))
            continue;
        const size_t pairs = BT_MAX(count.links, count.arrays[0] * count.arrays[1]);
        if (pairs > 0)
            return pairs;
    }
    return 0;
}

/* Where each end sees the other along a block's strongest ray, in seconds of flight. */
typedef struct {
    double at[PLACE_VALUES];
    double gain;
    double delay_s;
} place;

static place place_of(const bt_ray *ray)
{
    const double s = ray->delay_s;
    return (place){{s * ray->departure.x, s * ray->departure.y, s * ray->departure.z,
                    s * ray->arrival.x, s * ray->arrival.y, s * ray->arrival.z},
                   cabs(ray->gain),
                   s};
}

/* The share of moves from one block to the next that differ from the move `lag` blocks earlier, by
 * more than the rounding of a file's digits and the bends of a walk explain. */
static double share_of_new_moves(const place *places, size_t blocks, size_t lag)
{
    static const double rounding = 2e-3; /* of the distance */
    static const double bend = 0.1;      /* of the move */
    size_t differing = 0;
    for (const place *now = places + lag + 1; now < places + blocks; now++) {
        const place *then = now - lag;
        double length = 0, change = 0;
        for (size_t i = 0; i < PLACE_VALUES; i++) {
            const double move = now->at[i] - now[-1].at[i];
            length = hypot(length, move);
            change = hypot(change, move - then->at[i] + then[-1].at[i]);
        }
        differing += change > fmax(rounding * now->delay_s, bend * length);
    }
    return (double)differing / (blocks - lag - 1);
}

/* A user moves smoothly. Arrays that take turns jump, and jump alike at every step. */
bool bt_qd_apparent_pairs(const bt_scene *scene, size_t blocks, size_t *pairs, bt_error *error)
{
    BT_SCOPED place *places = bt_allocate(blocks, sizeof *places, error);
    if (!places)
        return false;
    for (const bt_ray *ray = scene->rays; ray < scene->rays + scene->n_rays; ray++) {
        place *block = &places[llround(ray->time_s / scene->options.step_s)];
        if (cabs(ray->gain) > block->gain)
            *block = place_of(ray);
    }
    *pairs = 1;
    const double jumps = blocks < 4 ? 0 : share_of_new_moves(places, blocks, 1);
    if (jumps < 0.2)
        return true;
    for (size_t lag = 2; *pairs == 1 && lag <= BT_MIN(MOST_APPARENT_PAIRS, blocks / 2); lag++)
        if (blocks % lag == 0 && share_of_new_moves(places, blocks, lag) < jumps / 6)
            *pairs = lag;
    return true;
}
