/* A scenario of DeepMIMO 4. Each value of the rays is an array of [receiver][path], padded with
 * NaN, in a file such as power_t001_tx000_r000.npz: the set of transmitters, the one among them,
 * and the set of receivers. A scenario that moves has a folder for each step. */
#include "channel/array_formats.h"

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define NUMBER "[0-9][0-9][0-9]*"
#define LINK "_t" NUMBER "_tx" NUMBER "_r" NUMBER ".[mn][ap][tyz]"

/* Despite their names, the two that end in _el are zenith angles. */
static const char *const names[BT_RAY_VALUES] = {"delay",  "power",  "phase", "aod_el",
                                                 "aod_az", "aoa_el", "aoa_az"};

typedef struct {
    char folder[PATH_MAX];     /* with its slash, or empty */
    char ending[NAME_MAX + 1]; /* of its files' names */
    bool one_file;             /* `ending` is then the whole name */
} link_files;

typedef struct {
    struct dirent **entries;
    int count;
} listing;

static void free_listing(const listing *list)
{
    for (int i = 0; i < list->count; i++)
        free(list->entries[i]);
    free(list->entries);
}

#define SCOPED_LISTING __attribute__((cleanup(free_listing))) listing

static int is_shown(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

/* Empty for what is no folder. scene_2 comes before scene_10. */
static listing list_folder(const char *folder)
{
    listing list = {0};
    list.count = scandir(folder, &list.entries, is_shown, versionsort);
    return list;
}

/* NULL unless the name is that of a link's file. */
static const char *ending_of(const char *name)
{
    for (; *name; name++)
        if (fnmatch(LINK, name, 0) == 0)
            return name;
    return NULL;
}

static bool is_power(const char *name)
{
    return fnmatch("power" LINK, name, 0) == 0;
}

/* Whether the receivers of a link are a set that also transmits. */
static bool reaches_base_stations(const listing *list, const char *ending)
{
    const unsigned long receivers = strtoul(strrchr(ending, 'r') + 1, NULL, 10);
    for (int i = 0; i < list->count; i++) {
        const char *name = list->entries[i]->d_name;
        if (is_power(name) && strtoul(ending_of(name) + 2, NULL, 10) == receivers)
            return true;
    }
    return false;
}

/* The first link in a folder that reaches users, or else the first of all. */
static bool find_link(const char *parent, const char *child, link_files *link)
{
    *link = (link_files){0};
    if (snprintf(link->folder, PATH_MAX, "%s/%s/", parent, child) >= PATH_MAX)
        return false;
    SCOPED_LISTING list = list_folder(link->folder);
    bool to_users = false;
    for (int i = 0; i < list.count && !to_users; i++) {
        const char *name = list.entries[i]->d_name;
        to_users = is_power(name) && !reaches_base_stations(&list, ending_of(name));
        if (to_users || (is_power(name) && !*link->ending))
            snprintf(link->ending, sizeof link->ending, "%s", ending_of(name));
    }
    return *link->ending;
}

static bool recognises(const char *path)
{
    link_files link;
    SCOPED_LISTING list = list_folder(path);
    bool found = list.count < 0 ? ending_of(basename(path)) != NULL : find_link(path, ".", &link);
    for (int i = 0; i < list.count && !found; i++)
        found = find_link(path, list.entries[i]->d_name, &link);
    return found;
}

/* A transmitter that reaches nobody has arrays with no columns. */
static bt_matrix *fetch(bt_arrays *arrays, const char *name, bt_error *error)
{
    name = bt_arrays_find(arrays, "") ? "" : name;
    const bt_array_entry *entry = bt_arrays_find(arrays, name);
    if (!entry || entry->count > 0)
        return bt_arrays_fetch(arrays, name, error);
    bt_matrix *empty = bt_allocate(1, sizeof *empty, error);
    if (empty)
        empty->axes = 2;
    return empty;
}

static bt_matrix *read_array(const link_files *link, const char *name, bt_error *error)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s%s%s", link->folder, link->one_file ? "" : name, link->ending);
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    BT_SCOPED bt_matrix *matrix = arrays ? fetch(arrays, name, error) : NULL;
    if (matrix && ((matrix->axes == 2 && !matrix->imaginary) ||
                   bt_refuse(error, "%s must be real, with the axes [receiver, path]", name)))
        return bt_keep(&matrix);
    if (!link->one_file)
        bt_error_prefix(error, "%s", basename(path));
    return NULL;
}

typedef struct {
    bt_scene *scene;
    size_t steps;
    size_t receivers; /* at this step: vehicles leave a scenario */
    size_t chosen[BEAMTRAIN_MAX_USERS];
} scenario;

static bool choose_users(scenario *read, const bt_matrix *power, bt_error *error)
{
    if (power->count == 0)
        return bt_refuse(error, "power is empty, so no receiver has a path");
    BT_SCOPED bool *reached = bt_allocate(read->receivers, sizeof *reached, error);
    for (size_t i = 0; reached && i < power->count; i++)
        reached[i / power->shape[1]] |= power->values[i] > -INFINITY;
    return reached && bt_traced_choose(read->scene, reached, read->receivers, read->chosen, error);
}

typedef double ray_values[BT_RAY_VALUES];

/* The arrays are large, so only the users' rows are kept: rays is [user][path]. */
static bool gather(const scenario *read, const bt_matrix *array, size_t value, size_t paths,
                   ray_values *rays, bt_error *error)
{
    if (array->shape[0] != read->receivers || array->shape[1] != paths)
        return bt_refuse(error, "%s is %zu by %zu, and should be %zu receivers by %zu paths",
                         names[value], array->shape[0], array->shape[1], read->receivers, paths);
    const double scale = value == BT_RAY_PHASE ? M_PI / 180 : 1;
    for (size_t i = 0; i < read->scene->users * paths; i++) {
        const size_t row = read->chosen[i / paths];
        rays[i][value] =
            row < read->receivers ? scale * array->values[row * paths + i % paths] : NAN;
    }
    return true;
}

static bool read_step(scenario *read, const link_files *link, bt_error *error)
{
    BT_SCOPED bt_matrix *power = read_array(link, names[BT_RAY_GAIN], error);
    read->receivers = power ? power->shape[0] : 0;
    if (!power || (read->steps == 0 && !choose_users(read, power, error)))
        return false;
    const size_t paths = power->shape[1];
    if (paths > BT_MAX_USER_PATHS)
        return bt_refuse(error, "power has %zu paths for each receiver, and the limit is %d", paths,
                         BT_MAX_USER_PATHS);
    BT_SCOPED ray_values *rays = bt_allocate(read->scene->users * paths, sizeof *rays, error);
    if (!rays)
        return false;
    for (size_t value = 0; value < BT_RAY_VALUES; value++) {
        BT_SCOPED bt_matrix *other =
            value == BT_RAY_GAIN ? NULL : read_array(link, names[value], error);
        const bt_matrix *array = value == BT_RAY_GAIN ? power : other;
        if (!array || !gather(read, array, value, paths, rays, error))
            return false;
    }
    for (size_t i = 0; i < read->scene->users * paths; i++)
        if (!bt_traced_add(read->scene, (bt_tracer){names}, i / paths, read->steps, rays[i], error))
            return bt_locate(error, "receiver %zu, path %zu", read->chosen[i / paths], i % paths);
    for (unsigned user = 0; paths == 0 && user < read->scene->users; user++)
        if (!bt_traced_add(read->scene, (bt_tracer){names}, user, read->steps, NULL, error))
            return false;
    read->steps++;
    return true;
}

static link_files link_of_file(const char *path)
{
    const char *name = basename(path);
    link_files link = {.one_file = !ending_of(name)};
    snprintf(link.folder, sizeof link.folder, "%.*s", (int)(name - path), path);
    snprintf(link.ending, sizeof link.ending, "%s", link.one_file ? name : ending_of(name));
    return link;
}

bool bt_deepmimo_fill(bt_scene *scene, const char *path, bt_error *error)
{
    scenario read = {scene};
    link_files link = link_of_file(path);
    SCOPED_LISTING list = list_folder(path);
    if (list.count < 0 || find_link(path, ".", &link))
        return read_step(&read, &link, error);
    for (int i = 0; i < list.count; i++) {
        link_files step;
        if (!find_link(path, list.entries[i]->d_name, &step))
            continue;
        if (read.steps > 0) /* the same transmitter throughout */
            memcpy(step.ending, link.ending, sizeof step.ending);
        link = step;
        if (!read_step(&read, &link, error))
            return bt_locate(error, "%s", list.entries[i]->d_name);
    }
    return read.steps > 0 || bt_refuse(error, "the folder holds no scenario of DeepMIMO");
}

const bt_scene_format bt_deepmimo_format = {recognises, bt_deepmimo_fill};
