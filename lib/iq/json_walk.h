/* Steps through JSON that may be too large to load, and loads only the parts that are wanted. */
#ifndef BT_JSON_WALK_H
#define BT_JSON_WALK_H

#include "base/base.h"

#include <jansson.h>

/* Takes the next character that is not a space, if it is this one. */
bool bt_json_take(FILE *file, int wanted);

/* Takes a key and its colon. The key is cut to fit. */
bool bt_json_take_key(FILE *file, char *key, size_t capacity);

/* Passes over a value without checking it. False if the file ends first. */
bool bt_json_skip(FILE *file);

/* Loads the object or array that comes next, and reads no further. */
json_t *bt_json_load_next(FILE *file, bt_error *error);

#endif
