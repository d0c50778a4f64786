/* A SigMF collection, which names pairs that lie beside it. */
#include "base/relaxed_json.h"
#include "base/text.h"
#include "iq/sigmf.h"

#include <string.h>

static bool recognises(const bt_capture *capture)
{
    return capture->file && bt_has_ending(capture->path, ".sigmf-collection");
}

static bool open_collection(bt_capture *capture, bt_error *error)
{
    BT_SCOPED char *text = bt_text_read(capture->path, BT_MAX_SETTINGS_BYTES, error);
    json_auto_t *root = text ? bt_json_parse(text, 0, error) : NULL;
    if (!root)
        return false;
    const json_t *streams = json_object_get(json_object_get(root, "collection"), "core:streams");
    const int folder = (int)(basename(capture->path) - capture->path);
    bt_sigmf_choice choice = {0};
    char stem[PATH_MAX] = "";
    for (size_t i = 0; i < json_array_size(streams); i++) {
        /* Older versions have [name, hash]. */
        const json_t *stream = json_array_get(streams, i);
        const char *name = json_string_value(
            json_is_array(stream) ? json_array_get(stream, 0) : json_object_get(stream, "name"));
        if (name && bt_sigmf_offer(capture, &choice, name))
            snprintf(stem, sizeof stem, "%.*s%s", folder, capture->path, name);
    }
    return bt_sigmf_confirm_choice(capture, &choice, error) &&
           bt_sigmf_open_pair(capture, stem, error);
}

const bt_format bt_collection_format = {"sigmf-collection", recognises, open_collection,
                                        bt_sigmf_next_segment};
