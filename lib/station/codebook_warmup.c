/* Wide beams take milliseconds to design, which a host does not have between two rounds. */
#include "station/role.h"

#include "array/beam_table.h"

static void prepare(const bt_station *station, bt_beam beam)
{
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    if (beam.kind == BEAMTRAIN_BEAM_WIDE)
        bt_codebook_codeword(station->steerer.codebook, &beam, codeword);
}

bool bt_warm_up_codebook(const bt_station *station, bt_error *error)
{
    if (station->list && station->scheme_config.bs.listing.use != BT_LISTED_FOR_SECTORS)
        return true;
    const bt_bs_half *scheme = station->scheme->bs;
    BT_SCOPED void *half = scheme->create(&station->scheme_config, error);
    if (!half)
        return false;
    scheme->begin(half);
    bt_plan plan;
    while (scheme->plan(half, bt_user_bit(0), &plan) && !plan.round.uplink) {
        for (unsigned number = 0; number < plan.bs_beams; number++)
            prepare(station, scheme->beam(half, 0, number));
        scheme->absorb(half, 0, bt_feedback_of(0), NULL);
    }
    const unsigned first_repeat = 1;
    prepare(station, bt_control_beam(bt_testbed_array(&station->testbed, BT_BS), first_repeat));
    return true;
}
