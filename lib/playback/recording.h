/* What a station's own recording says of itself. It keeps copies of the files that its testbed
 * names beside it, so that it plays on another machine, and after the originals have changed. */
#ifndef BT_RECORDING_H
#define BT_RECORDING_H

#include "config/testbed.h"
#include "iq/reader.h"

/* Copies them into the folder of the file `beside`, and has the testbed's keys name the copies.
 * A copy is named by its contents, so stations share it and no other file is replaced. */
bool bt_attachments_copy(json_t *testbed, const char *beside, bt_error *error);

/* Both are NULL for any other file. The first is the caller's, and has paths to those copies. */
json_t *bt_recorded_testbed(const bt_capture_info *info, const char *beside);
const char *bt_recorded_station(const bt_capture_info *info); /* "bs", "ue0", ... */

bool bt_resolve_recorded_testbed(const bt_capture_info *info, const char *path, bt_testbed *testbed,
                                 bt_error *error);

/* Refuses a recording of a later air protocol. */
bool bt_check_recorded_protocol(const bt_capture_info *info, bt_error *error);

#endif
