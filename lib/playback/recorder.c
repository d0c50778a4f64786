#include "playback/recorder.h"

#include "base/relaxed_json.h"
#include "config/stations.h"
#include "iq/metadata.h"
#include "iq/sigmf.h"
#include "playback/gate.h"
#include "playback/recording.h"
#include "protocol/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_SAMPLES = 8192, KEPT_STRETCHES = 256, MAX_WAITING_SLOTS = 2 * BT_MAX_ROUND_SLOTS };

/* With its annotation around it, a slot must fit in one page of the metadata. */
enum { MAX_SLOT_BYTES = 3500 };

/* Samples in the file with no gap among them. */
typedef struct {
    bt_tick tick;
    int64_t index;
    int64_t count;
} stretch;

struct bt_recorder {
    char data_path[PATH_MAX];
    char meta_path[PATH_MAX];
    json_t *global;
    int data;
    bt_metadata *metadata;
    bt_gate *gate; /* NULL if everything is kept */
    bool sc16;
    double frequency_hz;
    int64_t written;
    int64_t left_out;
    stretch stretches[KEPT_STRETCHES]; /* the latest, as a ring */
    size_t n_stretches;
    json_t *waiting; /* slots whose samples are yet to come */
    int64_t last_annotated;
    bt_error failure; /* nothing more is written after one */
    uint8_t encoded[4 * CHUNK_SAMPLES];
};

static bool refuse_path(const char *path, int cause, bt_error *error)
{
    return cause == EEXIST ? bt_refuse(error, "%s exists, and is left as it is", path)
                           : bt_refuse(error, "%s: %s", path, strerror(cause));
}

bool bt_recorder_check_path(const bt_recorder_config *config, bt_error *error)
{
    static const char *const endings[] = {BT_SIGMF_META, BT_SIGMF_DATA};
    char path[PATH_MAX];
    for (size_t i = 0; i < BT_COUNT(endings); i++) {
        struct stat status;
        if (!bt_sigmf_path(config->path, endings[i], path, error))
            return false;
        if (lstat(path, &status) != 0) {
            if (errno != ENOENT)
                return refuse_path(path, errno, error);
        } else if (!config->overwrite || S_ISDIR(status.st_mode)) {
            return refuse_path(path, config->overwrite ? EISDIR : EEXIST, error);
        }
    }
    const char *folder = dirname(path);
    return access(folder, W_OK | X_OK) == 0 || refuse_path(folder, errno, error);
}

static json_t *describe(const bt_testbed *testbed, const bt_recorder_config *config)
{
    return json_pack("{ss sf ss ss+ s[{ss ss sb}] si ss so}", "core:datatype",
                     config->sc16 ? "ci16_le" : "cf32_le", "core:sample_rate",
                     testbed->cell.sample_rate_hz, "core:version", "1.2.5", "core:recorder",
                     "gr-beamtrain ", beamtrain_version(), "core:extensions", "name", "beamtrain",
                     "version", BT_SIGMF_EXTENSION_VERSION, "optional", true, "beamtrain:protocol",
                     bt_protocol_at(testbed->air.protocol)->version, "beamtrain:station",
                     config->station, "beamtrain:testbed", bt_testbed_to_json(testbed, false));
}

/* Creating each file exclusively claims its name against any other recorder. */
static bool create_files(bt_recorder *recorder, const bt_recorder_config *config,
                         const json_t *global, bt_error *error)
{
    char *meta_path = recorder->meta_path;
    if (!bt_json_check_names(global, error) ||
        !bt_sigmf_path(config->path, BT_SIGMF_META, meta_path, error) ||
        !bt_sigmf_path(config->path, BT_SIGMF_DATA, recorder->data_path, error))
        return false;
    const int flags = O_WRONLY | O_CREAT | O_CLOEXEC;
    recorder->data =
        open(recorder->data_path, flags | (config->overwrite ? O_TRUNC : O_EXCL), 0666);
    if (recorder->data < 0)
        return refuse_path(recorder->data_path, errno, error);
    const int claim = open(meta_path, flags | (config->overwrite ? 0 : O_EXCL), 0666);
    if (claim < 0) {
        refuse_path(meta_path, errno, error);
    } else {
        close(claim);
        recorder->metadata = bt_adopt(recorder, bt_metadata_create(meta_path, global, error));
        if (!recorder->metadata)
            unlink(meta_path);
    }
    if (!recorder->metadata)
        unlink(recorder->data_path);
    return recorder->metadata;
}

static stretch *stretch_of_age(bt_recorder *recorder, size_t age)
{
    return &recorder->stretches[(recorder->n_stretches - 1 - age) % KEPT_STRETCHES];
}

static bt_tick written_until(bt_recorder *recorder)
{
    const stretch *last = stretch_of_age(recorder, 0);
    return last->tick + last->count;
}

static bool begin_stretch(bt_recorder *recorder, bt_tick tick, bt_error *error)
{
    if (recorder->n_stretches > 0)
        recorder->left_out += BT_MAX(tick - written_until(recorder), 0);
    recorder->n_stretches++;
    *stretch_of_age(recorder, 0) = (stretch){tick, recorder->written, 0};
    json_t *capture =
        json_pack("{sI sI sf sI}", "core:sample_start", (json_int_t)recorder->written,
                  "core:global_index", (json_int_t)recorder->written + recorder->left_out,
                  "core:frequency", recorder->frequency_hz, "beamtrain:tick", (json_int_t)tick);
    return bt_metadata_append(recorder->metadata, BT_CAPTURES, capture, error);
}

static bool write_chunk(bt_recorder *recorder, const bt_complex *samples, size_t n, bt_error *error)
{
    const size_t sample_bytes = recorder->sc16 ? 4 : sizeof *samples;
    const uint8_t *bytes = recorder->sc16 ? recorder->encoded : (const uint8_t *)samples;
    if (recorder->sc16)
        bt_samples_encode_sc16(samples, n, recorder->encoded);
    for (size_t done = 0; done < n * sample_bytes;) {
        const ssize_t size = write(recorder->data, bytes + done, n * sample_bytes - done);
        if (size < 0 && errno != EINTR) {
            bt_error_set(error, BEAMTRAIN_FAILED, "%s: %s", recorder->data_path, strerror(errno));
            if (ftruncate(recorder->data, recorder->written * (off_t)sample_bytes) != 0)
                bt_error_prefix(error, "the last sample may be cut short");
            return false;
        }
        done += BT_MAX(size, 0);
    }
    recorder->written += (int64_t)n;
    stretch_of_age(recorder, 0)->count += (int64_t)n;
    return true;
}

static bool store(void *context, bt_tick tick, const bt_complex *samples, size_t n, bt_error *error)
{
    bt_recorder *recorder = context;
    const bool follows_on = recorder->n_stretches > 0 && tick == written_until(recorder);
    if (n > 0 && !follows_on && !begin_stretch(recorder, tick, error))
        return false;
    for (size_t done = 0; done < n; done += CHUNK_SAMPLES)
        if (!write_chunk(recorder, samples + done, BT_MIN(n - done, CHUNK_SAMPLES), error))
            return false;
    return true;
}

static void close_files(void *object)
{
    const bt_recorder *recorder = object;
    if (recorder->data >= 0)
        close(recorder->data);
    json_decref(recorder->waiting);
    json_decref(recorder->global);
}

bt_recorder *bt_recorder_open(const bt_testbed *testbed, const bt_recorder_config *config,
                              bt_error *error)
{
    BT_SCOPED bt_recorder *recorder =
        bt_recorder_check_path(config, error) ? bt_allocate(1, sizeof *recorder, error) : NULL;
    if (!recorder)
        return NULL;
    const bt_air air = testbed->air;
    unsigned station = 0;
    if (!bt_station_of_name(config->station, testbed->cell.users, &station, error))
        return NULL;
    recorder->data = -1;
    bt_on_free(recorder, close_files);
    recorder->sc16 = config->sc16;
    recorder->frequency_hz = bt_testbed_equipment(testbed, station)->frequency_hz;
    recorder->waiting = json_array();
    if (config->trainings_only)
        recorder->gate = bt_adopt(recorder, bt_gate_create(&air, store, recorder, error));
    json_t *global = recorder->global = describe(testbed, config);
    const bool ready =
        (recorder->gate || !config->trainings_only) &&
        ((global && recorder->waiting) ||
         bt_fail(error, "%s: the testbed cannot be stored", config->path)) &&
        bt_attachments_copy(json_object_get(global, "beamtrain:testbed"), config->path, error) &&
        create_files(recorder, config, global, error);
    return ready ? bt_keep(&recorder) : NULL;
}

static json_int_t field_of(const json_t *slot, const char *key)
{
    return json_integer_value(json_object_get(slot, key));
}

/* Where the slot lies in the file, or -1 if some of it was left out. */
static int64_t index_of_slot(bt_recorder *recorder, const json_t *slot)
{
    for (size_t age = 0; age < BT_MIN(recorder->n_stretches, KEPT_STRETCHES); age++) {
        const stretch *kept = stretch_of_age(recorder, age);
        const bt_tick offset = field_of(slot, "tick") - kept->tick;
        if (offset >= 0 && offset + field_of(slot, "samples") <= kept->count)
            return kept->index + offset;
    }
    return -1;
}

static bool write_annotation(bt_recorder *recorder, json_t *slot, bt_error *error)
{
    const int64_t index = index_of_slot(recorder, slot);
    if (index < recorder->last_annotated)
        return true;
    recorder->last_annotated = index;
    char label[80];
    snprintf(label, sizeof label, "round %lld slot %lld", (long long)field_of(slot, "round"),
             (long long)field_of(slot, "slot"));
    json_t *annotation =
        json_pack("{sI sI ss sO}", "core:sample_start", (json_int_t)index, "core:sample_count",
                  field_of(slot, "samples"), "core:label", label, "beamtrain:slot", slot);
    return bt_metadata_append(recorder->metadata, BT_ANNOTATIONS, annotation, error);
}

/* A slot is annotated once its samples are in the file, so that no annotation points past them. */
static bool write_due_annotations(bt_recorder *recorder, bt_error *error)
{
    for (json_t *slot; (slot = json_array_get(recorder->waiting, 0));) {
        const bt_tick end = field_of(slot, "tick") + field_of(slot, "samples");
        const bool due = recorder->n_stretches > 0 && end <= written_until(recorder);
        if (!due && json_array_size(recorder->waiting) <= MAX_WAITING_SLOTS)
            break;
        if (!write_annotation(recorder, slot, error))
            return false;
        json_array_remove(recorder->waiting, 0);
    }
    return true;
}

static bool is_sound(const bt_recorder *recorder, bt_error *error)
{
    if (recorder->failure.status != BEAMTRAIN_OK && error)
        *error = recorder->failure;
    return recorder->failure.status == BEAMTRAIN_OK;
}

bool bt_recorder_set_rate(bt_recorder *recorder, double rate_hz, bt_error *error)
{
    json_t *stored = json_object_get(recorder->global, "core:sample_rate");
    if (!is_sound(recorder, error) || json_real_value(stored) == rate_hz)
        return is_sound(recorder, error);
    if (recorder->n_stretches > 0)
        return bt_refuse(error, "the sample rate has changed, and the recording keeps the first");
    json_real_set(stored, rate_hz);
    bt_free(recorder->metadata);
    recorder->metadata = bt_adopt(
        recorder, bt_metadata_create(recorder->meta_path, recorder->global, &recorder->failure));
    return is_sound(recorder, error);
}

bool bt_recorder_write(bt_recorder *recorder, bt_tick tick, const bt_complex *samples, size_t n,
                       bt_error *error)
{
    bt_error *failure = &recorder->failure;
    if (is_sound(recorder, NULL) &&
        (recorder->gate ? bt_gate_process(recorder->gate, tick, samples, n, failure)
                        : store(recorder, tick, samples, n, failure)))
        write_due_annotations(recorder, failure);
    return is_sound(recorder, error);
}

bool bt_recorder_annotate(bt_recorder *recorder, json_t *slot, bt_error *error)
{
    const json_int_t tick = field_of(slot, "tick");
    const json_int_t samples = field_of(slot, "samples");
    if (!json_is_integer(json_object_get(slot, "tick")) || tick < -BT_ENDLESS ||
        tick > BT_ENDLESS || samples <= 0 || samples > BT_ENDLESS)
        return bt_refuse(error, "a slot needs its tick and its number of samples");
    if (json_dumpb(slot, NULL, 0, 0) > MAX_SLOT_BYTES)
        return bt_refuse(error, "a slot's record is longer than the limit of %d bytes",
                         MAX_SLOT_BYTES);
    if (!is_sound(recorder, error))
        return false;
    if (json_array_append(recorder->waiting, slot) != 0)
        return bt_fail(error, "out of memory");
    write_due_annotations(recorder, &recorder->failure);
    return is_sound(recorder, error);
}

/* The kernel already has everything. To wait for the disk would stall the radio's stream. */
bool bt_recorder_flush(bt_recorder *recorder, bt_error *error)
{
    sync_file_range(recorder->data, 0, 0, SYNC_FILE_RANGE_WRITE);
    return is_sound(recorder, error);
}
