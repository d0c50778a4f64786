/* A table with one path a row, its angles measured from each array's broadside. */
#include "base/table.h"
#include "channel/source.h"

#include <ctype.h>
#include <string.h>

enum {
    USER,
    GAIN_DB,
    PHASE_DEG,
    AOD_DEG,
    AOA_DEG,
    DELAY_NS,
    TIME_S,
    AOD_EL_DEG, /* from here on, each column of departure has that of arrival after it */
    AOA_EL_DEG,
    AOD_ELEVATION_DEG,
    AOA_ELEVATION_DEG,
    EOD_DEG,
    EOA_DEG,
    ZOD_DEG,
    ZOA_DEG,
    COLUMNS
};

enum { DEPARTURE, ARRIVAL };

static const bt_column columns[COLUMNS] = {
    [USER] = {"user", 0, 1e6, .whole = true, .gaps = true},
    [GAIN_DB] = {"gain_db", -INFINITY, 300, .gaps = true},
    [PHASE_DEG] = {"phase_deg", -1e12, 1e12, .gaps = true},
    [AOD_DEG] = {"aod_deg", -360, 360, .gaps = true},
    [AOA_DEG] = {"aoa_deg", -360, 360, .gaps = true},
    [DELAY_NS] = {"delay_ns", BT_LEAST_DELAY_NS, 1e9, .optional = true, .gaps = true},
    [TIME_S] = {"time_s", -1e12, 1e12, .optional = true, .gaps = true},
    [AOD_EL_DEG] = {"aod_el_deg", -90, 90, .optional = true, .gaps = true},
    [AOA_EL_DEG] = {"aoa_el_deg", -90, 90, .optional = true, .gaps = true},
    [AOD_ELEVATION_DEG] = {"aod_elevation_deg", -90, 90, .optional = true, .gaps = true,
                           .exact = true},
    [AOA_ELEVATION_DEG] = {"aoa_elevation_deg", -90, 90, .optional = true, .gaps = true,
                           .exact = true},
    [EOD_DEG] = {"eod_deg", -90, 90, .optional = true, .gaps = true, .exact = true},
    [EOA_DEG] = {"eoa_deg", -90, 90, .optional = true, .gaps = true, .exact = true},
    [ZOD_DEG] = {"zod_deg", 0, 180, .optional = true, .gaps = true, .exact = true},
    [ZOA_DEG] = {"zoa_deg", 0, 180, .optional = true, .gaps = true, .exact = true},
};

/* COLUMNS or more if the table has none. */
static size_t elevation_column(const bt_table *table, size_t end)
{
    size_t column = AOD_EL_DEG + end;
    while (column < COLUMNS && !table->present[column])
        column += 2;
    return column;
}

static bt_bearing bearing_of_row(const bt_table *table, const double *row, size_t end)
{
    const size_t column = elevation_column(table, end);
    const double zenith = column >= COLUMNS   ? 90
                          : column >= ZOD_DEG ? row[column]
                                              : 90 - row[column];
    return bt_bearing_from_degrees(zenith, row[AOD_DEG + end]);
}

/* Whether a line holds these letters in a run, whatever their case and the marks between them. */
static bool spells(const char *line, const char *letters)
{
    size_t matched = 0;
    for (; *line && *line != '\n' && letters[matched]; line++) {
        const int letter = tolower((unsigned char)*line);
        if (!strchr("_- (", letter))
            matched = letter == letters[matched] ? matched + 1 : letter == letters[0];
    }
    return !letters[matched];
}

static bool hints_at_elevations(const char *header, size_t end)
{
    static const char *const hints[][5] = {{"aodel", "aodzen", "zod", "aodtheta", "dodtheta"},
                                           {"aoael", "aoazen", "zoa", "aoatheta", "doatheta"}};
    for (size_t i = 0; i < BT_COUNT(hints[end]); i++)
        if (spells(header, hints[end][i]))
            return true;
    return false;
}

static bool refuse_elevations(const bt_table *table, size_t end, bt_error *error)
{
    return bt_refuse(error,
                     "line %zu: a column seems to hold elevations; name it %s for degrees from the "
                     "horizon, or %s for degrees from the zenith",
                     table->header_line, columns[AOD_EL_DEG + end].name,
                     columns[ZOD_DEG + end].name);
}

/* A name such as aod_el gives no unit, and some tracers mean the zenith angle by it. */
static bool check_elevations(const bt_table *table, const char *text, bt_error *error)
{
    for (size_t line = 1; line < table->header_line; line++)
        text = strchr(text, '\n') + 1;
    bool found = false;
    for (size_t end = DEPARTURE; end <= ARRIVAL; end++) {
        if (elevation_column(table, end) < COLUMNS)
            found = true;
        else if (hints_at_elevations(text, end))
            return refuse_elevations(table, end, error);
    }
    return found || !(spells(text, "elevation") || spells(text, "zenith")) ||
           refuse_elevations(table, DEPARTURE, error);
}

/* Exports from arrays of one size fill the rows that a user does not need with NaN. */
static bool is_padding(const double *row)
{
    return (isnan(row[GAIN_DB]) || isinf(row[GAIN_DB])) && isnan(row[AOD_DEG]) &&
           isnan(row[AOA_DEG]);
}

static bool add_row(bt_scene *scene, const bt_table *table, const double *row, bt_error *error)
{
    if (is_padding(row))
        return isnan(row[USER]) || isnan(row[TIME_S]) ||
               bt_scene_add_silence(scene, (unsigned)row[USER], row[TIME_S], error);
    for (size_t column = 0; column < COLUMNS; column++)
        if (isnan(row[column]))
            return bt_refuse(error, "%s is empty or not a number, in a row that holds a path",
                             columns[column].name);
    const bt_ray ray = {.user = (unsigned)row[USER],
                        .time_s = row[TIME_S],
                        .gain = pow(10, row[GAIN_DB] / 20) * cexp(I * row[PHASE_DEG] * M_PI / 180),
                        .delay_s = fmax(row[DELAY_NS], 0) * 1e-9,
                        .departure = bearing_of_row(table, row, DEPARTURE),
                        .arrival = bearing_of_row(table, row, ARRIVAL)};
    return bt_scene_add_ray(scene, ray, error);
}

/* A gap is more often a table that counts from 1 than a user who is meant to be blocked. */
static bool count_users(bt_scene *scene, const bt_table *table, bt_error *error)
{
    bool listed[BEAMTRAIN_MAX_USERS + 1] = {false};
    for (size_t i = 0; i < table->rows; i++)
        if (bt_table_row(table, i)[USER] < BEAMTRAIN_MAX_USERS)
            listed[(size_t)bt_table_row(table, i)[USER]] = true;
    while (listed[scene->users])
        scene->users++;
    for (size_t i = 0; scene->users < BEAMTRAIN_MAX_USERS && i < table->rows; i++)
        if (bt_table_row(table, i)[USER] > scene->users)
            return bt_refuse(error,
                             "line %zu: user %.0f is listed, but not user %u; users count from 0, "
                             "and a blocked one has a row with gain_db -inf",
                             table->lines[i], bt_table_row(table, i)[USER], scene->users);
    return true;
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    if (!*text)
        return bt_refuse(error, "the file is empty");
    BT_SCOPED bt_table *table = bt_table_parse(text, columns, COLUMNS, error);
    if (!table || !check_elevations(table, text, error))
        return false;
    scene->options.bs_heading_deg = scene->options.ue_heading_deg = 0;
    for (size_t row = 0; row < table->rows; row++)
        if (!add_row(scene, table, bt_table_row(table, row), error))
            return bt_locate(error, "line %zu", table->lines[row]);
    if (scene->n_rays == 0)
        return bt_refuse(error, "no row holds a path");
    return count_users(scene, table, error);
}

const bt_scene_format bt_csv_format = {.fill = fill};
