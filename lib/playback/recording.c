#include "playback/recording.h"

#include "base/save.h"
#include "base/text.h"
#include "protocol/protocol.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

/* The keys of a station that name files. */
static const char *const file_keys[] = {"codebook", "calibration", "patterns", "learn"};

typedef struct {
    char *bytes;
    size_t size;
} contents;

static void write_contents(FILE *file, const void *context)
{
    const contents *copied = context;
    fwrite(copied->bytes, 1, copied->size, file);
}

static uint64_t hash_of(contents copied)
{
    uint64_t hash = 14695981039346656037U; /* FNV-1a */
    for (size_t i = 0; i < copied.size; i++)
        hash = (hash ^ (uint8_t)copied.bytes[i]) * 1099511628211U;
    return hash;
}

static bool path_beside(const char *beside, const char *name, char path[PATH_MAX])
{
    return snprintf(path, PATH_MAX, "%.*s%s", (int)(basename(beside) - beside), beside, name) <
           PATH_MAX;
}

static bool copy_file(json_t *section, const char *key, const char *beside, bt_error *error)
{
    const char *source = json_string_value(json_object_get(section, key));
    /* Another station's files need not be on this host. */
    if (!source || !*source || access(source, F_OK) != 0)
        return true;
    contents copied;
    if (!(copied.bytes = bt_file_read(source, BT_MAX_TEXT_BYTES, &copied.size, error)))
        return false;
    const char *extension = strrchr(basename(source), '.');
    char name[NAME_MAX];
    char path[PATH_MAX];
    snprintf(name, sizeof name, "%s-%016" PRIx64 "%s", key, hash_of(copied),
             extension && strlen(extension) < 8 ? extension : "");
    const bool saved = path_beside(beside, name, path)
                           ? bt_save(path, write_contents, &copied, true, error)
                           : bt_refuse(error, "the path is too long");
    bt_free(copied.bytes);
    return saved && (json_object_set_new(section, key, json_string(name)) == 0 ||
                     bt_fail(error, "out of memory"));
}

bool bt_attachments_copy(json_t *testbed, const char *beside, bt_error *error)
{
    const char *name = NULL;
    json_t *section = NULL;
    json_object_foreach (testbed, name, section)
        for (size_t i = 0; i < BT_COUNT(file_keys); i++)
            if (!copy_file(section, file_keys[i], beside, error))
                return false;
    return true;
}

json_t *bt_recorded_testbed(const bt_capture_info *info, const char *beside)
{
    json_t *testbed = json_deep_copy(json_object_get(info->metadata, "beamtrain:testbed"));
    const char *section_name = NULL;
    json_t *section = NULL;
    json_object_foreach (testbed, section_name, section) {
        for (size_t i = 0; i < BT_COUNT(file_keys); i++) {
            json_t *value = json_object_get(section, file_keys[i]);
            const char *name = json_string_value(value);
            char path[PATH_MAX];
            if (name && *name && *name != '/' && path_beside(beside, name, path))
                json_string_set_nocheck(value, path);
        }
    }
    return testbed;
}

const char *bt_recorded_station(const bt_capture_info *info)
{
    return json_string_value(json_object_get(info->metadata, "beamtrain:station"));
}

bool bt_check_recorded_protocol(const bt_capture_info *info, bt_error *error)
{
    const json_t *named = json_object_get(info->metadata, "beamtrain:protocol");
    const json_int_t version = named ? json_integer_value(named) : 1;
    for (size_t i = 0; bt_protocol_at(i); i++)
        if (bt_protocol_at(i)->version == version)
            return true;
    return bt_refuse(error, "its air protocol is version %lld, which this release does not know",
                     (long long)version);
}

bool bt_resolve_recorded_testbed(const bt_capture_info *info, const char *path, bt_testbed *testbed,
                                 bt_error *error)
{
    json_auto_t *stored = bt_recorded_testbed(info, path);
    if (!stored)
        return bt_refuse(error, "%s does not hold its testbed", path);
    bt_settings settings;
    bt_settings_defaults(&settings);
    return (bt_settings_apply(&settings, stored, NULL, error) &&
            bt_testbed_resolve(&settings, testbed, error)) ||
           bt_locate(error, "the testbed in %s", path);
}
