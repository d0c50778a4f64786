/* Reads IQ files, in constant memory. docs/recordings.md lists the formats. */
#ifndef BT_READER_H
#define BT_READER_H

#include "base/base.h"
#include "iq/samples.h"

#include <jansson.h>

/* What the user knows of a file that does not describe itself. Zeros mean "not given". */
typedef struct {
    const char *format; /* cf32, sc16, ... */
    double sample_rate_hz;
    unsigned channel;
    const char *recording; /* by name, of several in one file */
} bt_reader_options;

typedef struct {
    const char *format;    /* of the samples */
    int64_t samples;       /* -1 if that is not known before the end */
    double sample_rate_hz; /* NAN if unknown */
    json_t *metadata;      /* SigMF's `global`, or NULL. The reader owns it. */
    const char *warning;   /* what is odd about the file, or NULL. Reading on may bring one. */
    const char *container; /* "sigmf", "wav", "raw", ... */
    unsigned channels;
    double frequency_hz;       /* NAN if unknown */
    bool rate_may_count_parts; /* I and Q are items of their own, so it may be twice too high */
} bt_capture_info;

/* Samples with no gap among them. */
typedef struct {
    size_t count; /* 0 at the end */
    bt_tick tick; /* of the first: device time where the file has it. It jumps at a gap. */
} bt_piece;

typedef struct bt_reader bt_reader;

/* "-" is standard input. */
bt_reader *bt_reader_open(const char *path, const bt_reader_options *options, bt_error *error);

const bt_capture_info *bt_reader_info(const bt_reader *reader);

/* Up to `capacity` samples, at a full scale of 1. */
bool bt_reader_read(bt_reader *reader, bt_complex *samples, size_t capacity, bt_piece *piece,
                    bt_error *error);

/* The samples of the last piece as the file has them, with every channel. */
const uint8_t *bt_reader_stored_bytes(const bt_reader *reader, bt_sample_type *type);

#endif
