/* Writes a .npz file of doubles, as numpy.savez does. */
#ifndef BT_TEST_NPZ_H
#define BT_TEST_NPZ_H

#include "base/npy.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdlib.h>

typedef struct {
    const char *name;
    const void *values;
    size_t shape[BT_NPY_MAX_AXES]; /* up to the first 0 */
    bool is_complex;
} npz_array;

static inline bool npz_add(struct archive *zip, const npz_array *array)
{
    bt_npy_header header = {array->is_complex ? 'c' : 'f', array->is_complex ? 16 : 8};
    size_t count = 1, size = 0;
    for (; array->shape[header.axes]; header.axes++)
        count *= header.shape[header.axes] = array->shape[header.axes];
    char *bytes = NULL, name[100];
    FILE *member = open_memstream(&bytes, &size);
    if (!member)
        return false;
    bt_npy_write_header(member, &header);
    fwrite(array->values, header.item_bytes, count, member);
    fclose(member);
    snprintf(name, sizeof name, "%s.npy", array->name);
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, name);
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, (la_int64_t)size);
    const bool added = archive_write_header(zip, entry) == ARCHIVE_OK &&
                       archive_write_data(zip, bytes, size) == (la_ssize_t)size;
    archive_entry_free(entry);
    free(bytes);
    return added;
}

static inline bool npz_write(const char *path, const npz_array *arrays, size_t count)
{
    struct archive *zip = archive_write_new();
    bool written = archive_write_set_format_zip(zip) == ARCHIVE_OK &&
                   archive_write_zip_set_compression_store(zip) == ARCHIVE_OK &&
                   archive_write_open_filename(zip, path) == ARCHIVE_OK;
    for (size_t i = 0; written && i < count; i++)
        written = npz_add(zip, &arrays[i]);
    return archive_write_free(zip) == ARCHIVE_OK && written;
}

#endif
