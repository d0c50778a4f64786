/* The header of a NumPy .npy file. The items follow it with no gap. */
#ifndef BT_NPY_H
#define BT_NPY_H

#include "base/base.h"

#include <stdio.h>

enum { BT_NPY_MAGIC_BYTES = 6, BT_NPY_MAX_AXES = 8 };

typedef struct {
    char kind;           /* NumPy's letter: c complex, f float, i signed, u unsigned, b Boolean */
    unsigned item_bytes; /* of both parts, if complex */
    bool big_endian;
    bool fortran_order; /* the first axis changes fastest */
    unsigned axes;
    uint64_t shape[BT_NPY_MAX_AXES];
} bt_npy_header;

/* Whether a file that begins with these bytes is one. */
bool bt_npy_recognises(const void *bytes, size_t size);

/* Reads from the file's start to its first item. Items that are not plain numbers are refused, as
 * is a shape whose size in bytes overflows. */
bool bt_npy_read_header(FILE *file, bt_npy_header *header, bt_error *error);

/* Always of one length, so that a growing file can have it written again. Check with ferror(). */
void bt_npy_write_header(FILE *file, const bt_npy_header *header);

#endif
