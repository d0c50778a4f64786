#include "beams/beam.h"

#include <math.h>
#include <string.h>

bt_beam bt_beam_wide(double shift)
{
    return (bt_beam){.kind = BT_BEAM_WIDE, .theta = shift};
}

bt_beam bt_beam_pencil(double theta)
{
    return (bt_beam){.kind = BT_BEAM_PENCIL, .theta = theta};
}

bt_beam bt_beam_cell(unsigned layer, unsigned cell)
{
    return (bt_beam){.kind = BT_BEAM_CELLS, .layer = layer, .n_cells = 1, .cells = {cell}};
}

bt_beam bt_beam_cells(unsigned layer)
{
    return (bt_beam){.kind = BT_BEAM_CELLS, .layer = layer};
}

void bt_beam_add_cell(bt_beam *beam, unsigned cell)
{
    unsigned at = 0;
    while (at < beam->n_cells && beam->cells[at] < cell)
        at++;
    if (beam->n_cells == BT_MAX_BEAM_CELLS || (at < beam->n_cells && beam->cells[at] == cell))
        return;
    memmove(&beam->cells[at + 1], &beam->cells[at], (beam->n_cells - at) * sizeof *beam->cells);
    beam->cells[at] = cell;
    beam->n_cells++;
}

bool bt_beam_equal(const bt_beam *a, const bt_beam *b)
{
    return a->kind == b->kind && a->theta == b->theta && a->layer == b->layer &&
           a->n_cells == b->n_cells &&
           memcmp(a->cells, b->cells, a->n_cells * sizeof *a->cells) == 0;
}

double bt_theta_to_degrees(double theta)
{
    return asin(theta) * 180 / M_PI;
}
