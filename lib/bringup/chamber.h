/* A whole array's patterns, measured one direction at a time as it is turned. They make the file
 * that antenna/patterns.h reads. */
#ifndef BT_BRINGUP_CHAMBER_H
#define BT_BRINGUP_CHAMBER_H

#include "bringup/pattern.h"

typedef struct {
    bool of_beams; /* each stored beam's power; otherwise each element's gain and phase */
    size_t ports;
    size_t count;
    bt_angles *angles;
    bt_complex *gains; /* [count][ports] */
    bool clipped;
} bt_chamber;

bt_chamber *bt_chamber_create(const bt_bringup *session, bool of_beams, bt_error *error);

/* For an array that has been turned to see the partner there. A failure adds nothing. */
bool bt_chamber_add(bt_chamber *chamber, bt_bringup *session, bt_angles partner, bt_error *error);

/* A file that exists is refused unless `replace`. */
bool bt_chamber_save(const char *path, const bt_chamber *chamber, bool replace, bt_error *error);

#endif
