/* Text files as editors and spreadsheets save them. */
#ifndef BT_TEXT_H
#define BT_TEXT_H

#include "base/base.h"

#include <stdio.h>

enum { BT_MAX_TEXT_BYTES = 256 << 20, BT_MAX_SETTINGS_BYTES = 1 << 20 };

/* The whole file as UTF-8 with "\n" line ends and no byte-order mark, whether it was saved as
 * UTF-8, UTF-16 or Windows-1252. A refusal begins with the path. */
char *bt_text_read(const char *path, size_t limit, bt_error *error);

/* A file as it is stored, of fewer bytes than `limit`, which is a power of two. */
char *bt_file_read(const char *path, size_t limit, size_t *size, bt_error *error);

/* As BT_SCOPED, for a file that is only read. */
#define BT_SCOPED_FILE __attribute__((cleanup(bt_close_variable)))

static inline void bt_close_variable(FILE *const *file)
{
    if (*file)
        fclose(*file);
}

#endif
