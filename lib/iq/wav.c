/* WAV, RF64 and Wave64, with I and Q as two channels. libsndfile reads the header. The samples are
 * read like any others, since a header may understate them. */
#include "iq/format.h"

#include <ctype.h>
#include <sndfile.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const bt_capture *capture;
    sf_count_t place;
} window;

static bool recognises(const bt_capture *capture)
{
    return bt_capture_has_magic(capture, 8, "WAVE") ||
           bt_capture_has_magic(capture, 24, "wave\xF3");
}

static sf_count_t get_length(void *context)
{
    const window *view = context;
    return view->capture->bytes < 0 ? BT_ENDLESS : view->capture->bytes;
}

static sf_count_t tell(void *context)
{
    return ((window *)context)->place;
}

static sf_count_t seek(sf_count_t offset, int whence, void *context)
{
    window *view = context;
    const sf_count_t origin = whence == SEEK_CUR   ? view->place
                              : whence == SEEK_END ? get_length(view)
                                                   : 0;
    offset = BT_MAX(BT_MIN(offset, BT_ENDLESS), -BT_ENDLESS);
    return view->place = BT_MAX(BT_MIN(origin + offset, BT_ENDLESS), 0);
}

/* Of a pipe, only the head can be seen. */
static sf_count_t read_bytes(void *bytes, sf_count_t size, void *context)
{
    window *view = context;
    const bt_capture *capture = view->capture;
    if (capture->bytes >= 0)
        size = pread(fileno(capture->file), bytes, size, view->place);
    else if ((size = BT_MIN(size, (sf_count_t)capture->head_bytes - view->place)) > 0)
        memcpy(bytes, capture->head + view->place, size);
    view->place += BT_MAX(size, 0);
    return BT_MAX(size, 0);
}

static bool take_type(bt_capture *capture, const SF_INFO *sound, bt_error *error)
{
    static const bt_sample_type types[] = {
        [SF_FORMAT_PCM_16] = {'i', 2}, [SF_FORMAT_PCM_24] = {'i', 3},
        [SF_FORMAT_PCM_32] = {'i', 4}, [SF_FORMAT_PCM_U8] = {'u', 1},
        [SF_FORMAT_FLOAT] = {'f', 4},  [SF_FORMAT_DOUBLE] = {'f', 8}};
    const size_t coding = sound->format & SF_FORMAT_SUBMASK;
    if (coding >= BT_COUNT(types) || !types[coding].kind)
        return bt_refuse(error, "it is compressed audio; IQ samples must be PCM or floats");
    capture->type = types[coding];
    capture->type.real = sound->channels % 2;
    capture->type.big_endian = (sound->format & SF_FORMAT_ENDMASK) == SF_ENDIAN_BIG;
    capture->info.channels = capture->type.real ? sound->channels : sound->channels / 2;
    capture->info.sample_rate_hz = sound->samplerate;
    return true;
}

/* Returns the chunk's stated size, or 0, and copies its beginning if there is room for any. */
static uint32_t read_chunk(SNDFILE *file, const char *name, void *bytes, size_t capacity)
{
    SF_CHUNK_INFO chunk = {.id_size = 4};
    memcpy(chunk.id, name, 4);
    SF_CHUNK_ITERATOR *found = sf_get_chunk_iterator(file, &chunk);
    if (!found || sf_get_chunk_size(found, &chunk) != SF_ERR_NO_ERROR)
        return 0;
    const uint32_t size = chunk.datalen;
    chunk.data = bytes;
    chunk.datalen = BT_MIN(size, capacity);
    if (capacity > 0)
        sf_get_chunk_data(found, &chunk);
    return size;
}

static bool chunk_follows(window *view, int64_t place)
{
    struct {
        unsigned char name[4];
        uint32_t size;
    } chunk;
    view->place = place + place % 2;
    if (read_bytes(&chunk, sizeof chunk, view) != sizeof chunk)
        return false;
    for (size_t i = 0; i < sizeof chunk.name; i++)
        if (!isalnum(chunk.name[i]) && !strchr(" _", chunk.name[i] ? chunk.name[i] : '?'))
            return false;
    return chunk.size <= get_length(view) - view->place;
}

/* A recorder that is stopped short leaves the size at 0, and one past 4 GB cannot state it. */
static void count_samples(bt_capture *capture, window *view, int64_t start, int64_t stated,
                          uint32_t chunk_bytes)
{
    const int64_t stride = (int64_t)bt_capture_stride(capture);
    const int64_t held = get_length(view) - start;
    const uint32_t placeholder_bytes = 0x7FFF0000; /* and above: what writers to a pipe state */
    capture->left = stated = BT_MIN(stated, held / stride);
    if (capture->bytes < 0) {
        if (stated == 0 || chunk_bytes >= placeholder_bytes)
            capture->left = BT_ENDLESS;
        return;
    }
    const int64_t padding_bytes = 8;
    if (held - stated * stride >= padding_bytes && !chunk_follows(view, start + stated * stride)) {
        capture->left = held / stride;
        bt_capture_warn(capture,
                        "its header claims %lld samples, and all %lld that follow are read",
                        (long long)stated, (long long)capture->left);
    } else if (chunk_bytes > held && chunk_bytes < placeholder_bytes) {
        bt_capture_warn(capture, "the file is cut short");
    }
    capture->info.samples = capture->left;
}

static bool open_wav(bt_capture *capture, bt_error *error)
{
    SF_VIRTUAL_IO access = {get_length, seek, read_bytes, NULL, tell};
    window view = {capture};
    SF_INFO sound = {0};
    SNDFILE *file = sf_open_virtual(&access, SFM_READ, &sound, &view);
    if (!file)
        return bt_refuse(error, "its WAV header cannot be read: %s", sf_strerror(NULL));
    sf_seek(file, 0, SEEK_SET);
    const int64_t start = view.place;
    uint32_t auxi[9] = {0}; /* two times, then the centre frequency */
    if (read_chunk(file, "auxi", auxi, sizeof auxi) >= sizeof auxi && auxi[8] > 0)
        capture->info.frequency_hz = auxi[8];
    const uint32_t chunk_bytes = read_chunk(file, "data", NULL, 0);
    sf_close(file);
    if (!take_type(capture, &sound, error))
        return false;
    const int64_t frame_bytes = (int64_t)bt_capture_stride(capture);
    if (!bt_capture_obey_format(capture, error))
        return false;
    const int64_t bytes = BT_MIN(sound.frames, BT_ENDLESS / frame_bytes) * frame_bytes;
    count_samples(capture, &view, start, bytes / (int64_t)bt_capture_stride(capture), chunk_bytes);
    bt_capture_skip(capture, start);
    return true;
}

const bt_format bt_wav_format = {"wav", recognises, open_wav};
