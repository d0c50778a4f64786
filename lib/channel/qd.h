/* What the two layouts of a NIST Q-D trace share. */
#ifndef BT_QD_H
#define BT_QD_H

#include "channel/source.h"

/* A ray's seven values, in the order of the text layout. */
enum { BT_QD_DELAY, BT_QD_GAIN, BT_QD_PHASE, BT_QD_AODEL, BT_QD_AODAZ, BT_QD_AOAEL, BT_QD_AOAAZ };
enum { BT_QD_VALUES = 7 };

extern const char *const bt_qd_names[BT_QD_VALUES];

/* NULL values stand for a step with no ray. */
bool bt_qd_add_ray(bt_scene *scene, unsigned user, size_t step, const double *values,
                   bt_error *error);

#endif
