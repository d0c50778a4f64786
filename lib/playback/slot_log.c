#include "playback/slot_log.h"

#include "base/timed_json.h"

/* Those from `layer` on describe the station's own beam, which a record has as bs_beam or ue_beam.
 */
static const char *const columns[] = {
    "time_s", "tick",  "samples",     "training",      "round",      "attempt", "slot",
    "link",   "user",  "bs_codeword", "on_time",       "power_dbfs", "snr_db",  "phase_deg",
    "layer",  "cells", "angle_deg",   "elevation_deg", "entry"};

static void write_item(FILE *file, const json_t *record, const char *key)
{
    const json_t *value = json_object_get(record, key);
    if (json_is_string(value))
        fputs(json_string_value(value), file);
    else if (json_is_boolean(value))
        fputc(json_is_true(value) ? '1' : '0', file);
    else if (json_is_number(value))
        bt_json_write_member(file, record, key);
    for (size_t i = 0; i < json_array_size(value); i++)
        fprintf(file, "%s%lld", i ? " " : "",
                (long long)json_integer_value(json_array_get(value, i)));
}

void bt_slot_log_write(bt_slot_log *log, const json_t *slot)
{
    if (!log->csv) {
        bt_json_write(log->file, slot);
        fputc('\n', log->file);
        return;
    }
    for (size_t i = 0; i < BT_COUNT(columns) && !log->has_heading; i++)
        fprintf(log->file, "%s%c", columns[i], i + 1 < BT_COUNT(columns) ? ',' : '\n');
    log->has_heading = true;
    const json_t *beam = json_object_get(slot, "bs_beam");
    beam = beam ? beam : json_object_get(slot, "ue_beam");
    for (size_t i = 0; i < BT_COUNT(columns); i++) {
        write_item(log->file, json_object_get(slot, columns[i]) ? slot : beam, columns[i]);
        fputc(i + 1 < BT_COUNT(columns) ? ',' : '\n', log->file);
    }
}
