/* Files of one JSON object a line, as the NIST tracer writes them. */
#ifndef BT_JSON_LINES_H
#define BT_JSON_LINES_H

#include "base/relaxed_json.h"

typedef bool (*bt_json_visitor)(void *context, json_t *object, bt_error *error);

/* The objects may also be indented, or gathered into one list. NaN is read as null. A refusal
 * names the line. */
bool bt_json_lines_visit(const char *text, bt_json_visitor visit, void *context, bt_error *error);

/* Versions of the tracer spell a key PAA_TX or paaTx, so case and underscores do not count. */
json_t *bt_json_lines_get(json_t *object, const char *key);

#endif
