/* The members of an archive, one after another. They are streamed, and never written to disk. */
#ifndef BT_BASE_UNPACK_H
#define BT_BASE_UNPACK_H

#include "base/base.h"

#include <stdio.h>

typedef struct bt_unpacker bt_unpacker;

bt_unpacker *bt_unpacker_open_zip(const char *path, bt_error *error);

/* At the one member of a gzip, xz, bzip2, zstd or LZ4 stream, which must outlast it. */
bt_unpacker *bt_unpacker_open_compressed(FILE *file, bt_error *error);

/* Moves to the next member, and gives its name. NULL at the end, or where the archive breaks off.
 */
const char *bt_unpacker_next(bt_unpacker *from);

/* The same, for a reader that drives libarchive itself. */
struct archive;
struct archive_entry;
const char *bt_archive_next(struct archive *archive, struct archive_entry **entry, bool *is_broken);

/* Of the member's bytes: 0 at their end, and -1 for damage. */
ssize_t bt_unpacker_read(bt_unpacker *from, char *bytes, size_t size);

/* The same as a stream. Close it before moving on. */
FILE *bt_unpacker_stream(bt_unpacker *from, bt_error *error);

/* NULL unless damage has been met. */
const char *bt_unpacker_fault(const bt_unpacker *from);

#endif
