/* A beam as a scheme asks for it: where it should point, not how an array makes it. */
#ifndef BT_BEAM_H
#define BT_BEAM_H

#include "antenna/direction.h"
#include "base/base.h"

enum { BT_MAX_LAYERS = 10, BT_MAX_BEAM_SECTORS = 2 * BEAMTRAIN_MAX_USERS };

/* A wide beam's ripple is shifted by its theta; a list has a wide beam for each whole one. */
typedef beamtrain_beam bt_beam;

typedef struct {
    unsigned layer;
    unsigned sector;
} bt_sector;

bt_beam bt_beam_wide(double shift);
bt_beam bt_beam_pencil(bt_direction direction);
bt_beam bt_beam_stored(unsigned entry);
bt_beam bt_beam_sector(unsigned layer, unsigned sector);

/* A union of no sectors yet. */
bt_beam bt_beam_sectors(unsigned layer);

/* A sector that is there already, or past BT_MAX_BEAM_SECTORS, changes nothing. */
void bt_beam_add_sector(bt_beam *beam, unsigned sector);

bool bt_beam_equal(const bt_beam *a, const bt_beam *b);

#endif
