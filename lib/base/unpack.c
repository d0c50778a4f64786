#include "base/unpack.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>

enum { BLOCK_BYTES = 1 << 16 };

struct bt_unpacker {
    struct archive *archive;
    struct archive_entry *entry;
    char fault[128];
};

static void note_fault(bt_unpacker *from)
{
    const char *text = archive_error_string(from->archive);
    if (!*from->fault)
        snprintf(from->fault, sizeof from->fault, "%s", text && *text ? text : "it is damaged");
}

static void finish(void *from)
{
    archive_read_free(((bt_unpacker *)from)->archive);
}

static bt_unpacker *create(bt_error *error)
{
    BT_SCOPED bt_unpacker *from = bt_allocate(1, sizeof *from, error);
    if (!from)
        return NULL;
    from->archive = archive_read_new();
    if (!from->archive)
        return bt_no_object(bt_fail(error, "out of memory"));
    bt_on_free(from, finish);
    return bt_keep(&from);
}

bt_unpacker *bt_unpacker_open_zip(const char *path, bt_error *error)
{
    BT_SCOPED bt_unpacker *from = create(error);
    if (!from)
        return NULL;
    archive_read_support_format_zip(from->archive);
    if (archive_read_open_filename(from->archive, path, BLOCK_BYTES) == ARCHIVE_OK)
        return bt_keep(&from);
    note_fault(from);
    return bt_no_object(bt_refuse(error, "the archive cannot be opened: %s", from->fault));
}

/* Not "all" filters, some of which would start other programs. */
static void allow_compression(bt_unpacker *from)
{
    archive_read_support_filter_gzip(from->archive);
    archive_read_support_filter_xz(from->archive);
    archive_read_support_filter_bzip2(from->archive);
    archive_read_support_filter_zstd(from->archive);
    archive_read_support_filter_lz4(from->archive);
}

bt_unpacker *bt_unpacker_open_archive(FILE *file, bt_error *error)
{
    BT_SCOPED bt_unpacker *from = create(error);
    if (!from)
        return NULL;
    allow_compression(from);
    archive_read_support_format_tar(from->archive);
    archive_read_support_format_zip(from->archive);
    if (archive_read_open_FILE(from->archive, file) == ARCHIVE_OK)
        return bt_keep(&from);
    note_fault(from);
    return bt_no_object(bt_refuse(error, "%s", from->fault));
}

bt_unpacker *bt_unpacker_open_compressed(FILE *file, bt_error *error)
{
    BT_SCOPED bt_unpacker *from = create(error);
    if (!from)
        return NULL;
    allow_compression(from);
    archive_read_support_format_raw(from->archive);
    archive_read_support_format_empty(from->archive);
    if (archive_read_open_FILE(from->archive, file) == ARCHIVE_OK &&
        archive_filter_count(from->archive) > 1 && bt_unpacker_next(from))
        return bt_keep(&from);
    const bool empty = archive_format(from->archive) == ARCHIVE_FORMAT_EMPTY;
    note_fault(from);
    return bt_no_object(bt_refuse(error, "the archive cannot be unpacked: %s",
                                  empty ? "it is empty" : from->fault));
}

const char *bt_unpacker_next(bt_unpacker *from)
{
    /* In the C locale, libarchive drops a name that is not ASCII. */
    const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    const locale_t before = uselocale(utf8);
    const int status = archive_read_next_header(from->archive, &from->entry);
    const bool found = status == ARCHIVE_OK || status == ARCHIVE_WARN;
    const char *name = found ? archive_entry_pathname(from->entry) : NULL;
    uselocale(before);
    if (utf8)
        freelocale(utf8);
    if (!found && status != ARCHIVE_EOF)
        note_fault(from);
    return found && !name ? "" : name;
}

int64_t bt_unpacker_size(const bt_unpacker *from)
{
    return archive_entry_size_is_set(from->entry) ? archive_entry_size(from->entry) : -1;
}

ssize_t bt_unpacker_read(bt_unpacker *from, char *bytes, size_t size)
{
    const ssize_t given = *from->fault ? -1 : archive_read_data(from->archive, bytes, size);
    if (given < 0)
        note_fault(from);
    return BT_MAX(given, -1);
}

static ssize_t read_member(void *from, char *bytes, size_t size)
{
    return bt_unpacker_read(from, bytes, size);
}

FILE *bt_unpacker_stream(bt_unpacker *from, bt_error *error)
{
    FILE *file = fopencookie(from, "r", (cookie_io_functions_t){.read = read_member});
    return file ? file : bt_no_object(bt_fail(error, "out of memory"));
}

const char *bt_unpacker_fault(const bt_unpacker *from)
{
    return *from->fault ? from->fault : NULL;
}
