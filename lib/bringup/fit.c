#include "bringup/fit.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

enum { DIRECTIONS_PER_BEAM = 16, MAX_DIRECTIONS = 4096 };

bool bt_predict(const bt_bringup *session, const bt_complex *weights, size_t n_beams,
                bt_prediction *prediction, void *owner, bt_error *error)
{
    const size_t antennas = session->antennas;
    const size_t n_directions =
        BT_MIN(DIRECTIONS_PER_BEAM * bt_array_beams(&session->equipment.array), MAX_DIRECTIONS);
    float *gains = bt_part(owner, n_directions * n_beams, sizeof *gains, error);
    BT_SCOPED bt_complex *set = bt_allocate(n_beams * antennas, sizeof *set, error);
    *prediction = (bt_prediction){n_beams, n_directions, gains};
    const bool allocated = gains && set;
    for (size_t beam = 0; allocated && beam < n_beams; beam++)
        bt_bringup_as_set(session, weights + beam * antennas, set + beam * antennas);
    for (size_t mode = 0; allocated && mode < n_directions; mode++) {
        bt_complex towards[BEAMTRAIN_MAX_ANTENNAS];
        bt_bringup_towards(session, beamtrain_beam_theta(n_directions, mode), towards);
        for (size_t beam = 0; beam < n_beams; beam++)
            gains[mode * n_beams + beam] =
                cabs(bt_dot_conjugate(set + beam * antennas, towards, antennas));
    }
    return allocated;
}

bt_fit bt_fit_direction(const bt_prediction *prediction, const float *magnitudes,
                        const unsigned *beams)
{
    const size_t n = prediction->n_beams;
    bt_fit best = {.unexplained = 1};
    for (size_t mode = 0; mode < prediction->n_directions; mode++) {
        double product = 0;
        double predicted = 0;
        double measured = 0;
        for (size_t i = 0; i < n; i++) {
            const size_t beam = beams ? beams[i] : i;
            const double gain = beam < n ? prediction->gains[mode * n + beam] : 0;
            product += gain * magnitudes[i];
            predicted += gain * gain;
            measured += (double)magnitudes[i] * magnitudes[i];
        }
        const double unexplained = 1 - product * product / fmax(predicted * measured, 1e-300);
        if (unexplained < best.unexplained)
            best = (bt_fit){beamtrain_beam_theta(prediction->n_directions, mode), unexplained};
    }
    return best;
}
