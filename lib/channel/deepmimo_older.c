/* Scenarios of DeepMIMO 2 and 3, which are MATLAB files, one set for each base station. */
#include "channel/array_formats.h"

#include <fnmatch.h>
#include <limits.h>
#include <string.h>

static const char *const names[BT_RAY_VALUES] = {"ToA",     "power",     "phase",  "DoD_theta",
                                                 "DoD_phi", "DoA_theta", "DoA_phi"};

static bool add_path(bt_scene *scene, unsigned user, double *values, bt_error *error)
{
    values[BT_RAY_PHASE] *= M_PI / 180;
    return bt_traced_add(scene, (bt_tracer){names, 0}, user, 0, values, error);
}

/* Version 2 has three lists, such as O1_60.1.CIR.mat. Each holds the count of receivers and then,
 * for each receiver, its number, its count of paths, and four numbers for each path. */
enum { CIR, DOD, DOA, LISTS, PATH_NUMBERS = 4 };

static bt_matrix *read_list(const char *path, size_t list, bt_error *error)
{
    static const char *const endings[LISTS] = {"CIR.mat", "DoD.mat", "DoA.mat"};
    char beside[PATH_MAX];
    snprintf(beside, sizeof beside, "%.*s%s", (int)(strlen(path) - strlen(endings[0])), path,
             endings[list]);
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(beside, error);
    bt_matrix *numbers = arrays ? bt_arrays_read(arrays, bt_arrays_entry(arrays, 0), error) : NULL;
    return numbers ? numbers : bt_no_object(bt_locate(error, "%s", basename(beside)));
}

/* `starts` gets the place of each receiver's count of paths. */
static bool walk_lists(bt_matrix *const *lists, size_t receivers, size_t *starts, bool *reached,
                       bt_error *error)
{
    const size_t length = lists[CIR]->count;
    size_t at = 1;
    for (size_t i = 0; i < receivers; i++) {
        const double paths = at + 1 < length ? lists[CIR]->values[at + 1] : NAN;
        if (!(paths >= 0 && paths == floor(paths) && at + 2 + PATH_NUMBERS * paths <= length))
            return bt_refuse(error, "the lists break off at receiver %zu of %zu", i + 1, receivers);
        if (lists[DOD]->values[at + 1] != paths || lists[DOA]->values[at + 1] != paths)
            return bt_refuse(error, "CIR, DoD and DoA differ in the paths of receiver %zu", i + 1);
        starts[i] = at + 1;
        reached[i] = paths > 0;
        at += 2 + PATH_NUMBERS * (size_t)paths;
    }
    return at == length || bt_refuse(error, "more follows the %zu receivers", receivers);
}

static bool add_listed(bt_scene *scene, bt_matrix *const *lists, unsigned user, size_t start,
                       bt_error *error)
{
    for (size_t path = 0; path < (size_t)lists[CIR]->values[start]; path++) {
        const size_t at = start + 1 + PATH_NUMBERS * path;
        double values[BT_RAY_VALUES] = {[BT_RAY_PHASE] = lists[CIR]->values[at + 1],
                                        [BT_RAY_DELAY] = lists[CIR]->values[at + 2],
                                        [BT_RAY_GAIN] = lists[CIR]->values[at + 3],
                                        [BT_RAY_AOD] = lists[DOD]->values[at + 1],
                                        [BT_RAY_ZOD] = lists[DOD]->values[at + 2],
                                        [BT_RAY_AOA] = lists[DOA]->values[at + 1],
                                        [BT_RAY_ZOA] = lists[DOA]->values[at + 2]};
        if (!add_path(scene, user, values, error))
            return bt_locate(error, "path %zu", path + 1);
    }
    return bt_scene_add_silence(scene, user, 0, error);
}

static bool fill_version_2(bt_scene *scene, const char *path, bt_error *error)
{
    BT_SCOPED bt_matrix **lists = bt_allocate(LISTS, sizeof(bt_matrix *), error);
    for (size_t list = 0; list < LISTS; list++) {
        if (!lists || !(lists[list] = bt_adopt(lists, read_list(path, list, error))))
            return false;
        if (lists[list]->count != lists[CIR]->count)
            return bt_refuse(error, "CIR, DoD and DoA differ in length");
    }
    const double count = lists[CIR]->values[0];
    if (!(count >= 1 && count == floor(count) && 2 * count < lists[CIR]->count))
        return bt_refuse(error, "CIR should begin with its count of receivers, and has %g", count);
    const size_t receivers = (size_t)count;
    BT_SCOPED bool *reached = bt_allocate(receivers, sizeof *reached, error);
    BT_SCOPED size_t *starts = reached ? bt_allocate(receivers, sizeof *starts, error) : NULL;
    size_t chosen[BEAMTRAIN_MAX_USERS];
    if (!starts || !walk_lists(lists, receivers, starts, reached, error) ||
        !bt_traced_choose(scene, reached, receivers, chosen, error))
        return false;
    for (unsigned user = 0; user < scene->users; user++)
        if (!add_listed(scene, lists, user, starts[chosen[user]], error))
            return bt_locate(error, "receiver %zu", chosen[user] + 1);
    return true;
}

static bool is_version_2(const char *path)
{
    return fnmatch("*.@(CIR|DoD|DoA).mat", path, FNM_EXTMATCH) == 0;
}

const bt_scene_format bt_deepmimo_2_format = {is_version_2, fill_version_2};

/* Version 3 has a matrix channels{receiver}.p, with a column for each path. */
static bool add_columns(bt_scene *scene, bt_arrays *arrays, const bt_array_entry *entry,
                        unsigned user, bt_error *error)
{
    static const size_t rows[BT_RAY_VALUES] = {BT_RAY_PHASE, BT_RAY_DELAY, BT_RAY_GAIN, BT_RAY_AOA,
                                               BT_RAY_ZOA,   BT_RAY_AOD,   BT_RAY_ZOD};
    if (entry->count == 0)
        return bt_scene_add_silence(scene, user, 0, error);
    BT_SCOPED bt_matrix *paths = bt_arrays_read(arrays, entry, error);
    if (!paths)
        return false;
    if (paths->axes != 2 || paths->shape[0] < BT_RAY_VALUES || paths->imaginary)
        return bt_refuse(error, "%s must be a real matrix of at least 7 rows", entry->name);
    for (size_t path = 0; path < paths->shape[1]; path++) {
        double values[BT_RAY_VALUES];
        for (size_t row = 0; row < BT_RAY_VALUES; row++)
            values[rows[row]] = paths->values[row * paths->shape[1] + path];
        if (!add_path(scene, user, values, error))
            return bt_locate(error, "%s, path %zu", entry->name, path + 1);
    }
    return true;
}

/* Of a scenario with two polarisations, the vertical one is taken. */
static bool fill_version_3(bt_scene *scene, const char *path, bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    if (!arrays)
        return bt_locate(error, "DeepMIMO 3 is read up to about 4000 receivers in a file");
    const bt_array_entry *entries[BT_MAX_ARRAYS];
    bool reached[BT_MAX_ARRAYS];
    size_t receivers = 0, chosen[BEAMTRAIN_MAX_USERS];
    for (size_t i = 0; i < bt_arrays_count(arrays); i++) {
        const bt_array_entry *entry = bt_arrays_entry(arrays, i);
        if (fnmatch("channels?(_VV){*}.p", entry->name, FNM_EXTMATCH) == 0) {
            entries[receivers] = entry;
            reached[receivers++] = entry->count > 0;
        }
    }
    if (receivers == 0)
        return bt_refuse(error, "it is named as a file of DeepMIMO 3, but has no channels{1}.p");
    if (!bt_traced_choose(scene, reached, receivers, chosen, error))
        return false;
    for (unsigned user = 0; user < scene->users; user++)
        if (!add_columns(scene, arrays, entries[chosen[user]], user, error))
            return false;
    return true;
}

static bool is_version_3(const char *path)
{
    return fnmatch("BS+([0-9])_UE_+([0-9])-+([0-9]).mat", basename(path), FNM_EXTMATCH) == 0;
}

const bt_scene_format bt_deepmimo_3_format = {is_version_3, fill_version_3};
