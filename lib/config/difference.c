/* A frame has room for a fingerprint, and not for the keys behind it. So each key is given other
 * usual values in turn, until the fingerprints agree. About one search in fifty finds a key by
 * chance where several differ. */
#include "config/keys.h"

#include <stdio.h>

static const double usual_numbers[] = {0,   1,   2,   3,    4,    5,    6,   8,  10,
                                       12,  16,  20,  30,   32,   40,   50,  64, 100,
                                       128, 256, 512, 1024, 2048, 4096, 8192};

/* NULL past the last. */
static json_t *other_value(const key *entry, const json_t *own, size_t index)
{
    if (entry->kind == SWITCH)
        return index == 0 ? json_boolean(json_is_false(own)) : NULL;
    if (entry->kind == CHOICE)
        return json_string(entry->choices(index));
    const double number = json_number_value(own);
    const double near[] = {number + 1, number - 1, 2 * number, number / 2, 1e6, 15.36e6};
    if (!entry->shared || index >= BT_COUNT(near) + BT_COUNT(usual_numbers))
        return NULL;
    const double value =
        index < BT_COUNT(near) ? near[index] : usual_numbers[index - BT_COUNT(near)];
    return value == floor(value) ? json_integer((json_int_t)value) : json_real(value);
}

static bool gives(const bt_testbed *testbed, json_t *keys, unsigned fingerprint)
{
    bt_testbed other = *testbed;
    const bool valid = bt_settings_apply(&other.settings, keys, NULL, NULL) &&
                       bt_check_settings(&other.settings, NULL);
    json_decref(keys);
    if (valid)
        bt_derive(&other);
    return valid && other.air.fingerprint == fingerprint;
}

static bool try_key(const bt_testbed *testbed, const section *part, const key *entry,
                    const json_t *own, unsigned fingerprint, char *text, size_t capacity)
{
    json_t *value = NULL;
    for (size_t i = 0; (value = other_value(entry, own, i)); i++) {
        char shown[64] = "";
        json_dumpb(value, shown, sizeof shown - 1, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
        snprintf(text, capacity, "%s%s%s is %s there", part->name, *part->name ? "." : "",
                 entry->name, shown);
        json_t *keys = json_pack("{so}", entry->name, value);
        if (gives(testbed, *part->name ? json_pack("{so}", part->name, keys) : keys, fingerprint))
            return true;
    }
    return false;
}

bool bt_testbed_name_difference(const bt_testbed *testbed, unsigned fingerprint, char *text,
                                size_t capacity)
{
    bt_testbed as_released = *testbed;
    as_released.designer_hash = 0;
    snprintf(text, capacity, "this build designs other codewords");
    bool found = gives(&as_released, json_object(), fingerprint);
    json_auto_t *own = bt_settings_to_json(&testbed->settings, true);
    for (const section *part = bt_key_sections; !found && part < bt_key_sections_end; part++) {
        const json_t *values = *part->name ? json_object_get(own, part->name) : own;
        for (const key *entry = part->keys; !found && entry->name; entry++)
            found = try_key(testbed, part, entry, json_object_get(values, entry->name), fingerprint,
                            text, capacity);
    }
    return found;
}
