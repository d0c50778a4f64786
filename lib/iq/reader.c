#include "base/text.h"
#include "iq/format.h"

#include <errno.h>
#include <math.h>
#include <string.h>

enum { BUFFER_BYTES = 1 << 18, MAX_CHANNELS = 1024 };

/* The first that recognises a file reads it. These go by its name, */
static const bt_format *const named_formats[] = {&bt_sigmf_format, &bt_collection_format, NULL};

/* and these by its content, once that is unpacked. */
static const bt_format *const formats[] = {
    &bt_archive_format, &bt_gnuradio_format, &bt_wav_format, &bt_numpy_format,
    &bt_npz_format,     &bt_matlab_format,   &bt_raw_format, NULL,
};

struct bt_reader {
    bt_capture capture;
    const bt_format *format;
    char path[PATH_MAX];
    char type_name[BT_SAMPLE_NAME_BYTES];
    unsigned channel;
    bool ended;
    uint8_t buffer[BUFFER_BYTES];
};

/* A file's rate may be a stand-in, as in many a WAV file. */
static bool apply_options(bt_reader *reader, const bt_reader_options *options, bt_error *error)
{
    bt_capture *capture = &reader->capture;
    bt_capture_info *info = &capture->info;
    if (info->channels > MAX_CHANNELS)
        return bt_refuse(error, "it has %u channels, and at most %d can be read", info->channels,
                         MAX_CHANNELS);
    if (options->channel >= info->channels)
        return bt_refuse(error, "it has no channel %u; its last is %u", options->channel,
                         info->channels - 1);
    if (options->sample_rate_hz > 0) {
        if (fabs(info->sample_rate_hz / options->sample_rate_hz - 1) > 1e-9)
            bt_capture_warn(capture, "it gives its sample rate as %.10g, and %.10g is used",
                            info->sample_rate_hz, options->sample_rate_hz);
        info->sample_rate_hz = options->sample_rate_hz;
        info->rate_may_count_parts = false;
    }
    if (capture->type.real)
        bt_capture_warn(capture, "its samples are real, so Q is taken as 0");
    return true;
}

static const bt_format *first_to_recognise(const bt_format *const *list, const bt_capture *capture)
{
    while (*list && !(*list)->recognises(capture))
        list++;
    return *list;
}

static bool open_capture(bt_reader *reader, const char *path, const bt_reader_options *options,
                         bt_error *error)
{
    bt_capture *capture = &reader->capture;
    capture->path = path;
    capture->name = basename(path);
    capture->asked_format = options->format && *options->format ? options->format : NULL;
    capture->asked_recording =
        options->recording && *options->recording ? options->recording : NULL;
    reader->channel = capture->asked_channel = options->channel;
    capture->info = (bt_capture_info){reader->type_name, .samples = -1, .sample_rate_hz = NAN,
                                      .channels = 1, .frequency_hz = NAN};
    /* With no file at the path, it may still be the stem of a pair. */
    if (!bt_capture_open_file(capture, path, error) && capture->file) {
        fclose(capture->file);
        capture->file = NULL;
    }
    reader->format = first_to_recognise(named_formats, capture);
    bool is_raw = false;
    if (!reader->format && capture->file && !bt_capture_unpack(capture, &is_raw, error))
        return false;
    if (!reader->format)
        reader->format = is_raw ? &bt_raw_format : first_to_recognise(formats, capture);
    if (!reader->format || !reader->format->open(capture, error))
        return false;
    capture->info.container = reader->format->name;
    bt_sample_type_name(capture->type, reader->type_name);
    return apply_options(reader, options, error);
}

static void close_capture(void *object)
{
    const bt_capture *capture = &((bt_reader *)object)->capture;
    bt_close_variable(&capture->file);
    bt_free(capture->state);
    json_decref(capture->info.metadata);
}

bt_reader *bt_reader_open(const char *path, const bt_reader_options *options, bt_error *error)
{
    BT_SCOPED bt_reader *reader = bt_allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    snprintf(reader->path, sizeof reader->path, "%s",
             strcmp(path, "-") == 0 ? "standard input" : path);
    bt_on_free(reader, close_capture);
    bt_error fault = {BEAMTRAIN_OK, ""};
    if (open_capture(reader, path, options, &fault))
        return bt_keep(&reader);
    bt_error_set(error, fault.status, "%s: %s", reader->path, fault.message);
    return NULL;
}

const bt_capture_info *bt_reader_info(const bt_reader *reader)
{
    return &reader->capture.info;
}

bool bt_reader_read(bt_reader *reader, bt_complex *samples, size_t capacity, bt_piece *piece,
                    bt_error *error)
{
    bt_capture *capture = &reader->capture;
    const bt_format *format = reader->format;
    *piece = (bt_piece){0, capture->tick};
    if (!reader->ended && capture->left == 0 && format->next_segment &&
        !format->next_segment(capture, error))
        return bt_locate(error, "%s", reader->path);
    reader->ended |= capture->left == 0;
    if (reader->ended)
        return true;

    const size_t stride = bt_capture_stride(capture);
    const size_t wanted = BT_MIN(BT_MIN(capacity, BUFFER_BYTES / stride), (size_t)capture->left);
    const size_t bytes = fread(reader->buffer, 1, wanted * stride, capture->file);
    if (ferror(capture->file))
        return bt_fail(error, "%s: %s", reader->path, strerror(errno));
    *piece = (bt_piece){bt_capture_whole_samples(capture, (int64_t)bytes), capture->tick};
    bt_samples_decode(capture->type,
                      reader->buffer + reader->channel * bt_sample_bytes(capture->type), stride,
                      piece->count, samples);
    capture->tick += (bt_tick)piece->count;
    capture->left -= (int64_t)piece->count;
    reader->ended = piece->count < wanted;
    if (reader->ended && capture->left < BT_ENDLESS / 2)
        bt_capture_warn(capture, "the file is cut short");
    return true;
}

const uint8_t *bt_reader_stored_bytes(const bt_reader *reader, bt_sample_type *type)
{
    *type = reader->capture.type;
    return reader->buffer;
}
