#include "bringup/fit.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

enum { DIRECTIONS_PER_BEAM = 16, MAX_DIRECTIONS = 4096 };

static size_t list_directions(const bt_bringup *session, bt_direction *directions)
{
    const bt_beam_list *list = session->list;
    if (list) {
        const bt_span *span = &list->model.span;
        return bt_lattice(span, span->height > 0 ? 1.0 / 8 : 1.0 / DIRECTIONS_PER_BEAM,
                          MAX_DIRECTIONS, directions);
    }
    const size_t count =
        BT_MIN(DIRECTIONS_PER_BEAM * bt_array_beams(&session->equipment.array), MAX_DIRECTIONS);
    for (size_t i = 0; i < count; i++)
        directions[i] = bt_in_plane(beamtrain_beam_theta(count, i));
    return count;
}

bool bt_predict(const bt_bringup *session, const bt_complex *weights, size_t n_beams,
                bt_prediction *prediction, void *owner, bt_error *error)
{
    const size_t antennas = session->antennas;
    bt_direction *directions = bt_part(owner, MAX_DIRECTIONS, sizeof *directions, error);
    const size_t n_directions = directions ? list_directions(session, directions) : 0;
    float *gains = bt_part(owner, n_directions * n_beams, sizeof *gains, error);
    BT_SCOPED bt_complex *set = bt_allocate(n_beams * antennas, sizeof *set, error);
    BT_SCOPED unsigned *entries = bt_allocate(n_beams, sizeof *entries, error);
    *prediction = (bt_prediction){n_beams, n_directions, directions, gains};
    if (!directions || !gains || !set || !entries)
        return false;
    for (size_t beam = 0; beam < n_beams; beam++) {
        bt_bringup_as_set(session, weights + beam * antennas, set + beam * antennas);
        entries[beam] =
            session->table ? bt_beam_table_nearest(session->table, weights + beam * antennas) : 0;
    }
    for (size_t i = 0; i < n_directions; i++, gains += n_beams) {
        if (session->list) {
            bt_beam_list_expect(session->list, directions[i], set, entries, n_beams, gains);
            continue;
        }
        bt_complex towards[BEAMTRAIN_MAX_ANTENNAS];
        bt_bringup_towards(session, directions[i], towards);
        for (size_t beam = 0; beam < n_beams; beam++)
            gains[beam] = cabs(bt_dot_conjugate(set + beam * antennas, towards, antennas));
    }
    return true;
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
            best = (bt_fit){prediction->directions[mode], unexplained};
    }
    return best;
}
