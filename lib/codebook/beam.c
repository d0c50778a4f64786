#include "codebook/beam.h"

#include <string.h>

bt_beam bt_beam_wide(double shift)
{
    return (bt_beam){.kind = BEAMTRAIN_BEAM_WIDE, .direction.theta = shift};
}

bt_beam bt_beam_pencil(bt_direction direction)
{
    return (bt_beam){.kind = BEAMTRAIN_BEAM_PENCIL, .direction = direction};
}

bt_beam bt_beam_stored(unsigned entry)
{
    return (bt_beam){.kind = BEAMTRAIN_BEAM_STORED, .entry = entry};
}

bt_beam bt_beam_sector(unsigned layer, unsigned sector)
{
    return (bt_beam){
        .kind = BEAMTRAIN_BEAM_SECTORS, .layer = layer, .n_sectors = 1, .sectors = {sector}};
}

bt_beam bt_beam_sectors(unsigned layer)
{
    return (bt_beam){.kind = BEAMTRAIN_BEAM_SECTORS, .layer = layer};
}

void bt_beam_add_sector(bt_beam *beam, unsigned sector)
{
    unsigned at = 0;
    while (at < beam->n_sectors && beam->sectors[at] < sector)
        at++;
    if (beam->n_sectors == BT_MAX_BEAM_SECTORS ||
        (at < beam->n_sectors && beam->sectors[at] == sector))
        return;
    memmove(&beam->sectors[at + 1], &beam->sectors[at],
            (beam->n_sectors - at) * sizeof *beam->sectors);
    beam->sectors[at] = sector;
    beam->n_sectors++;
}

bool bt_beam_equal(const bt_beam *a, const bt_beam *b)
{
    return a->kind == b->kind && a->direction.theta == b->direction.theta &&
           a->direction.up == b->direction.up && a->entry == b->entry &&
           a->codeword == b->codeword && a->layer == b->layer && a->n_sectors == b->n_sectors &&
           memcmp(a->sectors, b->sectors, a->n_sectors * sizeof *a->sectors) == 0;
}
