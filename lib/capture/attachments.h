/* The files that a testbed names. A recording keeps copies beside it, so that it plays on another
 * machine, and after the originals have changed. */
#ifndef BT_ATTACHMENTS_H
#define BT_ATTACHMENTS_H

#include "base/base.h"

#include <jansson.h>

/* Copies them into the folder of the file `beside`, and has the testbed's keys name the copies.
 * A copy is named by its contents, so stations share it and no other file is replaced. */
bool bt_attachments_copy(json_t *testbed, const char *beside, bt_error *error);

/* Makes the keys that name such copies into paths. */
void bt_attachments_find(json_t *testbed, const char *beside);

#endif
