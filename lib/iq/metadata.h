/* A SigMF metadata file that grows, and is valid JSON at every moment.
 *
 * Each list ends in a reserve of spaces. An entry is written over them, within one page, which
 * neither a kill nor a full disk can leave half done. When a reserve runs out, a copy with a larger
 * one takes the file's place. */
#ifndef BT_METADATA_H
#define BT_METADATA_H

#include "base/base.h"

#include <jansson.h>

typedef enum { BT_CAPTURES, BT_ANNOTATIONS } bt_metadata_list;

typedef struct bt_metadata bt_metadata;

/* Takes the place of any file at the path. */
bt_metadata *bt_metadata_create(const char *path, const json_t *global, bt_error *error);

/* Takes over the reference to `entry`, which is NULL if memory ran out. */
bool bt_metadata_append(bt_metadata *metadata, bt_metadata_list list, json_t *entry,
                        bt_error *error);

#endif
