/* Whether the links are good enough for short frames. The BS hopes so until it learns otherwise. */
#ifndef BT_FRAME_SIZES_H
#define BT_FRAME_SIZES_H

#include "phy/air.h"
#include "protocol/frame.h"

/* For UEs on their wide beams, or on their best ones. Starts from zeros. */
typedef struct {
    bt_users weak;       /* by their last long frames */
    unsigned failures;   /* in a row */
    unsigned long_until; /* the training in which to try again */
} bt_frame_sizes;

bool bt_frame_sizes_allow_short(const bt_frame_sizes *sizes, const bt_air *air, bt_users users,
                                unsigned training);

void bt_frame_sizes_take_reply(bt_frame_sizes *sizes, const bt_air *air, const bt_reception *reply);

/* Whether a link with this quality in long frames has 2 dB to spare in frames of that size. */
bool bt_frame_sizes_is_ample(const bt_air *air, const bt_frame_quality *quality, bool is_short);

/* Short frames reached everybody, or they missed someone whom a long one then reached. */
void bt_frame_sizes_judge(bt_frame_sizes *sizes, unsigned training, bool reached);

#endif
