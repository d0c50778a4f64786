/* A SigMF archive: tar, perhaps compressed, or zip. It is streamed, and never unpacked. */
#include "base/arrays.h"
#include "base/signatures.h"
#include "base/text.h"
#include "base/unpack.h"
#include "iq/sigmf.h"

#include <string.h>

typedef struct {
    FILE *file;
    bt_capture *capture;
    bt_unpacker *members;
} archive;

static bool recognises(const bt_capture *capture)
{
    const bt_signature *known = bt_signature_of(capture->head, capture->head_bytes);
    if (capture->file && known && (known->kind == BT_FILE_COMPRESSED || known->kind == BT_FILE_ZIP))
        return !bt_arrays_recognises(capture->head, capture->head_bytes);
    return bt_capture_has_magic(capture, 257, "ustar") ||
           (capture->file && bt_has_ending(capture->path, ".sigmf"));
}

static bool begin_pass(archive *from, bt_error *error)
{
    bt_free(from->members);
    from->members = bt_adopt(from, bt_unpacker_open_archive(from->file, error));
    return from->members || bt_locate(error, "not a SigMF archive");
}

static ssize_t read_entry(void *cookie, char *bytes, size_t size)
{
    archive *from = cookie;
    const ssize_t given = bt_unpacker_read(from->members, bytes, size);
    if (given < 0)
        bt_capture_warn(from->capture, "the archive breaks off: %s",
                        bt_unpacker_fault(from->members));
    return BT_MAX(given, 0);
}

static bool read_metadata(archive *from, const char *name, char *data, bt_error *error)
{
    BT_SCOPED_FILE FILE *file = fopencookie(from, "r", (cookie_io_functions_t){.read = read_entry});
    if (!file)
        return bt_fail(error, "out of memory");
    const bool read = bt_sigmf_path(name, BT_SIGMF_DATA, data, error) &&
                      bt_sigmf_read_metadata(from->capture, file, data, error);
    return read || bt_locate(error, "%s", name);
}

/* A pipe allows one pass, so there the search stops at the first recording that will do. */
static bool find_metadata(archive *from, char *data, bt_error *error)
{
    bt_capture *capture = from->capture;
    bt_sigmf_choice choice = {0};
    for (const char *name;
         !(choice.made && capture->bytes < 0) && (name = bt_unpacker_next(from->members));) {
        const bool from_macos = strncmp(basename(name), "._", 2) == 0;
        if (bt_has_ending(name, BT_SIGMF_META) && !from_macos &&
            bt_sigmf_offer(capture, &choice, name) && !read_metadata(from, name, data, error))
            return false;
    }
    if (!choice.made && bt_unpacker_fault(from->members))
        return bt_refuse(error, "the archive breaks off before its metadata: %s",
                         bt_unpacker_fault(from->members));
    return bt_sigmf_confirm_choice(capture, &choice, error);
}

static bool find_samples(archive *from, const char *data, bt_error *error)
{
    const bool piped = from->capture->bytes < 0;
    if (!piped) {
        rewind(from->file);
        if (!begin_pass(from, error))
            return false;
    }
    for (const char *name; (name = bt_unpacker_next(from->members));)
        if (strcmp(name, data) == 0)
            return true;
    return bt_refuse(error, "it holds no %s%s", data,
                     piped ? " after the metadata, as a pipe must; name the file instead" : "");
}

static bool open_archive(bt_capture *capture, bt_error *error)
{
    archive *from = bt_capture_filter(capture, sizeof *from, read_entry, error);
    if (!from)
        return false;
    from->capture = capture;
    char data[PATH_MAX] = "";
    if (!begin_pass(from, error) || !find_metadata(from, data, error) ||
        !find_samples(from, data, error))
        return false;
    bt_sigmf_count_samples(capture, bt_unpacker_size(from->members));
    return true;
}

const bt_format bt_archive_format = {"sigmf-archive", recognises, open_archive,
                                     bt_sigmf_next_segment};
