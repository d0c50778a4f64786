/* Writes slot records as CSV, or as a JSON object a line, for live stations and playback alike. */
#ifndef BT_SLOT_LOG_H
#define BT_SLOT_LOG_H

#include "base/save.h"

#include <jansson.h>

typedef struct {
    FILE *file; /* the caller's to open, check with ferror() and close */
    bool csv;
    bool has_heading;
} bt_slot_log;

/* `slot` is as from bt_slot_record_to_json. As JSON, any object can be written. */
void bt_slot_log_write(bt_slot_log *log, const json_t *slot);

#endif
