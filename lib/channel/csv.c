/* A table with one path a row, its angles measured from each array's broadside. */
#include "base/table.h"
#include "channel/source.h"

enum {
    USER,
    GAIN_DB,
    PHASE_DEG,
    AOD_DEG,
    AOA_DEG,
    DELAY_NS,
    TIME_S,
    AOD_EL_DEG,
    AOA_EL_DEG,
    COLUMNS
};

static const bt_column columns[COLUMNS] = {
    [USER] = {"user", 0, 1e6, .whole = true},
    [GAIN_DB] = {"gain_db", -INFINITY, 300},
    [PHASE_DEG] = {"phase_deg", -1e12, 1e12},
    [AOD_DEG] = {"aod_deg", -360, 360},
    [AOA_DEG] = {"aoa_deg", -360, 360},
    [DELAY_NS] = {"delay_ns", 0, 1e9, .optional = true},
    [TIME_S] = {"time_s", -1e12, 1e12, .optional = true},
    [AOD_EL_DEG] = {"aod_el_deg", -90, 90, .optional = true},
    [AOA_EL_DEG] = {"aoa_el_deg", -90, 90, .optional = true},
};

static bt_ray ray_of_row(const double *row)
{
    return (bt_ray){.user = (unsigned)row[USER],
                    .time_s = row[TIME_S],
                    .gain = pow(10, row[GAIN_DB] / 20) * cexp(I * row[PHASE_DEG] * M_PI / 180),
                    .delay_s = row[DELAY_NS] * 1e-9,
                    .departure = bt_bearing_from_degrees(90 - row[AOD_EL_DEG], row[AOD_DEG]),
                    .arrival = bt_bearing_from_degrees(90 - row[AOA_EL_DEG], row[AOA_DEG])};
}

/* A gap is more often a table that counts from 1 than a user who is meant to be blocked. */
static bool count_users(bt_scene *scene, const bt_table *table, bt_error *error)
{
    bool listed[BEAMTRAIN_MAX_USERS + 1] = {false};
    for (size_t i = 0; i < scene->n_rays; i++)
        if (scene->rays[i].user < BEAMTRAIN_MAX_USERS)
            listed[scene->rays[i].user] = true;
    while (listed[scene->users])
        scene->users++;
    for (size_t i = 0; scene->users < BEAMTRAIN_MAX_USERS && i < scene->n_rays; i++)
        if (scene->rays[i].user > scene->users)
            return bt_refuse(error,
                             "line %zu: user %u is listed, but not user %u; users count from 0, "
                             "and a blocked one has a row with gain_db -inf",
                             table->lines[i], scene->rays[i].user, scene->users);
    return true;
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    if (!*text)
        return bt_refuse(error, "the file is empty");
    BT_SCOPED bt_table *table = bt_table_parse(text, columns, COLUMNS, error);
    scene->options.bs_heading_deg = scene->options.ue_heading_deg = 0;
    for (size_t row = 0; table && row < table->rows; row++)
        if (!bt_scene_add_ray(scene, ray_of_row(bt_table_row(table, row)), error))
            return false;
    return table && count_users(scene, table, error);
}

const bt_scene_format bt_csv_format = {.fill = fill};
