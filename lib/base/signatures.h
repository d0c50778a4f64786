/* Kinds of file that are known by their first bytes, so that a refusal can name them. */
#ifndef BT_BASE_SIGNATURES_H
#define BT_BASE_SIGNATURES_H

#include "base/base.h"

enum { BT_SIGNATURE_BYTES = 128 };

typedef enum { BT_FILE_FOREIGN, BT_FILE_PICKLE, BT_FILE_COMPRESSED, BT_FILE_ZIP } bt_file_kind;

typedef struct {
    const char *magic;
    const char *name; /* with its article */
    const char *remedy;
    bt_file_kind kind;
} bt_signature;

/* NULL for any other. */
const bt_signature *bt_signature_of(const void *head, size_t size);

/* Gives how many bytes there are. A pipe is left unread, and has none. */
size_t bt_peek(const char *path, uint8_t head[BT_SIGNATURE_BYTES]);

#endif
