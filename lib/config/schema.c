/* The table of keys as a JSON Schema. It knows each key alone; resolving compares them. */
#include "config/keys.h"

static json_t *number_schema(const key *entry)
{
    if (entry->may_be_zero)
        return json_pack("{ss sf s[{si} {sf}]}", "type", "number", "maximum", entry->high, "anyOf",
                         "const", 0, "minimum", entry->low);
    if (entry->kind == NUMBER)
        return json_pack("{ss sf sf}", "type", "number", "minimum", entry->low, "maximum",
                         entry->high);
    return json_pack("{ss sI sI}", "type", "integer", "minimum", (json_int_t)entry->low, "maximum",
                     (json_int_t)entry->high);
}

static json_t *list_of(json_t *items)
{
    return json_pack("{ss so}", "type", "array", "items", items);
}

static json_t *value_schema(const key *entry)
{
    switch (entry->kind) {
    case COUNT:
    case NUMBER:
        return number_schema(entry);
    case SWITCH:
        return json_pack("{ss}", "type", "boolean");
    case CHOICE: {
        json_t *names = json_array();
        for (size_t i = 0; entry->choices(i); i++)
            json_array_append_new(names, json_string(entry->choices(i)));
        /* A user's scheme has a name of its own. */
        return entry->choices == bt_scheme_name
                   ? json_pack("{ss so}", "type", "string", "examples", names)
                   : json_pack("{so}", "enum", names);
    }
    case TEXT:
        return json_pack("{ss si}", "type", "string", "minLength", 1);
    case WORD:
        return json_pack("{ss si si}", "type", "string", "minLength", (int)entry->low, "maxLength",
                         BT_WORD_BYTES - 1);
    case PATH:
        return json_pack("{ss}", "type", "string");
    case PINS:
    case LIST:
        return list_of(number_schema(entry));
    case GRID: {
        json_t *row =
            list_of(json_pack("{s[o{ss}]}", "anyOf", number_schema(entry), "type", "null"));
        return json_pack("{s[Oo]}", "anyOf", row, list_of(row));
    }
    }
    return NULL;
}

static json_t *section_schema(const section *part, const json_t *defaults)
{
    json_t *properties = json_object();
    int failed = 0;
    for (const key *entry = part->keys; entry->name; entry++) {
        json_t *schema = value_schema(entry);
        /* The others' defaults follow other keys. */
        if (!entry->given)
            failed |= json_object_set(schema, "default", json_object_get(defaults, entry->name));
        const char *sharing = entry->shared ? " Every station must have the same." : "";
        failed |= json_object_set_new(schema, "description",
                                      json_sprintf("%s.%s", entry->meaning, sharing));
        failed |= json_object_set_new(properties, entry->name, schema);
    }
    json_auto_t *object = json_pack("{ss sb so}", "type", "object", "additionalProperties", false,
                                    "properties", properties);
    return failed ? NULL : json_incref(object);
}

json_t *bt_settings_schema(void)
{
    bt_settings settings;
    bt_settings_defaults(&settings);
    json_auto_t *defaults = bt_settings_to_json(&settings, true);
    json_auto_t *root = json_pack("{ss ss}", "$schema", "http://json-schema.org/draft-07/schema#",
                                  "title", "gr-beamtrain testbed");
    int failed = json_object_update_new(root, section_schema(bt_key_sections, defaults));
    json_t *properties = json_object_get(root, "properties");
    failed |= json_object_update_new(
        properties, json_pack("{s{ss} s{ss si si}}", "$schema", "type", "string", "version", "type",
                              "integer", "minimum", 1, "maximum", BT_TESTBED_VERSION));
    for (const section *part = bt_key_sections + 1; part < bt_key_sections_end; part++)
        failed |= json_object_set_new(properties, part->name,
                                      section_schema(part, json_object_get(defaults, part->name)));
    failed |= json_object_set_new(root, "patternProperties",
                                  json_pack("{s{ss}}", "^ue[0-9]+$", "$ref", "#/properties/ue"));
    return failed ? NULL : json_incref(root);
}
