/* A .npy file, and a .npz file, which is a zip archive of them. Nothing is ever unpickled. */
#include "base/arrays_format.h"
#include "base/text.h"
#include "base/unpack.h"

#include <errno.h>
#include <string.h>

static bool is_npy(const uint8_t *head, size_t size)
{
    return bt_npy_recognises(head, size);
}

static FILE *open_items(const char *path, bt_npy_header *header, bt_error *error)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return bt_no_object(bt_refuse(error, "%s", strerror(errno)));
    if (bt_npy_read_header(file, header, error))
        return file;
    fclose(file);
    return NULL;
}

static bool list_npy(bt_arrays *arrays, bt_error *error)
{
    bt_npy_header header;
    BT_SCOPED_FILE FILE *file = open_items(arrays->path, &header, error);
    return file && bt_arrays_add(arrays, "", &header, error);
}

static FILE *stream_npy(bt_arrays *arrays, size_t index, bt_error *error)
{
    (void)index;
    return open_items(arrays->path, &(bt_npy_header){0}, error);
}

const bt_arrays_format bt_npy_arrays = {is_npy, list_npy, stream_npy};

static const char ending[] = ".npy";

/* By its first member's name, if that lies within the head. */
static bool is_npz(const uint8_t *head, size_t size)
{
    enum { LENGTH_AT = 26, NAME_AT = 30 };
    if (size < NAME_AT || memcmp(head, "PK\x03\x04", 4) != 0)
        return false;
    const size_t end = NAME_AT + (head[LENGTH_AT] | head[LENGTH_AT + 1] << 8);
    return end <= size && memcmp(head + end - strlen(ending), ending, strlen(ending)) == 0;
}

typedef struct {
    bt_unpacker *unpacker;
    size_t members[BT_MAX_ARRAYS]; /* the place of each array in the archive */
} npz;

static bool begin_pass(bt_arrays *arrays, bt_error *error)
{
    npz *zip = arrays->state;
    bt_free(zip->unpacker);
    zip->unpacker = bt_unpacker_open_zip(arrays->path, error);
    return zip->unpacker && bt_adopt(zip, zip->unpacker);
}

static bool list_npz(bt_arrays *arrays, bt_error *error)
{
    npz *zip = arrays->state = bt_part(arrays, 1, sizeof *zip, error);
    if (!zip || !begin_pass(arrays, error))
        return false;
    size_t member = 0;
    for (const char *path; (path = bt_unpacker_next(zip->unpacker)); member++) {
        const size_t length = strlen(path) - BT_MIN(strlen(path), strlen(ending));
        BT_SCOPED_FILE FILE *file = bt_unpacker_stream(zip->unpacker, error);
        if (!file)
            return false;
        bt_npy_header header;
        if (strcmp(path + length, ending) != 0 || !bt_npy_read_header(file, &header, NULL))
            continue;
        char name[BT_ARRAY_NAME_BYTES];
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        if (!bt_arrays_add(arrays, name, &header, error))
            return false;
        zip->members[arrays->count - 1] = member;
    }
    const char *fault = bt_unpacker_fault(zip->unpacker);
    return !fault || bt_refuse(error, "the archive breaks off: %s", fault);
}

static FILE *stream_npz(bt_arrays *arrays, size_t index, bt_error *error)
{
    const npz *zip = arrays->state;
    if (!begin_pass(arrays, error))
        return NULL;
    for (size_t member = 0; member <= zip->members[index]; member++)
        if (!bt_unpacker_next(zip->unpacker))
            return bt_no_object(bt_refuse(error, "the file changed while it was being read"));
    FILE *file = bt_unpacker_stream(zip->unpacker, error);
    if (!file || bt_npy_read_header(file, &(bt_npy_header){0}, error))
        return file;
    fclose(file);
    return NULL;
}

const bt_arrays_format bt_npz_arrays = {is_npz, list_npz, stream_npz};
