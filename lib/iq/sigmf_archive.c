/* A SigMF archive: tar, perhaps compressed, or zip. It is streamed, and never unpacked. */
#include "base/arrays.h"
#include "base/signatures.h"
#include "base/text.h"
#include "base/unpack.h"
#include "iq/sigmf.h"

#include <archive.h>
#include <archive_entry.h>
#include <string.h>

typedef struct {
    FILE *file;
    bt_capture *capture;
    struct archive *archive;
    struct archive_entry *entry;
} unpacker;

static bool recognises(const bt_capture *capture)
{
    const bt_signature *known = bt_signature_of(capture->head, capture->head_bytes);
    if (capture->file && known && (known->kind == BT_FILE_COMPRESSED || known->kind == BT_FILE_ZIP))
        return !bt_arrays_recognises(capture->head, capture->head_bytes);
    return bt_capture_has_magic(capture, 257, "ustar") ||
           (capture->file && bt_has_ending(capture->path, ".sigmf"));
}

static const char *fault_of(const unpacker *from)
{
    const char *text = archive_error_string(from->archive);
    return text ? text : "it is damaged";
}

static bool begin_pass(unpacker *from, bt_error *error)
{
    archive_read_free(from->archive);
    from->archive = archive_read_new();
    if (!from->archive)
        return bt_fail(error, "out of memory");
    /* Not "all", some of which would start other programs. */
    archive_read_support_filter_gzip(from->archive);
    archive_read_support_filter_xz(from->archive);
    archive_read_support_filter_bzip2(from->archive);
    archive_read_support_filter_zstd(from->archive);
    archive_read_support_filter_lz4(from->archive);
    archive_read_support_format_tar(from->archive);
    archive_read_support_format_zip(from->archive);
    return archive_read_open_FILE(from->archive, from->file) == ARCHIVE_OK ||
           bt_refuse(error, "not a SigMF archive: %s", fault_of(from));
}

/* NULL at the end, or where the archive breaks off. */
static const char *next_name(unpacker *from)
{
    return bt_archive_next(from->archive, &from->entry, &(bool){0});
}

static ssize_t read_entry(void *cookie, char *bytes, size_t size)
{
    unpacker *from = cookie;
    const ssize_t given = archive_read_data(from->archive, bytes, size);
    if (given < 0)
        bt_capture_warn(from->capture, "the archive breaks off: %s", fault_of(from));
    return BT_MAX(given, 0);
}

static void free_archive(void *from)
{
    archive_read_free(((unpacker *)from)->archive);
}

static bool read_metadata(unpacker *from, const char *name, char *data, bt_error *error)
{
    BT_SCOPED_FILE FILE *file = fopencookie(from, "r", (cookie_io_functions_t){.read = read_entry});
    if (!file)
        return bt_fail(error, "out of memory");
    const bool read = bt_sigmf_path(name, BT_SIGMF_DATA, data, error) &&
                      bt_sigmf_read_metadata(from->capture, file, data, error);
    return read || bt_locate(error, "%s", name);
}

/* A pipe allows one pass, so there the search stops at the first recording that will do. */
static bool find_metadata(unpacker *from, char *data, bt_error *error)
{
    bt_capture *capture = from->capture;
    bt_sigmf_choice choice = {0};
    for (const char *name; !(choice.made && capture->bytes < 0) && (name = next_name(from));) {
        const bool from_macos = strncmp(basename(name), "._", 2) == 0;
        if (bt_has_ending(name, BT_SIGMF_META) && !from_macos &&
            bt_sigmf_offer(capture, &choice, name) && !read_metadata(from, name, data, error))
            return false;
    }
    if (!choice.made && archive_errno(from->archive) != 0)
        return bt_refuse(error, "the archive breaks off before its metadata: %s", fault_of(from));
    return bt_sigmf_confirm_choice(capture, &choice, error);
}

static bool find_samples(unpacker *from, const char *data, bt_error *error)
{
    const bool piped = from->capture->bytes < 0;
    if (!piped) {
        rewind(from->file);
        if (!begin_pass(from, error))
            return false;
    }
    for (const char *name; (name = next_name(from));)
        if (strcmp(name, data) == 0)
            return true;
    return bt_refuse(error, "it holds no %s%s", data,
                     piped ? " after the metadata, as a pipe must; name the file instead" : "");
}

static bool open_archive(bt_capture *capture, bt_error *error)
{
    unpacker *from = bt_capture_filter(capture, sizeof *from, read_entry, error);
    if (!from)
        return false;
    from->capture = capture;
    bt_on_free(from, free_archive);
    char data[PATH_MAX] = "";
    if (!begin_pass(from, error) || !find_metadata(from, data, error) ||
        !find_samples(from, data, error))
        return false;
    bt_sigmf_count_samples(
        capture, archive_entry_size_is_set(from->entry) ? archive_entry_size(from->entry) : -1);
    return true;
}

const bt_format bt_archive_format = {"sigmf-archive", recognises, open_archive,
                                     bt_sigmf_next_segment};
