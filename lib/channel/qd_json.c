/* NIST Q-D traces as JSON lines: one object a link. Node 0 is the BS; its receivers are users. */
#include "channel/json_lines.h"
#include "channel/qd.h"

enum { MAX_NODES = 4096 };

const char *const bt_qd_names[BT_RAY_VALUES] = {"Delay", "Gain",  "Phase", "AODEL",
                                                "AODAZ", "AOAEL", "AOAAZ"};

typedef struct {
    bt_scene *scene;
    bool linked[MAX_NODES]; /* rays carry their node's number until all links are read */
} trace;

/* MATLAB writes a list of one as the bare value. */
static size_t list_size(const json_t *list)
{
    return json_is_array(list) ? json_array_size(list) : 1;
}

static const json_t *list_item(const json_t *list, size_t index)
{
    return json_is_array(list) ? json_array_get(list, index) : list;
}

/* The same item of all seven lists, which must be equally long. */
static bool take_items(const json_t *const *lists, size_t index, const json_t **items,
                       bt_error *error)
{
    for (size_t i = 0; i < BT_RAY_VALUES; i++) {
        if (list_size(lists[i]) != list_size(lists[0]))
            return bt_refuse(error, "%s has %zu entries, and %s has %zu", bt_qd_names[i],
                             list_size(lists[i]), bt_qd_names[0], list_size(lists[0]));
        items[i] = list_item(lists[i], index);
    }
    return true;
}

static bool read_step(bt_scene *scene, unsigned node, size_t step, const json_t *const *lists,
                      bt_error *error)
{
    const json_t *items[BT_RAY_VALUES];
    if (list_size(lists[0]) == 0)
        return take_items(lists, 0, items, error) &&
               bt_traced_add(scene, bt_qd_tracer(scene), node, step, NULL, error);
    for (size_t ray = 0; ray < list_size(lists[0]); ray++) {
        if (!take_items(lists, ray, items, error))
            return false;
        double values[BT_RAY_VALUES];
        for (size_t i = 0; i < BT_RAY_VALUES; i++) {
            if (!json_is_number(items[i]) && !json_is_null(items[i]))
                return bt_refuse(error, "ray %zu: %s is not a number", ray, bt_qd_names[i]);
            values[i] = json_is_null(items[i]) ? NAN : json_number_value(items[i]);
        }
        if (!bt_traced_add(scene, bt_qd_tracer(scene), node, step, values, error))
            return bt_locate(error, "ray %zu", ray);
    }
    return true;
}

static bool read_steps(bt_scene *scene, unsigned node, json_t *link, bt_error *error)
{
    const json_t *lists[BT_RAY_VALUES];
    for (size_t i = 0; i < BT_RAY_VALUES; i++) {
        lists[i] = bt_json_lines_get(link, bt_qd_names[i]);
        if (!lists[i])
            return bt_refuse(error, "the link has no %s", bt_qd_names[i]);
    }
    if (list_size(lists[0]) == 0)
        return read_step(scene, node, 0, lists, error);
    for (size_t step = 0; step < list_size(lists[0]); step++) {
        const json_t *rays[BT_RAY_VALUES];
        if (!take_items(lists, step, rays, error))
            return false;
        if (!read_step(scene, node, step, rays, error))
            return bt_locate(error, "step %zu", step);
    }
    return true;
}

static bool read_index(json_t *link, const char *key, bool optional, unsigned *index,
                       bt_error *error)
{
    const json_t *value = bt_json_lines_get(link, key);
    if (!value && !optional)
        return bt_refuse(error, "this is not a Q-D link, which has %s, nor a CDL table", key);
    const double number = json_number_value(value);
    if ((value && !json_is_number(value)) || number < 0 || number >= MAX_NODES ||
        number != floor(number))
        return bt_refuse(error, "%s must be a whole number from 0 to %d", key, MAX_NODES - 1);
    *index = (unsigned)number;
    return true;
}

static bool read_link(void *context, json_t *link, bt_error *error)
{
    trace *read = context;
    unsigned sender = 0, receiver = 0, sending_array = 0, receiving_array = 0;
    if (!read_index(link, "TX", false, &sender, error) ||
        !read_index(link, "RX", false, &receiver, error) ||
        !read_index(link, "PAA_TX", true, &sending_array, error) ||
        !read_index(link, "PAA_RX", true, &receiving_array, error))
        return false;
    if (sender != 0 || receiver == 0 || sending_array != 0 || receiving_array != 0)
        return true;
    /* The echoes of a sensing scene come in one line for each target. */
    if (read->linked[receiver] && !bt_json_lines_get(link, "target"))
        return bt_refuse(error, "the link from node 0 to node %u is given twice", receiver);
    read->linked[receiver] = true;
    return read_steps(read->scene, receiver, link, error);
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    trace read = {.scene = scene};
    if (!bt_json_lines_visit(text, read_link, &read, error))
        return false;
    unsigned user_of_node[MAX_NODES];
    for (unsigned node = 0; node < MAX_NODES; node++) {
        user_of_node[node] = scene->users;
        scene->users += read.linked[node];
    }
    for (size_t i = 0; i < scene->n_rays; i++)
        scene->rays[i].user = user_of_node[scene->rays[i].user];
    return scene->users > 0 || bt_refuse(error, "no link has TX 0, the node taken as the BS");
}

const bt_scene_format bt_qd_json_format = {bt_looks_like_json, fill};
