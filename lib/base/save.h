/* Writing a file whole or not at all. */
#ifndef BT_SAVE_H
#define BT_SAVE_H

#include "base/base.h"

#include <stdio.h>

typedef void (*bt_writer)(FILE *file, const void *contents);

/* A file that exists is refused unless `replace`, and even then survives a failure. Fractions get a
 * point, whatever locale a host program has chosen. A refusal begins with the path. */
bool bt_save(const char *path, bt_writer write, const void *contents, bool replace,
             bt_error *error);

/* Refuses now what bt_save is sure to refuse, for a caller with a long job to do first. */
bool bt_can_save(const char *path, bool replace, bt_error *error);

/* Whether the name ends so, in any letter case. */
bool bt_has_ending(const char *path, const char *ending);

/* From errno. A full disk is a failure, and anything else is bad input. Gives false. */
bool bt_cannot_create(const char *path, bt_error *error);

#endif
