/* JSON as people type it: with comments (two slashes, #, and slash-star) and trailing commas. */
#ifndef BT_RELAXED_JSON_H
#define BT_RELAXED_JSON_H

#include "base/base.h"

#include <jansson.h>

/* Loaded, a value takes many times the memory of its text. */
enum { BT_MAX_JSON_VALUES = 16000000 };

bool bt_json_check_size(const char *text, bt_error *error);

/* `flags` are Jansson's. A key given twice is refused. A refusal names the line and column. */
json_t *bt_json_parse(const char *text, size_t flags, bt_error *error);

/* Generators and spreadsheets put numbers in quotes, so that is taken too. NAN for no number. */
double bt_json_number_in(const json_t *value);

/* A file's name need not be UTF-8, and JSON must be. Refuses a value that cannot be written out. */
bool bt_json_check_names(const json_t *json, bt_error *error);

#endif
