/* The members of an archive, one after another. They are streamed, and never written to disk. */
#ifndef BT_BASE_UNPACK_H
#define BT_BASE_UNPACK_H

#include "base/base.h"

#include <stdio.h>

typedef struct bt_unpacker bt_unpacker;

bt_unpacker *bt_unpacker_open_zip(const char *path, bt_error *error);

/* A zip or a tar, which may be compressed. The stream must outlast it. */
bt_unpacker *bt_unpacker_open_archive(FILE *file, bt_error *error);

/* At the one member of a gzip, xz, bzip2, zstd or LZ4 stream, which must outlast it. */
bt_unpacker *bt_unpacker_open_compressed(FILE *file, bt_error *error);

/* Moves to the next member, and gives its name. NULL at the end, or where the archive breaks off.
 */
const char *bt_unpacker_next(bt_unpacker *from);

/* Of the member, in bytes; -1 if the archive does not say. */
int64_t bt_unpacker_size(const bt_unpacker *from);

/* Of the member's bytes: 0 at their end, and -1 for damage. */
ssize_t bt_unpacker_read(bt_unpacker *from, char *bytes, size_t size);

/* The same as a stream. Close it before moving on. */
FILE *bt_unpacker_stream(bt_unpacker *from, bt_error *error);

/* NULL unless damage has been met. */
const char *bt_unpacker_fault(const bt_unpacker *from);

#endif
