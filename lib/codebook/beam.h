/* A beam as a scheme asks for it: where it should point, not how an array makes it. */
#ifndef BT_BEAM_H
#define BT_BEAM_H

#include "antenna/direction.h"
#include "base/base.h"

typedef enum {
    BT_BEAM_WIDE,     /* every direction */
    BT_BEAM_SECTORS,  /* a union of sectors; layer s cuts theta into 2^s of them */
    BT_BEAM_PENCIL,   /* the steering vector towards a direction */
    BT_BEAM_STORED,   /* an entry of an array's list, or of the table that it selects from */
    BT_BEAM_CODEWORD, /* any weights, which are rounded to the array's phase steps */
} bt_beam_kind;

enum { BT_MAX_LAYERS = 10, BT_MAX_BEAM_SECTORS = 2 * BEAMTRAIN_MAX_USERS };

typedef struct {
    bt_beam_kind kind;
    bt_direction direction; /* a wide beam's ripple is shifted by theta; a list has a wide beam for
                               each whole one */
    unsigned entry;
    const bt_complex *codeword; /* the scheme's, until it plans or prepares the next round */
    unsigned layer;
    unsigned n_sectors;
    uint16_t sectors[BT_MAX_BEAM_SECTORS]; /* rising */
} bt_beam;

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
