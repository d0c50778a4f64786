#include "channel/channel.h"

#include <beamtrain/codewords.h>

#include "base/simd.h"
#include "base/vector.h"

#include <string.h>

enum { MOST = BEAMTRAIN_MAX_ANTENNAS, BATCH_PAIRS = 4 * MOST, FIRST_BATCH_ROWS = 2 };

double complex bt_array_response(const bt_complex *codeword, size_t antennas, double theta)
{
    const double complex turn = cexp(I * M_PI * theta);
    double complex sum = 0;
    for (size_t n = antennas; n-- > 0;)
        sum = sum * turn + conjf(codeword[n]);
    return sum;
}

double complex bt_steered_response(size_t antennas, double steered_theta, double theta)
{
    const double apart = theta - steered_theta;
    const double half_turn = M_PI / 2 * (apart - 2 * rint(apart / 2));
    if (half_turn == 0)
        return sqrt(antennas);
    const double complex one = bt_exp_j(half_turn);
    const double complex all = bt_exp_j(antennas * half_turn);
    return cimag(all) / (cimag(one) * sqrt(antennas)) * all * conj(one);
}

double bt_channel_steered_power(bt_channel channel, size_t bs_antennas, double bs_theta,
                                size_t ue_antennas, double ue_theta)
{
    double complex sum = 0;
    for (size_t p = 0; p < channel.count; p++) {
        const bt_path *path = &channel.paths[p];
        sum += path->gain * bt_steered_response(bs_antennas, bs_theta, path->bs_theta) *
               bt_steered_response(ue_antennas, ue_theta, path->ue_theta);
    }
    return creal(sum * conj(sum));
}

/* The DFT beams of one array, as the cosine and sine of pi·theta/2. */
typedef struct {
    size_t count;
    double cosines[MOST];
    double sines[MOST];
} beam_angles;

BT_VECTORISED static void tabulate(beam_angles *beams, size_t count)
{
    double complex turn = bt_exp_j(M_PI / count);
    const double complex first = bt_exp_j(M_PI / 2 * beamtrain_beam_theta(count, 0));
    beams->count = count;
    beams->cosines[0] = creal(first);
    beams->sines[0] = cimag(first);
    for (size_t known = 1; known < count; known *= 2, turn *= turn) {
        double *cosines = beams->cosines;
        double *sines = beams->sines;
        const size_t fresh = BT_MIN(known, count - known);
#pragma omp simd
        for (size_t beam = 0; beam < fresh; beam++) {
            cosines[known + beam] = cosines[beam] * creal(turn) - sines[beam] * cimag(turn);
            sines[known + beam] = cosines[beam] * cimag(turn) + sines[beam] * creal(turn);
        }
    }
}

/* The beams' responses to one direction are geometric series with a common numerator, so each
 * costs one division: 1 / (1 - exp(2jx)) = (1 + j·cot x) / 2. */
typedef struct {
    bt_complex common;
    double cosine;
    double sine;
} series;

static series series_towards(size_t beams, double theta)
{
    const double nearest = beamtrain_beam_theta(beams, beamtrain_beam_of_theta(beams, theta));
    const double least_offset = 1e-8; /* at a beam's very centre the series is 0/0 */
    const double offset = fabs(theta - nearest) < least_offset ? least_offset : theta - nearest;
    const double complex angle = bt_exp_j(M_PI / 2 * (nearest + offset));
    return (series){(1 - bt_exp_j(M_PI * beams * offset)) / (2 * sqrt(beams)), creal(angle),
                    cimag(angle)};
}

static inline float sine_to(const series *wave, const beam_angles *beams, size_t beam)
{
    return wave->sine * beams->cosines[beam] - wave->cosine * beams->sines[beam];
}

static inline bt_complex response(const series *wave, const beam_angles *beams, size_t beam)
{
    const float cosine = wave->cosine * beams->cosines[beam] + wave->sine * beams->sines[beam];
    return wave->common * __builtin_complex(1.F, cosine / sine_to(wave, beams, beam));
}

/* A row is one BS beam with all the UE's beams. */
typedef struct {
    bt_channel channel;
    beam_angles bs;
    beam_angles ue;
    float bounds[MOST]; /* no pair in the row has a greater amplitude; 0 once it is searched */
    bt_beam_pair best;
} pair_search;

BT_VECTORISED static void bound_rows(pair_search *search)
{
    const size_t rows = search->bs.count;
    memset(search->bounds, 0, rows * sizeof(float));
    for (size_t p = 0; p < search->channel.count; p++) {
        const bt_path *path = &search->channel.paths[p];
        const series wave = series_towards(rows, path->bs_theta);
        const float most =
            sqrtf(bt_power(path->gain) * search->ue.count) * sqrtf(bt_power(wave.common));
        for (size_t row = 0; row < rows; row++)
            search->bounds[row] += most / fabsf(sine_to(&wave, &search->bs, row));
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
        const series departing = series_towards(search->bs.count, path->bs_theta);
        const series arriving = series_towards(width, path->ue_theta);
        bt_complex at_ue[MOST];
        for (size_t beam = 0; beam < width; beam++)
            at_ue[beam] = response(&arriving, &search->ue, beam);
        for (size_t row = 0; row < count; row++) {
            const bt_complex at_bs = path->gain * response(&departing, &search->bs, rows[row]);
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
    tabulate(&search.bs, bs_antennas);
    tabulate(&search.ue, ue_antennas);
    bound_rows(&search);
    size_t rows[MOST];
    size_t count = pick_rows(&search, rows, FIRST_BATCH_ROWS);
    while (count > 0) {
        search_rows(&search, rows, count);
        count = pick_rows(&search, rows, batch_rows);
    }
    /* Exactly as any other pair is measured, so that the best pair's own loss is 0. */
    search.best.power = bt_channel_steered_power(
        channel, bs_antennas, beamtrain_beam_theta(bs_antennas, search.best.bs_beam), ue_antennas,
        beamtrain_beam_theta(ue_antennas, search.best.ue_beam));
    return search.best;
}
