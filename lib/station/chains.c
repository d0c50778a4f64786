#include "station/chains.h"

#include "base/vector.h"
#include "phy/waveform.h"
#include "schemes/chained.h"

#include <string.h>

/* Writes digital[chain], and analog[chain][antenna] unless that is NULL. */
static void find_weights(bt_bs_training *training, unsigned user, unsigned slot, bt_complex *analog,
                         bt_complex *digital)
{
    const bt_steerer *steerer = &training->station->steerer;
    bt_chain_drive drive;
    bt_chained_drive(training->half, user, slot, &drive);
    memcpy(digital, drive.weights, steerer->chains * sizeof *digital);
    bt_complex parts[BT_HYBRID_PARTS * BEAMTRAIN_MAX_ANTENNAS];
    const bool hybrid = drive.second_part != 0 &&
                        bt_codebook_hybrid(steerer->codebook, &drive.beams[0], parts, digital);
    if (hybrid)
        digital[1] *= drive.second_part;
    for (size_t chain = 0; analog && chain < steerer->chains; chain++) {
        bt_complex *row = analog + chain * steerer->antennas;
        if (hybrid)
            memcpy(row, parts + chain % BT_HYBRID_PARTS * steerer->antennas,
                   steerer->antennas * sizeof *row);
        else
            bt_codebook_weights(steerer->codebook, &drive.beams[chain], row);
    }
}

void bt_chains_steer_slot(bt_bs_training *training, unsigned user, unsigned slot, bt_tick tick,
                          bt_array_mode mode)
{
    bt_complex analog[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex digital[BT_MAX_CHAINS];
    find_weights(training, user, slot, analog, digital);
    bt_steerer_add_weights(&training->station->steerer, tick, analog, mode);
}

static double pilot_peak(const bt_air *air)
{
    bt_complex pilot[BT_MAX_ECHO_SAMPLES + 2 * BT_TAP_SAMPLES];
    float peak = 0;
    bt_pilot(air, pilot, bt_pilot_period(air));
    for (size_t i = 0; i < bt_pilot_period(air); i++)
        peak = fmaxf(peak, cabsf(pilot[i]));
    return peak * air->amplitude;
}

void bt_chains_send_pilot(bt_station *station, const bt_slot_train *train, unsigned first,
                          unsigned count, const bt_complex *weights)
{
    const unsigned chains = station->steerer.chains;
    const double peak = pilot_peak(&station->testbed.air);
    bt_burst_mix mixes[BT_MAX_STORED_BEAMS];
    for (unsigned slot = 0; slot < count; slot++)
        mixes[slot] = (bt_burst_mix){slot * train->period, {1, peak, weights + slot * chains}};
    bt_station_transmit(station, &(bt_burst){.start = bt_slot_switch(train, first),
                                             .pilot_samples = count * train->period,
                                             .chains = chains,
                                             .n_mixes = chains > 1 ? count : 0,
                                             .mixes = mixes});
}

/* The peaks of a hybrid codeword may ask more of a chain than it has. The slots are compared, so
 * the whole round is then turned down by as much. */
static float round_scale(bt_bs_training *training, const bt_slot_train *train)
{
    const bt_station *station = training->station;
    float highest = 0;
    for (unsigned slot = 0; station->scheme_config.hybrid && slot < train->slots;
         slot += train->slots / training->plan.bs_beams) {
        bt_complex digital[BT_MAX_CHAINS];
        find_weights(training, 0, slot, NULL, digital);
        highest = fmaxf(highest, fmaxf(cabsf(digital[0]), cabsf(digital[1])));
    }
    return 1 / fmax(highest * pilot_peak(&station->testbed.air), 1);
}

void bt_chains_send_slots(bt_bs_training *training, const bt_slot_train *train)
{
    const unsigned chains = training->station->steerer.chains;
    const float scale = round_scale(training, train);
    for (unsigned first = 0; first < train->slots; first += train->batch_slots) {
        const unsigned count = BT_MIN(train->batch_slots, train->slots - first);
        bt_complex weights[BT_MAX_STORED_BEAMS * BT_MAX_CHAINS];
        for (unsigned slot = 0; slot < count; slot++)
            find_weights(training, 0, first + slot, NULL, weights + slot * chains);
        bt_scale(weights, scale, count * chains);
        bt_chains_send_pilot(training->station, train, first, count, weights);
    }
}
