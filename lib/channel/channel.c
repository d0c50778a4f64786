#include "channel/channel.h"

#include "antenna/dft_beams.h"
#include "antenna/response.h"

#include <string.h>

enum { MOST = BEAMTRAIN_MAX_ANTENNAS, BATCH_PAIRS = 4 * MOST, FIRST_BATCH_ROWS = 2 };

double bt_channel_steered_power(bt_channel channel, size_t bs_antennas, bt_direction bs,
                                size_t ue_antennas, bt_direction ue)
{
    const bt_response at_bs = bt_ideal_row(bs_antennas);
    const bt_response at_ue = bt_ideal_row(ue_antennas);
    double complex sum = 0;
    for (size_t p = 0; p < channel.count; p++)
        sum += channel.paths[p].gain * bt_response_steered(&at_bs, bs, channel.paths[p].bs) *
               bt_response_steered(&at_ue, ue, channel.paths[p].ue);
    return creal(sum * conj(sum));
}

/* A row is one BS beam with all the UE's beams. */
typedef struct {
    bt_channel channel;
    bt_dft_beams bs;
    bt_dft_beams ue;
    float bounds[MOST]; /* no pair in the row has a greater amplitude; 0 once it is searched */
    bt_beam_pair best;
} pair_search;

static void bound_rows(pair_search *search)
{
    const size_t rows = search->bs.count;
    memset(search->bounds, 0, rows * sizeof(float));
    for (size_t p = 0; p < search->channel.count; p++) {
        const bt_path *path = &search->channel.paths[p];
        const bt_series wave = bt_series_towards(rows, path->bs.theta);
        const float most =
            sqrtf(bt_power(path->gain) * search->ue.count) * sqrtf(bt_power(wave.common));
        for (size_t row = 0; row < rows; row++)
            search->bounds[row] += most / fabsf(bt_series_sine(&wave, &search->bs, row));
    }
}

/* The most promising rows that could still beat the best pair. */
static size_t pick_rows(pair_search *search, size_t *rows, size_t capacity)
{
    size_t count = 0;
    for (; count < capacity; count++) {
        const size_t row = bt_argmax(search->bounds, search->bs.count);
        if (!(search->bounds[row] > sqrt(search->best.power)))
            break;
        search->bounds[row] = 0;
        rows[count] = row;
    }
    return count;
}

static void search_rows(pair_search *search, const size_t *rows, size_t count)
{
    const size_t width = search->ue.count;
    bt_complex gains[BATCH_PAIRS];
    memset(gains, 0, count * width * sizeof *gains);
    for (size_t p = 0; p < search->channel.count; p++) {
        const bt_path *path = &search->channel.paths[p];
        const bt_series departing = bt_series_towards(search->bs.count, path->bs.theta);
        const bt_series arriving = bt_series_towards(width, path->ue.theta);
        bt_complex at_ue[MOST];
        for (size_t beam = 0; beam < width; beam++)
            at_ue[beam] = bt_series_response(&arriving, &search->ue, beam);
        for (size_t row = 0; row < count; row++) {
            const bt_complex at_bs =
                path->gain * bt_series_response(&departing, &search->bs, rows[row]);
            bt_add_scaled(gains + row * width, at_ue, &at_bs, width);
        }
    }
    for (size_t row = 0; row < count; row++)
        for (size_t beam = 0; beam < width; beam++)
            if (bt_power(gains[row * width + beam]) > search->best.power)
                search->best = (bt_beam_pair){rows[row], beam, bt_power(gains[row * width + beam])};
}

bt_beam_pair bt_channel_best_pair(bt_channel channel, size_t bs_antennas, size_t ue_antennas)
{
    const size_t batch_rows = BT_MIN(BATCH_PAIRS / ue_antennas, bs_antennas);
    pair_search search;
    search.channel = channel;
    search.best = (bt_beam_pair){0, 0, 0};
    bt_dft_beams_init(&search.bs, bs_antennas);
    bt_dft_beams_init(&search.ue, ue_antennas);
    bound_rows(&search);
    size_t rows[MOST];
    size_t count = pick_rows(&search, rows, FIRST_BATCH_ROWS);
    while (count > 0) {
        search_rows(&search, rows, count);
        count = pick_rows(&search, rows, batch_rows);
    }
    /* Exactly as any other pair is measured, so that the best pair's own loss is 0. */
    search.best.power = bt_channel_steered_power(
        channel, bs_antennas, bt_in_plane(beamtrain_beam_theta(bs_antennas, search.best.bs_beam)),
        ue_antennas, bt_in_plane(beamtrain_beam_theta(ue_antennas, search.best.ue_beam)));
    return search.best;
}
