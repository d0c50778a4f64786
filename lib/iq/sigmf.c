/* SigMF metadata, read leniently: only what hides the layout of the samples is refused. */
#include "iq/sigmf.h"

#include "base/relaxed_json.h"
#include "iq/json_walk.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CHANNELS = 1 << 16, MAX_CAPTURES = 4000000 };

/* One of SigMF's "captures". */
typedef struct {
    int64_t start;
    int64_t header_bytes;
    bt_tick tick;
} segment;

typedef struct {
    json_t *global;
    segment *segments;
    size_t count;
    size_t next;
    int64_t trailing_bytes;
    int64_t last_samples; /* in the last segment that the file reaches */
} sigmf_state;

/* Leaves the result as it is if the key is absent. */
static bool read_whole(const json_t *object, const char *key, int64_t lowest, int64_t *result,
                       bt_error *error)
{
    const json_t *value = json_object_get(object, key);
    if (!value || json_is_null(value))
        return true;
    const double number = bt_json_number_in(value);
    if (!(number >= (double)lowest && number < (double)BT_ENDLESS && number == floor(number)))
        return bt_refuse(error, "%s is out of range, or not a whole number", key);
    *result = json_is_integer(value) ? json_integer_value(value) : (int64_t)number;
    return true;
}

static bool add_segment(bt_capture *capture, const json_t *entry, bt_error *error)
{
    sigmf_state *state = capture->state;
    const segment last = state->count ? state->segments[state->count - 1] : (segment){0};
    segment added = {.start = last.start};
    if (!read_whole(entry, "core:sample_start", last.start, &added.start, error) ||
        !read_whole(entry, "core:header_bytes", 0, &added.header_bytes, error))
        return false;
    added.tick = last.tick + added.start - last.start;
    if (!read_whole(entry, "core:global_index", 0, &added.tick, error) ||
        !read_whole(entry, "beamtrain:tick", -BT_ENDLESS, &added.tick, error))
        return false;
    if (state->count == 0)
        capture->info.frequency_hz = bt_json_number_in(json_object_get(entry, "core:frequency"));
    if (state->count == 0 || bt_is_power_of_two(state->count)) {
        segment *larger = bt_resize(state->segments, 2 * state->count + 1, sizeof *larger, error);
        if (!larger)
            return false;
        state->segments = state->count ? larger : bt_adopt(state, larger);
    }
    state->segments[state->count++] = added;
    return true;
}

static bool read_captures(bt_capture *capture, FILE *file, bt_error *error)
{
    for (size_t index = 0; !bt_json_take(file, ']'); index++) {
        if (index == MAX_CAPTURES)
            return bt_refuse(error, "it has more captures than the limit of %d", MAX_CAPTURES);
        json_auto_t *entry = bt_json_load_next(file, error);
        if (!entry || !add_segment(capture, entry, error))
            return bt_locate(error, "capture %zu", index);
        bt_json_take(file, ',');
    }
    return true;
}

static bool read_sections(bt_capture *capture, FILE *file, bt_error *error)
{
    sigmf_state *state = capture->state;
    char key[32];
    if (!bt_json_take(file, '{'))
        return bt_refuse(error, "the metadata is not a JSON object");
    for (; bt_json_take_key(file, key, sizeof key); bt_json_take(file, ',')) {
        if (strcmp(key, "global") == 0 && !state->global) {
            if (!(state->global = bt_json_load_next(file, error)))
                return bt_locate(error, "\"global\"");
        } else if (strcmp(key, "captures") == 0 && bt_json_take(file, '[')) {
            if (!read_captures(capture, file, error))
                return false;
        } else if (!bt_json_skip(file)) {
            break;
        }
    }
    if (!state->global)
        return bt_refuse(error, "the metadata has no \"global\" object");
    if (!bt_json_take(file, '}'))
        bt_capture_warn(capture, "the metadata breaks off at \"%s\"", key);
    return state->count > 0 || add_segment(capture, NULL, error);
}

static bool read_extension(bt_capture *capture, const json_t *global, bt_error *error)
{
    const json_t *extensions = json_object_get(global, "core:extensions");
    for (size_t i = 0; i < json_array_size(extensions); i++) {
        const char *name = "";
        const char *version = "";
        json_unpack(json_array_get(extensions, i), "{ss ss}", "name", &name, "version", &version);
        if (strcmp(name, "beamtrain") == 0 &&
            strtol(version, NULL, 10) != strtol(BT_SIGMF_EXTENSION_VERSION, NULL, 10))
            return bt_refuse(error,
                             "its beamtrain extension is version %.20s, and this release "
                             "reads " BT_SIGMF_EXTENSION_VERSION,
                             version);
    }
    capture->info.metadata = json_deep_copy(global);
    return true;
}

static bool read_global(bt_capture *capture, char data[PATH_MAX], bt_error *error)
{
    sigmf_state *state = capture->state;
    const json_t *global = state->global;
    const char *datatype = json_string_value(json_object_get(global, "core:datatype"));
    const char *dataset = json_string_value(json_object_get(global, "core:dataset"));
    int64_t channels = 1;
    if (!datatype && !(datatype = capture->asked_format))
        return bt_refuse(error, "core:datatype is missing; give --format");
    if (!bt_sample_type_of_name(datatype, &capture->type, error))
        return bt_locate(error, "core:datatype");
    if (!read_whole(global, "core:num_channels", 1, &channels, error) ||
        !read_whole(global, "core:trailing_bytes", 0, &state->trailing_bytes, error))
        return false;
    capture->info.channels = BT_MIN(channels, MAX_CHANNELS);
    if (!bt_capture_obey_format(capture, error))
        return false;
    const double rate_hz = bt_json_number_in(json_object_get(global, "core:sample_rate"));
    capture->info.sample_rate_hz = rate_hz > 0 ? rate_hz : NAN;
    if (json_is_true(json_object_get(global, "core:metadata_only")))
        bt_capture_warn(capture, "its metadata says that it comes without samples");
    if (dataset && *dataset) {
        /* It lies beside the metadata, whatever folder it was in when it was written. */
        const size_t folder = basename(data) - data;
        snprintf(data + folder, PATH_MAX - folder, "%s", basename(dataset));
    }
    return read_extension(capture, global, error);
}

/* Indices count from core:offset, though some tools count from the file's start all the same. */
static bool anchor_segments(sigmf_state *state, bt_error *error)
{
    int64_t offset = 0;
    if (!read_whole(state->global, "core:offset", 0, &offset, error))
        return false;
    segment *first = state->segments;
    const int64_t origin = first->start >= offset ? offset : 0;
    first->tick -= first->start - origin;
    first->start = origin;
    return true;
}

static void drop_global(void *state)
{
    json_decref(((sigmf_state *)state)->global);
}

bool bt_sigmf_read_metadata(bt_capture *capture, FILE *file, char data[PATH_MAX], bt_error *error)
{
    capture->state = bt_allocate(1, sizeof(sigmf_state), error);
    if (capture->state)
        bt_on_free(capture->state, drop_global);
    return capture->state && read_sections(capture, file, error) &&
           read_global(capture, data, error) && anchor_segments(capture->state, error);
}

static int64_t declared_samples(const sigmf_state *state, size_t index)
{
    return index + 1 < state->count
               ? state->segments[index + 1].start - state->segments[index].start
               : state->last_samples;
}

void bt_sigmf_count_samples(bt_capture *capture, int64_t bytes)
{
    sigmf_state *state = capture->state;
    const int64_t stride = (int64_t)bt_capture_stride(capture);
    state->last_samples = BT_ENDLESS;
    if (bytes < 0)
        return;
    bytes -= state->trailing_bytes;
    capture->info.samples = 0;
    for (size_t index = 0;; index++) {
        bytes = BT_MAX(bytes - state->segments[index].header_bytes, 0);
        const int64_t declared = declared_samples(state, index);
        if (declared > bytes / stride) {
            if (index + 1 < state->count)
                bt_capture_warn(capture, "the samples end within capture %zu of %zu", index,
                                state->count);
            state->count = index + 1;
            state->last_samples = bt_capture_whole_samples(capture, bytes);
            capture->info.samples += state->last_samples;
            return;
        }
        capture->info.samples += declared;
        bytes -= declared * stride;
    }
}

bool bt_sigmf_next_segment(bt_capture *capture, bt_error *error)
{
    (void)error;
    sigmf_state *state = capture->state;
    for (; capture->left == 0 && state->next < state->count; state->next++) {
        bt_capture_skip(capture, state->segments[state->next].header_bytes);
        capture->tick = state->segments[state->next].tick;
        capture->left = declared_samples(state, state->next);
    }
    return true;
}

bool bt_sigmf_offer(const bt_capture *capture, bt_sigmf_choice *choice, const char *path)
{
    char name[PATH_MAX];
    if (!bt_sigmf_path(basename(path), "", name, NULL))
        return false;
    const size_t used = strlen(choice->names);
    snprintf(choice->names + used, sizeof choice->names - used, "%s%.60s", used ? ", " : "", name);
    choice->count++;
    const bool chosen =
        !choice->made && (!capture->asked_recording || strcmp(name, capture->asked_recording) == 0);
    choice->made |= chosen;
    return chosen;
}

bool bt_sigmf_confirm_choice(bt_capture *capture, const bt_sigmf_choice *choice, bt_error *error)
{
    if (choice->count == 0)
        return bt_refuse(error, "it holds no SigMF recording");
    if (!choice->made)
        return bt_refuse(error, "it holds no recording \"%.60s\", but %s", capture->asked_recording,
                         choice->names);
    if (choice->count > 1 && !capture->asked_recording)
        bt_capture_warn(capture, "it holds %s; the first is read, and --recording names another",
                        choice->names);
    return true;
}
