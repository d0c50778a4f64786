/* What a file format gives the reader. A new format is one file, and one row in reader.c. */
#ifndef BT_FORMAT_H
#define BT_FORMAT_H

#include "base/npy.h"
#include "base/save.h"
#include "iq/reader.h"

#include <limits.h>
#include <stdio.h>

enum { BT_HEAD_BYTES = 1 << 18 };

/* Far beyond any real file or clock, and small enough that sums of a few cannot overflow. */
#define BT_ENDLESS ((int64_t)1 << 60)

/* A file being read. Its samples come in segments, each with no gap or header inside it. */
typedef struct {
    const char *path; /* good only while the file is opened */
    const char *name; /* likewise: with no folder, and of what is inside a compressed file */
    char inner_path[PATH_MAX];
    FILE *file;    /* NULL if there is nothing at the path */
    int64_t bytes; /* its size, or -1 for a pipe */
    uint8_t head[BT_HEAD_BYTES];
    size_t head_bytes;
    const char *asked_format;
    const char *asked_recording;
    unsigned asked_channel;

    /* For the format to set. */
    bt_capture_info info;
    bt_sample_type type;
    int64_t left; /* samples still to come in this segment; BT_ENDLESS if it ends with the file */
    bt_tick tick; /* of the next */
    void *state;  /* from bt_allocate; the reader frees it */
    char warning[400];
} bt_capture;

typedef struct {
    const char *name;
    bool (*recognises)(const bt_capture *capture);
    /* Leaves the file at the first segment, or for next_segment to find it. */
    bool (*open)(bt_capture *capture, bt_error *error);
    /* Leaves `left` at 0 if there is none. NULL for a format with one segment. */
    bool (*next_segment)(bt_capture *capture, bt_error *error);
} bt_format;

extern const bt_format bt_sigmf_format, bt_collection_format, bt_archive_format, bt_gnuradio_format,
    bt_wav_format, bt_numpy_format, bt_npz_format, bt_matlab_format, bt_raw_format;

/* Opens a file in place of the capture's, and takes its size and head. "-" is standard input. */
bool bt_capture_open_file(bt_capture *capture, const char *path, bt_error *error);

/* Reads the head of a file that has just been opened or filtered, and leaves it to be read again.
 */
bool bt_capture_take_head(bt_capture *capture, bt_error *error);

/* Puts what is inside a compressed file in its place, and leaves any other as it is. `is_raw` is
 * set for one that only seemed to be compressed. */
bool bt_capture_unpack(bt_capture *capture, bool *is_raw, bt_error *error);

/* For a format to call once it has set the type and the channels, and before it counts samples. */
bool bt_capture_obey_format(bt_capture *capture, bt_error *error);

/* Takes the samples from an array, at whose first item the file stands. */
bool bt_capture_take_array(bt_capture *capture, const bt_npy_header *header, bt_error *error);

/* From now on the capture's file gives what `read` makes of it. Returns that function's state,
 * which is zeros after the FILE * of its source, and goes when the file is closed. */
void *bt_capture_filter(bt_capture *capture, size_t size, cookie_read_function_t *read,
                        bt_error *error);

/* The first warning is the one that is kept. */
void bt_capture_warn(bt_capture *capture, const char *format, ...) BT_PRINTF(2);

/* Of one sample from every channel. */
size_t bt_capture_stride(const bt_capture *capture);

/* The whole samples in so many bytes, with a warning if some are left over. */
int64_t bt_capture_whole_samples(bt_capture *capture, int64_t bytes);

/* Also in a pipe. Going past the end is no error: the next read finds nothing. */
void bt_capture_skip(bt_capture *capture, int64_t bytes);

/* Whether the file has these bytes at that place. */
bool bt_capture_has_magic(const bt_capture *capture, size_t place, const char *magic);

#endif
