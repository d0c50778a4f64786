/* JSON with device times. A radio set to the Unix epoch has more digits in those than the 15 that
 * other numbers are written with, and more than a double can hold. */
#ifndef BT_BASE_TIMED_JSON_H
#define BT_BASE_TIMED_JSON_H

#include "base/base.h"

#include <jansson.h>

/* Adds time_ns where time_s cannot hold the nanoseconds. */
void bt_json_add_exact_time(json_t *record, bt_tick tick, double sample_rate_hz);

/* On one line, with no line end. Check with ferror(). */
void bt_json_write(FILE *file, const json_t *json);

/* The value of one key, as that would write it. */
void bt_json_write_member(FILE *file, const json_t *record, const char *key);

#endif
