#ifndef BT_RECORDED_SWEEP_H
#define BT_RECORDED_SWEEP_H

#include "channel/scene.h"

/* A recorded sweep as a channel, or else whatever bt_scene_load reads. */
bt_scene_opener bt_scene_open;

#endif
