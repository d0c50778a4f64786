/* A beam as a scheme asks for it: where it should point, not how an array makes it. */
#ifndef BT_BEAM_H
#define BT_BEAM_H

#include "base/base.h"

typedef enum {
    BT_BEAM_WIDE,   /* every direction */
    BT_BEAM_CELLS,  /* a union of cells; layer s cuts theta into 2^s of them */
    BT_BEAM_PENCIL, /* the steering vector towards theta */
} bt_beam_kind;

enum { BT_MAX_LAYERS = 10, BT_MAX_BEAM_CELLS = 2 * BEAMTRAIN_MAX_USERS };

typedef struct {
    bt_beam_kind kind;
    double theta; /* a wide beam's ripple is shifted by this much */
    unsigned layer;
    unsigned n_cells;
    uint16_t cells[BT_MAX_BEAM_CELLS]; /* rising */
} bt_beam;

bt_beam bt_beam_wide(double shift);
bt_beam bt_beam_pencil(double theta);
bt_beam bt_beam_cell(unsigned layer, unsigned cell);

/* A union of no cells yet. */
bt_beam bt_beam_cells(unsigned layer);

/* A cell that is there already, or past BT_MAX_BEAM_CELLS, changes nothing. */
void bt_beam_add_cell(bt_beam *beam, unsigned cell);

bool bt_beam_equal(const bt_beam *a, const bt_beam *b);

double bt_theta_to_degrees(double theta);

#endif
