#include "channel/channel.h"

#include <beamtrain/codewords.h>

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
    const double half_turn = M_PI / 2 * remainder(theta - steered_theta, 2);
    const double sum = half_turn == 0 ? antennas : sin(antennas * half_turn) / sin(half_turn);
    return sum / sqrt(antennas) * cexp(I * half_turn * (antennas - 1.0));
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

static void tabulate(beam_angles *beams, size_t count)
{
    const double complex turn = cexp(I * M_PI / count);
    double complex value = cexp(I * M_PI / 2 * beamtrain_beam_theta(count, 0));
    beams->count = count;
    for (size_t beam = 0; beam < count; beam++) {
        beams->cosines[beam] = creal(value);
        beams->sines[beam] = cimag(value);
        value *= turn;
    }
}

/* Every beam's response to one direction. They are geometric series with a common numerator,
 * so each costs one division: 1 / (1 - exp(2jx)) = (1 + j·cot x) / 2. */
static void respond(const beam_angles *beams, double theta, bt_complex *responses)
{
    const size_t count = beams->count;
    const double nearest = beamtrain_beam_theta(count, beamtrain_beam_of_theta(count, theta));
    const double least_offset = 1e-8; /* at a beam's very centre the series is 0/0 */
    const double offset = fabs(theta - nearest) < least_offset ? least_offset : theta - nearest;
    const bt_complex common = (1 - cexp(I * M_PI * count * offset)) / (2 * sqrt(count));
    const double cosine = cos(M_PI / 2 * (nearest + offset));
    const double sine = sin(M_PI / 2 * (nearest + offset));
    float *parts = (float *)responses;
    for (size_t beam = 0; beam < count; beam++) {
        const float cotangent = (cosine * beams->cosines[beam] + sine * beams->sines[beam]) /
                                (sine * beams->cosines[beam] - cosine * beams->sines[beam]);
        parts[2 * beam] = crealf(common) - cimagf(common) * cotangent;
        parts[2 * beam + 1] = cimagf(common) + crealf(common) * cotangent;
    }
}

/* A row is one BS beam with all the UE's beams. */
typedef struct {
    bt_channel channel;
    beam_angles bs;
    beam_angles ue;
    float bounds[MOST]; /* no pair in the row has a greater amplitude; 0 once it is searched */
    bt_beam_pair best;
} pair_search;

static void bound_rows(pair_search *search)
{
    memset(search->bounds, 0, search->bs.count * sizeof(float));
    for (size_t p = 0; p < search->channel.count; p++) {
        const bt_path *path = &search->channel.paths[p];
        const float most = sqrtf(bt_power(path->gain) * search->ue.count);
        bt_complex responses[MOST];
        respond(&search->bs, path->bs_theta, responses);
        for (size_t beam = 0; beam < search->bs.count; beam++)
            search->bounds[beam] += most * sqrtf(bt_power(responses[beam]));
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
        bt_complex at_bs[MOST];
        bt_complex at_ue[MOST];
        respond(&search->bs, path->bs_theta, at_bs);
        respond(&search->ue, path->ue_theta, at_ue);
        for (size_t row = 0; row < count; row++)
            for (size_t beam = 0; beam < width; beam++)
                gains[row * width + beam] += path->gain * at_bs[rows[row]] * at_ue[beam];
    }
    for (size_t pair = 0; pair < count * width; pair++)
        if (bt_power(gains[pair]) > search->best.power)
            search->best = (bt_beam_pair){rows[pair / width], pair % width, bt_power(gains[pair])};
}

bt_beam_pair bt_channel_best_pair(bt_channel channel, size_t bs_antennas, size_t ue_antennas)
{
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
        count = pick_rows(&search, rows, BT_MIN(BATCH_PAIRS / ue_antennas, bs_antennas));
    }
    /* Exactly as any other pair is measured, so that the best pair's own loss is 0. */
    search.best.power = bt_channel_steered_power(
        channel, bs_antennas, beamtrain_beam_theta(bs_antennas, search.best.bs_beam), ue_antennas,
        beamtrain_beam_theta(ue_antennas, search.best.ue_beam));
    return search.best;
}
