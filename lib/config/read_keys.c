/* From a testbed's JSON to its settings, by the table of keys. */
#include "config/keys.h"

#include "base/relaxed_json.h"
#include "code/code.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *dot_after(const section *part)
{
    return *part->name ? "." : "";
}

static bool read_number(const key *entry, const json_t *value, double *number, bt_error *error)
{
    const bool whole = entry->kind != NUMBER;
    *number = bt_json_number_in(value);
    if (*number == 0 && entry->may_be_zero)
        return true;
    if (*number >= entry->low && *number <= entry->high && (!whole || *number == floor(*number)))
        return true;
    char shown[40] = "this";
    const size_t length =
        json_dumpb(value, shown, sizeof shown - 1, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
    if (length < sizeof shown)
        shown[length] = '\0';
    return bt_refuse(error, "%s is not a %s from %.10g to %.10g", shown,
                     whole ? "whole number" : "number", entry->low, entry->high);
}

static bool read_pins(const key *entry, const json_t *value, bt_pin_map *pins, bt_error *error)
{
    if (!json_is_array(value) || json_array_size(value) > BT_MAX_ARRAY_PINS)
        return bt_refuse(error, "must be a list of up to %d GPIO bit numbers", BT_MAX_ARRAY_PINS);
    pins->count = json_array_size(value);
    for (size_t line = 0; line < pins->count; line++) {
        double bit = 0;
        if (!read_number(entry, json_array_get(value, line), &bit, error))
            return false;
        pins->bits[line] = (unsigned)bit;
    }
    return true;
}

static bool read_grid_row(const key *entry, const json_t *row, bt_element_grid *grid,
                          bt_error *error)
{
    if (json_array_size(row) != grid->columns)
        return bt_refuse(error, "has %zu places, and the first has %u; 0 marks an empty one",
                         json_array_size(row), grid->columns);
    for (size_t column = 0; column < grid->columns; column++) {
        const json_t *place = json_array_get(row, column);
        double number = 0;
        if (!(entry->kind == GRID && json_is_null(place)) &&
            !read_number(entry, place, &number, error))
            return false;
        grid->numbers[(size_t)grid->rows * grid->columns + column] = (uint16_t)number;
    }
    grid->rows += grid->columns > 0;
    return true;
}

static bool read_grid(const key *entry, const json_t *value, bt_element_grid *grid, bt_error *error)
{
    const bool nested = entry->kind == GRID && json_is_array(json_array_get(value, 0));
    const size_t rows = nested ? json_array_size(value) : 1;
    const size_t columns = json_array_size(nested ? json_array_get(value, 0) : value);
    if (!json_is_array(value) || rows * columns > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "must be a list of up to %d element numbers%s",
                         BEAMTRAIN_MAX_ANTENNAS,
                         entry->kind == GRID ? ", or a list of such rows" : "");
    *grid = (bt_element_grid){0, columns};
    if (!nested)
        return read_grid_row(entry, value, grid, error);
    for (size_t row = 0; row < rows; row++)
        if (!read_grid_row(entry, json_array_get(value, row), grid, error))
            return bt_locate(error, "row %zu", row + 1);
    return true;
}

static bool read_text(const key *entry, const char *text, const char *folder, char *field,
                      bt_error *error)
{
    const size_t capacity = entry->kind == WORD ? BT_WORD_BYTES : BT_PATH_BYTES;
    if ((entry->kind == TEXT || entry->low > 0) && strspn(text, " \t") == strlen(text))
        return bt_refuse(error, "must not be empty");
    char joined[2 * PATH_MAX];
    char absolute[PATH_MAX];
    if (entry->kind == PATH && *text) {
        snprintf(joined, sizeof joined, "%s/%s", *text == '/' ? "" : folder ? folder : ".", text);
        text = realpath(joined, absolute) ? absolute : joined;
    }
    if (strlen(text) >= capacity)
        return bt_refuse(error, "is longer than %zu bytes", capacity - 1);
    memcpy(field, text, strlen(text) + 1);
    return true;
}

static bool read_value(const key *entry, const json_t *value, const char *folder, void *field,
                       bt_error *error)
{
    double number = 0;
    switch (entry->kind) {
    case COUNT:
    case NUMBER:
        if (!read_number(entry, value, &number, error))
            return false;
        if (entry->kind == COUNT)
            *(unsigned *)field = (unsigned)number;
        else
            *(double *)field = number;
        return true;
    case SWITCH:
        *(unsigned *)field = json_is_true(value);
        return json_is_boolean(value) || bt_refuse(error, "must be true or false");
    case PINS:
        return read_pins(entry, value, field, error);
    case GRID:
    case LIST:
        return read_grid(entry, value, field, error);
    default:
        if (!json_is_string(value))
            return bt_refuse(error, "must be text in quotes");
        if (entry->choices == bt_scheme_name)
            return bt_code_find_scheme(json_string_value(value), false, field, error);
        if (entry->kind == CHOICE)
            return bt_name_find(entry->choices, json_string_value(value), field, error);
        return read_text(entry, json_string_value(value), folder, field, error);
    }
}

/* Looks through every section, as a key is as often misplaced as misspelt. */
static bool refuse_unknown(const section *within, const char *name, bt_error *error)
{
    char nearest[64] = "version";
    size_t least = 2 * bt_name_distance(name, nearest) + 1;
    for (const section *part = bt_key_sections; part < bt_key_sections_end; part++) {
        for (const key *entry = part->keys; entry->name; entry++) {
            char joined[sizeof nearest];
            snprintf(joined, sizeof joined, "%s%s%s", part->name, dot_after(part), entry->name);
            const size_t slips =
                BT_MIN(bt_name_distance(name, entry->name), bt_name_distance(name, joined));
            if (2 * slips + (part != within) < least) {
                least = 2 * slips + (part != within);
                memcpy(nearest, joined, sizeof nearest);
            }
        }
        if (*part->name && (within == bt_key_sections || part->in_use) &&
            2 * bt_name_distance(name, part->name) <= least) {
            least = 2 * bt_name_distance(name, part->name);
            snprintf(nearest, sizeof nearest, "%s", part->name);
        }
    }
    return bt_refuse(error, "%s%s%.60s is not a key; the nearest is %s", within->name,
                     dot_after(within), name, nearest);
}

static bool apply_key(bt_settings *settings, const section *part, const char *name,
                      const json_t *value, const char *folder, bt_error *error)
{
    const key *entry = part->keys;
    while (entry->name && strcasecmp(entry->name, name) != 0)
        entry++;
    if (!entry->name)
        return refuse_unknown(part, name, error);
    void *fields = (char *)settings + part->offset;
    if (!read_value(entry, value, folder, (char *)fields + entry->offset, error))
        return bt_locate(error, "%s%s%s", part->name, dot_after(part), entry->name);
    const bool of_equipment = part->keys == bt_equipment_keys();
    const ptrdiff_t own = of_equipment ? (bt_equipment *)fields - settings->equipment - 2 : -1;
    if (own >= 0)
        settings->own[own].keys |= (uint64_t)1 << (entry - part->keys);
    *(own >= 0       ? &settings->own[own].given
      : of_equipment ? &((bt_equipment *)fields)->given
                     : &settings->given) |= entry->given;
    return true;
}

static bool apply_section(bt_settings *settings, const section *part, json_t *value,
                          const char *folder, bt_error *error)
{
    if (!json_is_object(value))
        return bt_refuse(error, "%s must be an object in braces", part->name);
    const char *name = NULL;
    json_t *inner = NULL;
    json_object_foreach (value, name, inner)
        if (!apply_key(settings, part, name, inner, folder, error))
            return false;
    return true;
}

static bool apply_own_section(bt_settings *settings, const char *name, json_t *value,
                              const char *folder, bt_error *error)
{
    const unsigned long user = strtoul(name + 2, NULL, 10);
    if (user >= BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "%.20s is not a user; they are ue0 to ue%d", name,
                         BEAMTRAIN_MAX_USERS - 1);
    if (bt_equipment_index(settings, 1 + user) == BT_UE) {
        if (settings->n_own == BT_MAX_OWN_UES)
            return bt_refuse(error, "%.20s: at most %d users can have keys of their own", name,
                             BT_MAX_OWN_UES);
        settings->own[settings->n_own++] = (bt_own_section){user};
    }
    const section part = bt_own_key_section(name, bt_equipment_index(settings, 1 + user));
    return apply_section(settings, &part, value, folder, error);
}

static bool apply_top_key(bt_settings *settings, const char *name, json_t *value,
                          const char *folder, bt_error *error)
{
    if (strcasecmp(name, "version") == 0 || strcmp(name, "$schema") == 0)
        return true;
    for (const section *part = bt_key_sections + 1; part < bt_key_sections_end; part++)
        if (strcasecmp(part->name, name) == 0)
            return apply_section(settings, part, value, folder, error);
    if (strncasecmp(name, "ue", 2) == 0 && name[2] && !name[2 + strspn(name + 2, "0123456789")])
        return apply_own_section(settings, name, value, folder, error);
    return apply_key(settings, bt_key_sections, name, value, folder, error);
}

bool bt_settings_apply(bt_settings *settings, json_t *object, const char *folder, bt_error *error)
{
    if (!json_is_object(object))
        return bt_refuse(error, "a testbed must be a JSON object in braces");
    const char *name = NULL;
    json_t *value = NULL;
    /* First, or a newer file would be refused for one of its new keys. */
    static const key version = {"version", COUNT, LOCAL, 0, 1, BT_TESTBED_VERSION};
    json_object_foreach (object, name, value)
        if (strcasecmp(name, version.name) == 0 &&
            !read_value(&version, value, NULL, &settings->version, error))
            return bt_locate(error, "version, which this release must know");
    json_object_foreach (object, name, value)
        if (!apply_top_key(settings, name, value, folder, error))
            return false;
    bt_settings_follow_defaults(settings);
    return true;
}
