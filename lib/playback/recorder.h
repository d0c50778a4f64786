/* Writes what a station receives as a SigMF pair, with the testbed and its slots in the metadata.
 * The metadata is valid at every moment, and memory does not grow. One thread at a time. */
#ifndef BT_RECORDER_H
#define BT_RECORDER_H

#include "config/testbed.h"

typedef struct {
    const char *path;    /* the stem, or either file of the pair */
    const char *station; /* "bs", "ue0", ... */
    bool overwrite;      /* otherwise an existing recording is refused, and left as it is */
    bool sc16;           /* half the size of the usual cf32 */
    bool trainings_only; /* leaves out the stretches in which no burst was heard */
} bt_recorder_config;

typedef struct bt_recorder bt_recorder;

/* Refuses what bt_recorder_open would, and creates nothing. */
bool bt_recorder_check_path(const bt_recorder_config *config, bt_error *error);

bt_recorder *bt_recorder_open(const bt_testbed *testbed, const bt_recorder_config *config,
                              bt_error *error);

/* The radio's true rate, where that is not the testbed's. Only before the first sample. */
bool bt_recorder_set_rate(bt_recorder *recorder, double rate_hz, bt_error *error);

/* `tick` is the first sample's device time. If it does not follow on, that is recorded as a gap.
 * After a failure, such as a full disk, what was written before can still be played. */
bool bt_recorder_write(bt_recorder *recorder, bt_tick tick, const bt_complex *samples, size_t n,
                       bt_error *error);

/* Annotates a slot, given as by bt_slot_record_to_json. Slots come in order of time, a little
 * before or after their samples. */
bool bt_recorder_annotate(bt_recorder *recorder, json_t *slot, bt_error *error);

/* Puts on the disk all that has been given. Recording may go on afterwards. */
bool bt_recorder_flush(bt_recorder *recorder, bt_error *error);

#endif
