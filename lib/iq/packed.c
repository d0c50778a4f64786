/* Samples that are compressed, or alone in a zip archive. What is inside is read as a pipe is. */
#include "base/arrays.h"
#include "base/signatures.h"
#include "base/unpack.h"
#include "iq/format.h"

#include <string.h>

typedef struct {
    FILE *file;
    bt_capture *capture;
    bt_unpacker *unpacker;
} unpacked;

static ssize_t read_unpacked(void *cookie, char *bytes, size_t size)
{
    const unpacked *from = cookie;
    const ssize_t given = bt_unpacker_read(from->unpacker, bytes, size);
    if (given < 0)
        bt_capture_warn(from->capture, "the archive breaks off: %s",
                        bt_unpacker_fault(from->unpacker));
    return BT_MAX(given, 0);
}

/* Passes over folders, and what macOS adds. */
static const char *next_file(bt_unpacker *zip)
{
    const char *name = NULL;
    do
        name = bt_unpacker_next(zip);
    while (name && (bt_has_ending(name, "/") || strncmp(basename(name), "._", 2) == 0));
    return name;
}

static bool holds_one_file(const char *path)
{
    BT_SCOPED bt_unpacker *zip = bt_unpacker_open_zip(path, NULL);
    const char *name = zip ? next_file(zip) : NULL;
    return name && !strcasestr(name, ".sigmf") && !next_file(zip) && !bt_unpacker_fault(zip);
}

/* The name of what is inside may give the sample format. */
static bool begin(bt_capture *capture, bool zipped, bt_error *error)
{
    unpacked *from = bt_capture_filter(capture, sizeof *from, read_unpacked, error);
    if (!from)
        return false;
    from->capture = capture;
    from->unpacker = bt_adopt(from, zipped ? bt_unpacker_open_zip(capture->path, error)
                                           : bt_unpacker_open_compressed(from->file, error));
    if (!from->unpacker)
        return false;
    const char *member = zipped ? next_file(from->unpacker) : NULL;
    snprintf(capture->inner_path, PATH_MAX, "%s", member ? basename(member) : capture->path);
    char *dot = strrchr(basename(capture->inner_path), '.');
    static const char *const endings[] = {".gz", ".xz", ".bz2", ".zst", ".lz4"};
    for (size_t i = 0; !zipped && dot && i < BT_COUNT(endings); i++)
        if (strcasecmp(dot, endings[i]) == 0)
            *dot = '\0';
    capture->bytes = -1;
    return bt_capture_take_head(capture, error) &&
           (capture->head_bytes > 0 || !capture->info.warning ||
            bt_refuse(error, "%s", capture->warning));
}

bool bt_capture_unpack(bt_capture *capture, bool *is_raw, bt_error *error)
{
    const bt_signature *known = bt_signature_of(capture->head, capture->head_bytes);
    const bool piped = capture->bytes < 0;
    const bool zipped = known && known->kind == BT_FILE_ZIP && !piped &&
                        !bt_arrays_recognises(capture->head, capture->head_bytes) &&
                        holds_one_file(capture->path);
    if (!zipped && !(known && known->kind == BT_FILE_COMPRESSED))
        return true;
    const bool begun = begin(capture, zipped, error);
    /* A SigMF archive is gone through twice where it can be, and so unpacks itself. */
    const bool is_tar = begun && !zipped && bt_capture_has_magic(capture, 257, "ustar");
    /* Raw samples may begin with these few bytes by chance. */
    *is_raw = !begun && !piped && capture->asked_format;
    if (*is_raw || (is_tar && !piped)) {
        capture->info.warning = NULL;
        return bt_capture_open_file(capture, capture->path, error);
    }
    if (begun && !zipped)
        capture->path = capture->inner_path;
    capture->name = basename(capture->inner_path);
    return begun;
}
