/* What GNU Radio's File Meta Sink writes: segments, with headers inline or in FILE.hdr. */
#include "base/text.h"
#include "iq/format.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAIN_BYTES = 149, EXTRA_BYTES = 4096, MAX_CARRIED = 16 };
enum {
    PMT_TRUE = 0,
    PMT_FALSE = 1,
    PMT_INT32 = 3,
    PMT_DOUBLE = 4,
    PMT_UINT64 = 11,
    PMT_TUPLE = 12
};
enum { RATE, SECONDS, FRACTION, ITEM_BYTES, TYPE, COMPLEX, LENGTH, BYTES, FREQUENCY, FIELDS };

/* The time is a tuple that fills two fields. */
static const char *const keys[FIELDS] = {"rx_rate", "rx_time", "",      "size",   "type",
                                         "cplx",    "strt",    "bytes", "rx_freq"};
static const char entry_mark[] = "\x09\x07\x02";

typedef struct {
    FILE *detached; /* NULL for inline headers */
    double first[FIELDS];
    int64_t bytes_left; /* in the sample file */
    bool started;
    size_t carried; /* bytes of a sample that a header parts from the rest of it */
} meta_state;

typedef struct {
    const uint8_t *at;
    size_t left;
    bool valid;
} cursor;

static uint64_t take_big_endian(cursor *from, size_t bytes)
{
    uint64_t value = 0;
    from->valid &= bytes <= from->left;
    for (; from->valid && bytes > 0; bytes--, from->left--)
        value = value << 8 | *from->at++;
    return value;
}

static double take_number(cursor *from)
{
    const uint64_t tag = take_big_endian(from, 1);
    if (tag == PMT_TRUE || tag == PMT_FALSE)
        return tag == PMT_TRUE;
    from->valid &= tag == PMT_INT32 || tag == PMT_DOUBLE || tag == PMT_UINT64;
    const union {
        uint64_t bits;
        double real;
    } value = {take_big_endian(from, tag == PMT_INT32 ? 4 : 8)};
    return tag == PMT_DOUBLE ? value.real : (double)value.bits;
}

/* Stops at a value of any other kind, which only the extra dictionary can have. */
static void parse_dictionary(cursor from, double *fields)
{
    while (from.left > 3 && memcmp(from.at, entry_mark, 3) == 0) {
        take_big_endian(&from, 3);
        const size_t length = take_big_endian(&from, 2);
        const uint8_t *key = from.at;
        take_big_endian(&from, length);
        const bool pair = from.valid && from.left > 0 && *from.at == PMT_TUPLE;
        if (pair && take_big_endian(&from, 5) != ((uint64_t)PMT_TUPLE << 32 | 2))
            return;
        const double value = take_number(&from);
        const double second = pair ? take_number(&from) : 0;
        if (!from.valid)
            return;
        for (size_t field = 0; field < FIELDS; field++) {
            if (strlen(keys[field]) != length || memcmp(key, keys[field], length) != 0)
                continue;
            fields[field] = value;
            if (field == SECONDS)
                fields[FRACTION] = second;
        }
    }
}

/* False at the end of the headers, and with a warning if that is no clean end. */
static bool read_header(bt_capture *capture, double *fields)
{
    meta_state *state = capture->state;
    FILE *file = state->detached ? state->detached : capture->file;
    uint8_t bytes[EXTRA_BYTES];
    for (size_t field = 0; field < FIELDS; field++)
        fields[field] = NAN;
    const size_t size = fread(bytes, 1, MAIN_BYTES, file);
    parse_dictionary((cursor){bytes, size, true}, fields);
    if (!(size == MAIN_BYTES && fields[LENGTH] >= MAIN_BYTES && fields[LENGTH] < 1e9 &&
          fields[BYTES] >= 0 && fields[BYTES] < BT_ENDLESS / 2.0)) {
        if (size > 0)
            bt_capture_warn(capture, "a header is damaged or cut short");
        return false;
    }
    double extra[FIELDS] = {[FREQUENCY] = NAN};
    size_t unread = (size_t)fields[LENGTH] - MAIN_BYTES;
    for (size_t got = 1; unread > 0 && got > 0; unread -= got) {
        got = fread(bytes, 1, BT_MIN(unread, sizeof bytes), file);
        parse_dictionary((cursor){bytes, got, true}, extra);
    }
    fields[FREQUENCY] = extra[FREQUENCY];
    state->bytes_left -= state->detached ? 0 : (int64_t)fields[LENGTH];
    return true;
}

/* Whether another header comes next. glibc can put back any number of bytes. */
static bool header_follows(FILE *file)
{
    uint8_t next[3];
    const size_t size = fread(next, 1, sizeof next, file);
    for (size_t i = size; i-- > 0;)
        ungetc(next[i], file);
    return size == sizeof next && memcmp(next, entry_mark, size) == 0;
}

/* A sink that was killed has not gone back to write the last segment's length. */
static int64_t segment_samples(bt_capture *capture, const double *fields)
{
    meta_state *state = capture->state;
    FILE *headers = state->detached ? state->detached : capture->file;
    int64_t bytes = (int64_t)fields[BYTES];
    if ((bytes == 0 || state->detached) && state->bytes_left > bytes && !header_follows(headers)) {
        if (capture->bytes >= 0 || !feof(headers))
            bt_capture_warn(capture,
                            "its last header claims %lld bytes, and more follow; all are read",
                            (long long)bytes);
        bytes = state->bytes_left;
    } else if (bytes > state->bytes_left) {
        bt_capture_warn(capture, "the file is cut short");
        bytes = BT_MAX(state->bytes_left, 0);
    }
    state->bytes_left -= bytes;
    if (bytes > BT_ENDLESS / 2)
        return BT_ENDLESS;
    const size_t stride = bt_capture_stride(capture);
    if (state->first[ITEM_BYTES] >= (double)stride || stride > MAX_CARRIED)
        return bt_capture_whole_samples(capture, bytes);
    bytes += (int64_t)state->carried;
    state->carried = bytes % stride;
    return bytes / (int64_t)stride;
}

/* Seconds and their fraction stay apart: their sum, as a double, can be many samples out. */
static void take_time(bt_capture *capture, const double *fields)
{
    meta_state *state = capture->state;
    const double *first = state->first;
    /* The sink counts its time in items, and an item need not be a sample. */
    const double rate_hz = first[RATE] * (first[ITEM_BYTES] / (double)bt_capture_stride(capture));
    const long double epoch = (long double)first[SECONDS] * rate_hz;
    const double since = (fields[SECONDS] - first[SECONDS] + fields[FRACTION]) * rate_hz;
    if (fabs(fields[RATE] / first[RATE] - 1) > 1e-6)
        bt_capture_warn(capture, "the sample rate changes, and the first is used throughout");
    else if (fabs(since) < BT_ENDLESS) {
        const bt_tick tick = (fabsl(epoch) < BT_ENDLESS ? llroundl(epoch) : 0) + llround(since);
        /* One sample either way is the sink's rounding. */
        if (!state->started || llabs(tick - capture->tick) > 1)
            capture->tick = tick;
    }
    state->started = true;
}

static bool next_segment(bt_capture *capture, bt_error *error)
{
    const meta_state *state = capture->state;
    double fields[FIELDS];
    while (capture->left == 0) {
        uint8_t part[MAX_CARRIED];
        size_t held = fread(part, 1, state->carried, capture->file);
        if (!read_header(capture, fields)) {
            bt_capture_whole_samples(capture, (int64_t)held);
            break;
        }
        if (fields[TYPE] != state->first[TYPE] || fields[ITEM_BYTES] != state->first[ITEM_BYTES])
            return bt_refuse(error, "the type of its samples changes part-way");
        take_time(capture, fields);
        capture->left = segment_samples(capture, fields);
        while (held > 0)
            ungetc(part[--held], capture->file);
    }
    return true;
}

static bool take_type(bt_capture *capture, const double *fields, bt_error *error)
{
    static const bt_sample_type types[] = {{'i', 1}, {'i', 2}, {'i', 4}, {'i', 4},
                                           {'i', 8}, {'f', 4}, {'f', 8}};
    enum { LONG_LONG = 4 };
    if (!(fields[TYPE] >= 0 && fields[TYPE] <= 6) || fields[TYPE] == LONG_LONG)
        return bt_refuse(error, "items of type %g cannot be read", fields[TYPE]);
    capture->type = types[(size_t)fields[TYPE]];
    capture->type.real = fields[COMPLEX] == 0;
    const double channels = fields[ITEM_BYTES] / bt_sample_bytes(capture->type);
    const bool fits = channels >= 1 && channels < 1e6 && channels == floor(channels);
    /* Interleaved integers may be called complex. Floats so called were left at the defaults. */
    const bool in_turn = channels == 0.5 && !capture->type.real && capture->type.kind == 'i';
    if (!fits && !in_turn && !(capture->asked_format && channels > 0 && channels < 1e6))
        return bt_refuse(error, "items of %g bytes do not fit the header's type, %g; give --format",
                         fields[ITEM_BYTES], fields[TYPE]);
    capture->info.channels = fits ? (unsigned)channels : 1;
    if (capture->type.real && channels == 2 && !capture->asked_format &&
        capture->asked_channel == 0) {
        bt_capture_warn(capture, "its items are pairs of real numbers, which are read as I and Q");
        capture->type.real = false;
        capture->info.channels = 1;
    }
    if (!bt_capture_obey_format(capture, error))
        return false;
    capture->info.rate_may_count_parts =
        2 * fields[ITEM_BYTES] == (double)bt_capture_stride(capture);
    capture->info.sample_rate_hz = fields[RATE] > 0 && fields[RATE] < 1e15 ? fields[RATE] : NAN;
    return true;
}

/* Walks the headers, and then rewinds both files. */
static void count_samples(bt_capture *capture)
{
    meta_state *state = capture->state;
    double fields[FIELDS] = {0};
    capture->info.samples = 0;
    for (bool more = true; more; more = read_header(capture, fields)) {
        const int64_t carried = (int64_t)state->carried;
        const int64_t samples = segment_samples(capture, state->started ? fields : state->first);
        if (state->started && isnan(capture->info.frequency_hz))
            capture->info.frequency_hz = fields[FREQUENCY];
        state->started = true;
        capture->info.samples += samples;
        if (!state->detached)
            bt_capture_skip(capture, samples * (int64_t)bt_capture_stride(capture) +
                                         (int64_t)state->carried - carried);
    }
    rewind(capture->file);
    if (state->detached)
        rewind(state->detached);
    state->bytes_left = capture->bytes;
    state->started = false;
    state->carried = 0;
}

static bool names_headers(const bt_capture *capture)
{
    return bt_has_ending(capture->path, ".hdr");
}

static FILE *open_detached(const bt_capture *capture)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", capture->path, names_headers(capture) ? "" : ".hdr");
    FILE *file = fopen(path, "rbe");
    if (!file || header_follows(file))
        return file;
    fclose(file);
    return NULL;
}

static bool recognises(const bt_capture *capture)
{
    double fields[FIELDS] = {0};
    parse_dictionary((cursor){capture->head, capture->head_bytes, true}, fields);
    BT_SCOPED_FILE FILE *detached = capture->file ? open_detached(capture) : NULL;
    return detached || (capture->file && fields[LENGTH] > 0);
}

static void close_detached(void *state)
{
    bt_close_variable(&((meta_state *)state)->detached);
}

static bool open_meta(bt_capture *capture, bt_error *error)
{
    meta_state *state = capture->state = bt_allocate(1, sizeof *state, error);
    if (!state)
        return false;
    bt_on_free(state, close_detached);
    if (names_headers(capture) || !header_follows(capture->file))
        state->detached = open_detached(capture);
    if (names_headers(capture)) {
        char data[PATH_MAX];
        snprintf(data, sizeof data, "%.*s", (int)strlen(capture->path) - 4, capture->path);
        if (!bt_capture_open_file(capture, data, error))
            return bt_locate(error, "its samples: %s", data);
    }
    state->bytes_left = capture->bytes < 0 ? BT_ENDLESS : capture->bytes;
    if (!read_header(capture, state->first))
        return bt_refuse(error, "its first GNU Radio header is damaged or cut short");
    if (!take_type(capture, state->first, error))
        return false;
    capture->info.frequency_hz = state->first[FREQUENCY];
    if (capture->bytes >= 0) {
        count_samples(capture);
    } else {
        take_time(capture, state->first);
        capture->left = segment_samples(capture, state->first);
    }
    return true;
}

const bt_format bt_gnuradio_format = {"gnuradio-meta", recognises, open_meta, next_segment};
