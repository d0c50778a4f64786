/* A SigMF recording as two files, named by either or by their stem. */
#include "base/text.h"
#include "iq/sigmf.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Larger metadata was not saved from an editor, and is streamed as UTF-8. */
enum { EDITED_BYTES = 4 << 20 };

bool bt_sigmf_path(const char *path, const char *ending, char result[PATH_MAX], bt_error *error)
{
    size_t stem = strlen(path);
    if (bt_has_ending(path, BT_SIGMF_META) || bt_has_ending(path, BT_SIGMF_DATA))
        stem -= strlen(BT_SIGMF_META);
    else if (bt_has_ending(path, ".sigmf-")) /* where a shell's completion stops */
        stem -= strlen(".sigmf-");
    if (stem == 0 || path[stem - 1] == '/')
        return bt_refuse(error, "\"%s\" does not name a file", path);
    return snprintf(result, PATH_MAX, "%.*s%s", (int)stem, path, ending) < PATH_MAX ||
           bt_refuse(error, "the path is too long");
}

static bool recognises(const bt_capture *capture)
{
    char meta[PATH_MAX];
    if (!bt_sigmf_path(capture->path, BT_SIGMF_META, meta, NULL))
        return false;
    if (capture->file && bt_has_ending(capture->path, BT_SIGMF_META))
        return true;
    return (!capture->file || bt_has_ending(capture->path, BT_SIGMF_DATA)) &&
           access(meta, F_OK) == 0;
}

static bool read_metadata(bt_capture *capture, const char *meta, char *data, bt_error *error)
{
    struct stat status;
    BT_SCOPED char *text = NULL;
    if (stat(meta, &status) == 0 && status.st_size < EDITED_BYTES &&
        !(text = bt_text_read(meta, BT_MAX_TEXT_BYTES, error)))
        return false;
    BT_SCOPED_FILE FILE *file = text ? fmemopen(text, strlen(text) + 1, "r") : fopen(meta, "rbe");
    return file ? bt_sigmf_read_metadata(capture, file, data, error)
                : bt_refuse(error, "%s: %s", meta, strerror(errno));
}

bool bt_sigmf_open_pair(bt_capture *capture, const char *path, bt_error *error)
{
    char meta[PATH_MAX];
    char data[PATH_MAX];
    if (!bt_sigmf_path(path, BT_SIGMF_META, meta, error) ||
        !bt_sigmf_path(path, BT_SIGMF_DATA, data, error) ||
        !read_metadata(capture, meta, data, error))
        return false;
    if (!bt_capture_open_file(capture, data, error))
        return bt_locate(error, "%s: %s", capture->info.warning ? capture->warning : "its samples",
                         data);
    bt_sigmf_count_samples(capture, capture->bytes);
    return true;
}

static bool open_pair(bt_capture *capture, bt_error *error)
{
    return bt_sigmf_open_pair(capture, capture->path, error);
}

const bt_format bt_sigmf_format = {"sigmf", recognises, open_pair, bt_sigmf_next_segment};
