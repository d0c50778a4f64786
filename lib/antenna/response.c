#include "antenna/response.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

void bt_response_wave(const bt_response *array, bt_direction from, bt_complex *wave)
{
    if (array->measured)
        array->measured(array, from, wave);
    for (size_t row = 0; !array->measured && row < array->rows; row++)
        bt_phase_ramp(wave + row * array->columns, M_PI * from.up * (double)row, M_PI * from.theta,
                      array->columns);
}

double complex bt_response_of(const bt_response *array, const bt_complex *codeword,
                              bt_direction from)
{
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_response_wave(array, from, wave);
    return bt_dot_conjugate(wave, codeword, array->columns * array->rows);
}

/* The geometric series of a line of ideal elements. */
static double complex line_response(size_t antennas, double apart)
{
    const double half_turn = M_PI / 2 * (apart - 2 * rint(apart / 2));
    if (half_turn == 0)
        return sqrt(antennas);
    const double complex one = bt_exp_j(half_turn);
    const double complex all = bt_exp_j(antennas * half_turn);
    return cimag(all) / (cimag(one) * sqrt(antennas)) * all * conj(one);
}

double complex bt_response_steered(const bt_response *array, bt_direction steered,
                                   bt_direction from)
{
    if (!array->measured)
        return line_response(array->columns, from.theta - steered.theta) *
               line_response(array->rows, from.up - steered.up);
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_response_wave(&(bt_response){array->columns, array->rows}, steered, codeword);
    return bt_response_of(array, codeword, from) / sqrt((double)(array->columns * array->rows));
}

double bt_response_between(size_t antennas, double ratio, double *gain)
{
    const double step = M_PI / antennas;
    /* Two beams are each other's neighbour on both sides, so they cannot tell which. */
    const double turn = antennas > 2 ? atan2(ratio * sin(step), 1 + ratio * cos(step)) : 0;
    *gain = turn > 0 ? pow(antennas * sin(turn) / sin(antennas * turn), 2) : 1;
    return 2 * turn / M_PI;
}

bool bt_scan_init(bt_scan *scan, void *owner, const bt_response *array, size_t points,
                  bt_error *error)
{
    *scan = (bt_scan){*array, .twist = bt_part(owner, array->columns, sizeof(bt_complex), error)};
    if (scan->twist)
        bt_phase_ramp(scan->twist, 0, M_PI * beamtrain_beam_theta(points, 0), array->columns);
    return scan->twist && bt_fft_init(&scan->fft, owner, points, error);
}

const bt_complex *bt_scan_of(bt_scan *scan, const bt_complex *codeword)
{
    const bt_fft *fft = &scan->fft;
    if (scan->array.measured || scan->array.rows > 1) {
        for (size_t point = 0; point < fft->size; point++)
            fft->time[point] = (bt_complex)bt_response_of(
                &scan->array, codeword, bt_in_plane(beamtrain_beam_theta(fft->size, point)));
    } else {
        bt_multiply_conjugate(fft->frequency, scan->twist, codeword, scan->array.columns);
        bt_fft_inverse(fft);
    }
    return fft->time;
}
