/* What the recorder and the readers of SigMF pairs and archives share. */
#ifndef BT_SIGMF_H
#define BT_SIGMF_H

#include "iq/format.h"

/* Of the "beamtrain" extension. A reader takes any version with its own major number. */
#define BT_SIGMF_EXTENSION_VERSION "1.0.0"

#define BT_SIGMF_META ".sigmf-meta"
#define BT_SIGMF_DATA ".sigmf-data"

/* The path of the pair's file with this ending, given the stem or either file. */
bool bt_sigmf_path(const char *path, const char *ending, char result[PATH_MAX], bt_error *error);

/* Reads the metadata into the capture, in memory that does not grow with the annotations. `data`
 * holds the path of the pair's own sample file, and is changed if the metadata names another. */
bool bt_sigmf_read_metadata(bt_capture *capture, FILE *file, char data[PATH_MAX], bt_error *error);

/* For use once the capture's file is the sample file. `bytes` is its size, or -1 if unknown. */
void bt_sigmf_count_samples(bt_capture *capture, int64_t bytes);

/* Opens the pair with this stem. */
bool bt_sigmf_open_pair(bt_capture *capture, const char *path, bt_error *error);

/* Picks one of the recordings in an archive or collection: the one asked for, or else the first. */
typedef struct {
    char names[200]; /* for messages */
    size_t count;
    bool made;
} bt_sigmf_choice;

/* True for the one to read. The path is a stem, or that of the metadata. */
bool bt_sigmf_offer(const bt_capture *capture, bt_sigmf_choice *choice, const char *path);

/* After the last offer: warns if there were others, and refuses if none would do. */
bool bt_sigmf_confirm_choice(bt_capture *capture, const bt_sigmf_choice *choice, bt_error *error);

bool bt_sigmf_next_segment(bt_capture *capture, bt_error *error);

#endif
