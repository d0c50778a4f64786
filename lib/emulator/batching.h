/* When a UE's samples can wait, and reach it in one long piece.
 *
 * Waking a flowgraph costs far more than a step's samples do, and a round lasts longer with every
 * user. But a UE has nothing to do in the middle of the BS's frame, or while other UEs, which it
 * does not hear, take their turns. A piece that comes late could only do harm, so the air is no
 * kinder for it. */
#ifndef BT_BATCHING_H
#define BT_BATCHING_H

#include "emulator/emulator.h"

typedef struct {
    bt_tick turnaround_samples;
    unsigned users;
    bool air_in_use;
    /* For how many more samples each station is woken at every step. The BS's stands for all. */
    bt_tick alert[BT_MAX_STATIONS];
} bt_batching;

/* After each step. */
void bt_batching_follow(bt_batching *batching, bt_emulator *emulator);

/* The UE has given a command, or its radio has news for it. */
void bt_batching_alert(bt_batching *batching, unsigned station);

bool bt_batching_can_wait(const bt_batching *batching, unsigned station);

#endif
