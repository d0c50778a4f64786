/* From a testbed's settings to its JSON, by the table of keys. */
#include "config/keys.h"

static json_t *write_grid(const bt_element_grid *grid)
{
    json_t *rows = json_array();
    for (size_t row = 0; row < grid->rows; row++) {
        json_t *numbers = grid->rows > 1 ? json_array() : rows;
        for (size_t column = 0; column < grid->columns; column++)
            json_array_append_new(numbers,
                                  json_integer(grid->numbers[row * grid->columns + column]));
        if (numbers != rows)
            json_array_append_new(rows, numbers);
    }
    return rows;
}

static json_t *write_value(const key *entry, const void *field)
{
    switch (entry->kind) {
    case COUNT:
        return json_integer(*(const unsigned *)field);
    case NUMBER:
        return json_real(*(const double *)field);
    case SWITCH:
        return json_boolean(*(const unsigned *)field);
    case CHOICE:
        return json_string(entry->choices(*(const unsigned *)field));
    case PINS: {
        const bt_pin_map *pins = field;
        json_t *list = json_array();
        for (size_t line = 0; line < pins->count; line++)
            json_array_append_new(list, json_integer(pins->bits[line]));
        return list;
    }
    case GRID:
    case LIST:
        return write_grid(field);
    default:
        return json_string_nocheck(field); /* see bt_json_check_names */
    }
}

static int write_section(json_t *root, const section *part, const bt_settings *settings)
{
    json_auto_t *object = part == bt_key_sections ? json_incref(root) : json_object();
    int failed = 0;
    for (const key *entry = part->keys; entry->name; entry++) {
        const char *field = (const char *)settings + part->offset + entry->offset;
        failed |= json_object_set_new(object, entry->name, write_value(entry, field));
    }
    return part == bt_key_sections ? failed : failed | json_object_set(root, part->name, object);
}

json_t *bt_settings_to_json(const bt_settings *settings, bool unused)
{
    json_auto_t *root = json_pack("{s:i}", "version", settings->version);
    int failed = 0;
    for (const section *part = bt_key_sections; part < bt_key_sections_end; part++)
        if (unused || !bt_key_section_is_unused(part, settings))
            failed |= write_section(root, part, settings);
    for (unsigned index = 2; index < bt_equipment_count(settings); index++) {
        const bt_section_name name = bt_equipment_name(settings, index);
        const section part = bt_own_key_section(name.text, index);
        if (bt_equipment_is_used(settings, index))
            failed |= write_section(root, &part, settings);
    }
    return failed ? NULL : json_incref(root);
}
