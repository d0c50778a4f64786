/* What the two layouts of a NIST Q-D trace share. */
#ifndef BT_QD_H
#define BT_QD_H

#include "channel/traced.h"

extern const char *const bt_qd_names[BT_RAY_VALUES];

/* A trace's phase is that of the reflections alone. */
static inline bt_tracer bt_qd_tracer(const bt_scene *scene)
{
    return (bt_tracer){bt_qd_names, scene->options.carrier_hz};
}

/* A link's text file has a block for each pair of arrays at each step, and does not say how many
 * pairs there are. This asks the files that the tracer wrote with it. 0 if none tells. */
size_t bt_qd_listed_pairs(const char *path);

/* For a link that was read as one block a step: the number of blocks after which its motion
 * repeats, as it does where arrays take turns. 1 if it does not. */
bool bt_qd_apparent_pairs(const bt_scene *scene, size_t blocks, size_t *pairs, bt_error *error);

#endif
