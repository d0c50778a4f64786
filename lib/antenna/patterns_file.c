/* Reads a patterns file: a row for each port in each direction. */
#include "antenna/patterns.h"

#include "antenna/patterns_table.h"
#include "base/arrays.h"
#include "base/text.h"
#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

static const bt_column columns[COLUMNS] = {
    {"azimuth_deg", -360, 360},
    {"elevation_deg", -90, 90, .optional = true},
    {"element", 0, BEAMTRAIN_MAX_ANTENNAS, true, true},
    {"beam", 0, BEAMTRAIN_MAX_ANTENNAS - 1, true, true},
    {"gain_db", -INFINITY, 300},
    {"phase_deg", -1e6, 1e6, .optional = true},
    {"phase", -1e6, 1e6, .optional = true},
    {"phase_rad", -1e6, 1e6, .optional = true},
    {"elevation", -1e6, 1e6, .optional = true},
    {"elevation_rad", -1e6, 1e6, .optional = true},
    {"el_deg", -1e6, 1e6, .optional = true},
    {"zenith_deg", -1e6, 1e6, .optional = true},
};

static bool check_version(const char *text, bt_error *error)
{
    static const char mark[] = "beamtrain patterns, version ";
    const char *found = strstr(text, mark);
    const long version = found ? strtol(found + strlen(mark), NULL, 10) : BT_PATTERNS_VERSION;
    return version == BT_PATTERNS_VERSION ||
           bt_refuse(error, "it is of version %ld, and this release reads version %d", version,
                     BT_PATTERNS_VERSION);
}

static bool check_header(const bt_table *table, bt_error *error)
{
    for (size_t column = PHASE + 1; column < COLUMNS; column++) {
        const size_t meant = column <= PHASE + 2 ? PHASE : ELEVATION;
        if (table->present[column] && !table->present[meant])
            return bt_refuse(error, "the column %s is unclear: give %s, in degrees",
                             columns[column].name, columns[meant].name);
    }
    return table->present[ELEMENT] != table->present[BEAM] ||
           bt_refuse(error,
                     "the header needs a column named element or one named beam, and not both");
}

typedef struct {
    double low;
    double high;
    size_t high_line;
} range;

static range range_of(const bt_table *table, size_t column)
{
    range found = {INFINITY, -INFINITY, table->lines[0]};
    for (size_t row = 0; row < table->rows; row++) {
        const double value = bt_table_row(table, row)[column];
        found.low = fmin(found.low, value);
        if (value > found.high)
            found.high = value, found.high_line = table->lines[row];
    }
    return found;
}

/* A header may promise degrees or dB over numbers that plainly are not. */
static bool check_units(const bt_table *table, bt_error *error)
{
    const double turn = 2 * M_PI + 0.01;
    const range azimuth = range_of(table, AZIMUTH), phase = range_of(table, PHASE),
                gain = range_of(table, GAIN);
    if (azimuth.high > azimuth.low && azimuth.high - azimuth.low <= turn && azimuth.high <= turn &&
        azimuth.low >= -turn)
        return bt_refuse(
            error,
            "line %zu: no azimuth_deg is above this %g, so they seem to be radians; give degrees",
            azimuth.high_line, azimuth.high);
    const range elevation = range_of(table, ELEVATION);
    if (elevation.high - elevation.low > 0.3 && fmax(elevation.high, -elevation.low) <= turn / 4)
        return bt_refuse(
            error,
            "line %zu: no elevation_deg is above this %g, so they seem to be radians; give degrees",
            elevation.high_line, elevation.high);
    /* The phases of one antenna alone may truly be so small. */
    const range ports = range_of(table, table->present[BEAM] ? BEAM : ELEMENT);
    if (ports.high > ports.low && phase.high - phase.low > 1 && phase.high < 4 * turn &&
        phase.low > -4 * turn)
        return bt_refuse(
            error,
            "line %zu: no phase_deg is above this %g, so they seem to be radians; give degrees",
            phase.high_line, phase.high);
    if (gain.low >= 0 && gain.low < 0.25 * gain.high && gain.high > 0.5 && gain.high <= 1)
        return bt_refuse(
            error,
            "line %zu: every gain_db lies from 0 to this %g, so they seem to be linear; give dB",
            gain.high_line, gain.high);
    return isfinite(gain.high) ||
           bt_refuse(error, "line %zu: every gain_db is -inf", gain.high_line);
}

static bool count_ports(bt_patterns *patterns, const bt_table *table, unsigned elements,
                        bt_error *error)
{
    const range ports = range_of(table, patterns->of_beams ? BEAM : ELEMENT);
    patterns->ports = (size_t)ports.high + patterns->of_beams;
    patterns->last_line = ports.high_line;
    for (size_t row = 0; !patterns->of_beams && row < table->rows; row++)
        if (bt_table_row(table, row)[ELEMENT] == 0)
            return bt_refuse(error, "line %zu: element is 0, and elements count from 1",
                             table->lines[row]);
    if (patterns->of_beams && ports.low > 0)
        return bt_refuse(error, "line %zu: there is no beam 0, and beams count from 0",
                         table->lines[0]);
    return patterns->of_beams || patterns->ports <= elements ||
           bt_refuse(error, "line %zu: element %zu is listed, and the array has %u",
                     ports.high_line, patterns->ports, elements);
}

typedef struct {
    int64_t place; /* the same for rows in one direction, however their angles are written */
    size_t row;
} sorted_row;

static int compare_rows(const void *first, const void *second)
{
    const sorted_row *a = first, *b = second;
    return a->place != b->place ? (a->place > b->place) - (a->place < b->place)
                                : (a->row > b->row) - (a->row < b->row);
}

static bt_direction direction_of(const double *row)
{
    return bt_direction_of_degrees(row[AZIMUTH], row[ELEVATION]);
}

static size_t sort_rows(const bt_table *table, sorted_row *rows)
{
    const double steps = 1 << 16;
    for (size_t row = 0; row < table->rows; row++) {
        const bt_direction from = direction_of(bt_table_row(table, row));
        rows[row] = (sorted_row){llround((from.up + 1) * steps) << 32 |
                                     llround((from.theta + 1) * steps) << 1 | from.behind,
                                 row};
    }
    qsort(rows, table->rows, sizeof *rows, compare_rows);
    size_t points = 1;
    for (size_t row = 1; row < table->rows; row++)
        points += rows[row].place != rows[row - 1].place;
    return points;
}

/* Takes the rows of one direction. A scan that passes it again, as at a pole, keeps its first
 * visit. */
static bool take_point(bt_patterns *patterns, const bt_table *table, const sorted_row *rows,
                       size_t count, const bool *needed, double top_db, bt_error *error)
{
    const double *first = bt_table_row(table, rows[0].row);
    const bt_direction from = direction_of(first);
    memcpy(patterns->places[patterns->points],
           (float[]){(float)from.theta, (float)from.up, (float)bt_direction_ahead(from)},
           sizeof *patterns->places);
    bt_complex *values = patterns->values + patterns->points++ * patterns->ports;
    bool listed[BEAMTRAIN_MAX_ANTENNAS] = {false};
    while (count-- > 0) {
        const double *row = bt_table_row(table, rows[count].row);
        const size_t port = (size_t)(patterns->of_beams ? row[BEAM] : row[ELEMENT] - 1);
        listed[port] = true;
        values[port] =
            (float)sqrt(bt_from_db(row[GAIN] - top_db)) * bt_phasor(row[PHASE] * M_PI / 180);
    }
    for (size_t port = 0; port < patterns->ports; port++)
        if (needed[port] && !listed[port])
            return bt_refuse(error,
                             "line %zu: %s %zu is missing at azimuth %g, elevation %g; all need "
                             "the very same angles",
                             table->lines[rows[0].row], patterns->of_beams ? "beam" : "element",
                             port + !patterns->of_beams, first[AZIMUTH], first[ELEVATION]);
    return true;
}

static bool take_points(bt_patterns *patterns, const bt_table *table, const bt_geometry *geometry,
                        unsigned elements, bt_error *error)
{
    BT_SCOPED sorted_row *rows = bt_allocate(table->rows, sizeof *rows, error);
    if (!rows)
        return false;
    const size_t points = sort_rows(table, rows);
    if (points > BT_MAX_PATTERN_DIRECTIONS)
        return bt_refuse(error, "it has %zu directions, and the limit is %d", points,
                         BT_MAX_PATTERN_DIRECTIONS);
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    bool needed[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    for (size_t port = 0; port < BEAMTRAIN_MAX_ANTENNAS; port++)
        needed[port] = patterns->of_beams || (port < elements && places[port].live);
    for (size_t port = patterns->ports; !patterns->of_beams && port < elements; port++)
        if (needed[port])
            return bt_refuse(error, "line %zu: element %zu is the highest, and the array has %u",
                             patterns->last_line, patterns->ports, elements);
    patterns->ports = patterns->of_beams ? patterns->ports : elements;
    size_t rows_needed = 0;
    for (size_t port = 0; port < patterns->ports; port++)
        rows_needed += needed[port];
    /* The first direction that lacks a row ends the reading. */
    const size_t room = BT_MIN(points, table->rows / BT_MAX(rows_needed, 1) + 1);
    patterns->places = bt_part(patterns, room, sizeof *patterns->places, error);
    patterns->values = bt_part(patterns, room * patterns->ports, sizeof(bt_complex), error);
    const double top_db = range_of(table, GAIN).high;
    bool taken = bt_is_whole(patterns);
    for (size_t start = 0, end = 0; taken && start < table->rows; start = end) {
        while (end < table->rows && rows[end].place == rows[start].place)
            end++;
        taken = take_point(patterns, table, rows + start, end - start, needed, top_db, error);
    }
    return taken;
}

static bool fill(bt_patterns *patterns, const bt_table *table, const bt_geometry *geometry,
                 unsigned elements, bt_error *error)
{
    if (!check_header(table, error))
        return bt_locate(error, "line %zu", table->header_line);
    patterns->of_beams = table->present[BEAM];
    patterns->has_phase = table->present[PHASE];
    if (!count_ports(patterns, table, elements, error) || !check_units(table, error) ||
        !take_points(patterns, table, geometry, elements, error))
        return false;
    if (patterns->points < 3)
        return bt_refuse(error,
                         "line %zu: patterns need at least 3 directions, and these have %zu; one "
                         "direction makes a calibration",
                         table->lines[table->rows - 1], patterns->points);
    const size_t values = patterns->points * patterns->ports;
    const double energy = bt_energy(patterns->values, values);
    if (!(energy > 1e-20))
        return bt_refuse(error, "line %zu: this gain_db repeats a direction, and dwarfs the rest",
                         range_of(table, GAIN).high_line);
    bt_scale(patterns->values, (float)sqrt((double)values / energy), values);
    return bt_patterns_prepare(patterns, geometry, error);
}

/* Arrays have no lines, and their rows all stand at line 0. */
static void drop_line_0(bt_error *error)
{
    static const char place[] = "line 0: ";
    if (error && strncmp(error->message, place, strlen(place)) == 0)
        memmove(error->message, error->message + strlen(place),
                sizeof error->message - strlen(place));
}

bt_patterns *bt_patterns_load(const char *path, const bt_geometry *geometry, unsigned elements,
                              bt_error *error)
{
    const bool as_arrays = bt_is_arrays_file(path);
    BT_SCOPED char *text = as_arrays ? NULL : bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    if (!as_arrays && !text)
        return NULL;
    BT_SCOPED bt_table *table = as_arrays ? bt_patterns_read_arrays(path, columns, error)
                                : check_version(text, error)
                                    ? bt_table_parse(text, columns, COLUMNS, error)
                                    : NULL;
    BT_SCOPED bt_patterns *patterns = table ? bt_allocate(1, sizeof *patterns, error) : NULL;
    if (patterns && fill(patterns, table, geometry, elements, error))
        return bt_keep(&patterns);
    drop_line_0(error);
    return bt_no_object(bt_locate(error, "%s", path));
}
