/* A path of amplitude a that should give the slots e, where y was heard, has the likelihood
 *
 *     product over runs of    I0(2·a·|sum conj(e)·y| / v) · exp(-a²·sum |e|² / v)
 *
 * since the phase of each run of slots, usually a whole round, is unknown. With I0(x) = exp(x)·(a
 * slowly varying rest, taken at the least amplitude, where it matters), three sums at each point
 * give the best a in closed form. */
#include "schemes/refined/belief.h"

#include <beamtrain/codewords.h>

#include "base/vector/likelihood.h"

#include <string.h>

typedef struct {
    size_t antennas;
    size_t points;
    bt_scan scan;
    /* [BT_REFINED_MOST_BEAMS][points]: this end's factor in each BS beam's share of the sums. */
    float *re;
    float *im;
    float *power;
} axis;

struct bt_belief {
    axis bs;
    axis ue;
    float least_amplitude;
    /* [ue.points][bs.points] */
    float *correlation;
    float *energy;
    float *log_rest; /* starts as the prior */
    float *probability;
    float log_peak; /* against there being no path at all */
};

static bool init_axis(bt_belief *belief, axis *end, size_t antennas, size_t points_per_beam,
                      bt_error *error)
{
    end->antennas = antennas;
    end->points = antennas * points_per_beam;
    const size_t table = BT_REFINED_MOST_BEAMS * end->points;
    const bt_response array = bt_ideal_row(antennas);
    end->re = bt_part(belief, 3 * table, sizeof *end->re, error);
    if (!end->re || !bt_scan_init(&end->scan, belief, &array, end->points, error))
        return false;
    end->im = end->re + table;
    end->power = end->im + table;
    return true;
}

bt_belief *bt_belief_create(const bt_scheme_config *config, double least_power, bt_error *error)
{
    BT_SCOPED bt_belief *belief = bt_allocate(1, sizeof *belief, error);
    if (!belief)
        return NULL;
    belief->least_amplitude = sqrt(least_power);
    /* An odd count puts a point on each DFT beam's centre, where all the others have nulls. Small
     * arrays have few slots to correct a coarse grid's errors, and can afford a fine one. */
    const size_t points_per_beam = config->bs.antennas * config->ue.antennas <= 512 ? 5 : 3;
    if (!init_axis(belief, &belief->bs, config->bs.antennas, points_per_beam, error) ||
        !init_axis(belief, &belief->ue, config->ue.antennas, points_per_beam, error))
        return NULL;
    const size_t points = belief->bs.points * belief->ue.points;
    if (!(belief->correlation = bt_part(belief, 4 * points, sizeof(float), error)))
        return NULL;
    belief->energy = belief->correlation + points;
    belief->log_rest = belief->energy + points;
    belief->probability = belief->log_rest + points;
    return bt_keep(&belief);
}

static double beams_apart(const axis *end, size_t point, double theta)
{
    return remainder(beamtrain_beam_theta(end->points, point) - theta, 2) * end->antennas / 2;
}

static void log_prior(const axis *end, const double *near_theta, float *prior)
{
    double sum = 0;
    for (size_t point = 0; point < end->points; point++) {
        const double theta = beamtrain_beam_theta(end->points, point);
        const double beams = near_theta ? beams_apart(end, point, *near_theta) : 0;
        /* A user seldom moves a beam between trainings. Otherwise all angles are alike. */
        const double spread = 1 + 2 * beams * beams;
        prior[point] = near_theta ? 1 / (spread * spread) : 1 / sqrt(1.02 - theta * theta);
        sum += prior[point];
    }
    for (size_t point = 0; point < end->points; point++)
        prior[point] = logf(prior[point] / sum);
}

void bt_belief_reset(bt_belief *belief, const bt_fitted_path *near)
{
    const size_t columns = belief->bs.points;
    log_prior(&belief->bs, near ? &near->bs_theta : NULL, belief->bs.power);
    log_prior(&belief->ue, near ? &near->ue_theta : NULL, belief->ue.power);
    memset(belief->correlation, 0, belief->ue.points * columns * sizeof(float));
    memset(belief->energy, 0, belief->ue.points * columns * sizeof(float));
    for (size_t row = 0; row < belief->ue.points; row++)
        for (size_t i = 0; i < columns; i++)
            belief->log_rest[row * columns + i] = belief->ue.power[row] + belief->bs.power[i];
}

/* Slots on one BS beam share its factor, so the grid is visited once a beam and not once a slot. */
static void factorise(bt_belief *belief, const bt_heard_round *round, unsigned beam, unsigned first,
                      unsigned end)
{
    axis *bs = &belief->bs;
    axis *ue = &belief->ue;
    const bt_complex *sent = bt_scan_of(&bs->scan, round->bs_codewords + beam * bs->antennas);
    for (size_t point = 0, i = beam * bs->points; point < bs->points; point++, i++) {
        bs->re[i] = crealf(sent[point]);
        bs->im[i] = -cimagf(sent[point]);
        bs->power[i] = bt_power(sent[point]);
    }
    const unsigned held = round->slots / round->bs_beams;
    const float weight = 1 / round->variance;
    for (size_t i = beam * ue->points; i < (beam + 1) * ue->points; i++)
        ue->re[i] = ue->im[i] = ue->power[i] = 0;
    for (unsigned slot = BT_MAX(beam * held, first); slot < BT_MIN((beam + 1) * held, end);
         slot++) {
        const bt_complex *heard = bt_scan_of(&ue->scan, round->ue_codewords + slot * ue->antennas);
        for (size_t point = 0, i = beam * ue->points; point < ue->points; point++, i++) {
            const bt_complex product = weight * round->gains[slot] * conjf(heard[point]);
            ue->re[i] += crealf(product);
            ue->im[i] += cimagf(product);
            ue->power[i] += weight * bt_power(heard[point]);
        }
    }
}

static void add_row(bt_belief *belief, unsigned first_beam, unsigned end_beam, size_t row)
{
    const size_t columns = belief->bs.points;
    float *restrict correlation = belief->correlation + row * columns;
    float *restrict energy = belief->energy + row * columns;
    float *restrict log_rest = belief->log_rest + row * columns;
    float re[BT_BELIEF_MOST_POINTS];
    float im[BT_BELIEF_MOST_POINTS];
    memset(re, 0, columns * sizeof *re);
    memset(im, 0, columns * sizeof *im);
    for (size_t beam = first_beam; beam < end_beam; beam++) {
        const size_t at = beam * belief->ue.points + row;
        bt_add_scaled_parts(re, im, belief->bs.re + beam * columns, belief->bs.im + beam * columns,
                            CMPLXF(belief->ue.re[at], belief->ue.im[at]), columns);
        bt_add_weighted(energy, belief->bs.power + beam * columns, belief->ue.power[at], columns);
    }
    bt_add_evidence(correlation, log_rest, re, im, belief->least_amplitude, columns);
}

void bt_belief_add(bt_belief *belief, const bt_heard_round *round)
{
    const unsigned held = round->slots / round->bs_beams;
    for (unsigned first = 0; first < round->slots; first += round->run) {
        const unsigned end = BT_MIN(first + round->run, round->slots);
        const unsigned end_beam = BT_MIN((end + held - 1) / held, round->bs_beams);
        for (unsigned beam = first / held; beam < end_beam; beam++)
            factorise(belief, round, beam, first, end);
        for (size_t row = 0; row < belief->ue.points; row++)
            add_row(belief, first / held, end_beam, row);
    }
}

void bt_belief_weigh(bt_belief *belief)
{
    const size_t points = belief->bs.points * belief->ue.points;
    bt_log_likelihoods(belief->probability, belief->correlation, belief->energy, belief->log_rest,
                       belief->least_amplitude, points);
    belief->log_peak = bt_largest(belief->probability, points);
    bt_rough_exponentials(belief->probability, belief->log_peak, points);
}

void bt_belief_of_bs(const bt_belief *belief, bt_marginal *marginal)
{
    const size_t columns = belief->bs.points;
    marginal->antennas = belief->bs.antennas;
    marginal->points = columns;
    memset(marginal->mass, 0, columns * sizeof *marginal->mass);
    for (size_t row = 0; row < belief->ue.points; row++)
        for (size_t i = 0; i < columns; i++)
            marginal->mass[i] += belief->probability[row * columns + i];
}

void bt_belief_of_ue(bt_belief *belief, const bt_complex *bs_codeword, bt_marginal *marginal)
{
    const size_t columns = belief->bs.points;
    float *weights = belief->bs.power;
    if (bs_codeword)
        bt_powers(weights, bt_scan_of(&belief->bs.scan, bs_codeword), columns);
    for (size_t i = 0; i < columns && !bs_codeword; i++)
        weights[i] = 1;
    marginal->antennas = belief->ue.antennas;
    marginal->points = belief->ue.points;
    for (size_t row = 0; row < belief->ue.points; row++)
        marginal->mass[row] = bt_dot_real(weights, belief->probability + row * columns, columns);
}

bt_fitted_path bt_belief_peak(const bt_belief *belief)
{
    const size_t columns = belief->bs.points;
    const size_t peak = bt_argmax(belief->probability, columns * belief->ue.points);
    return (bt_fitted_path){.bs_theta = beamtrain_beam_theta(columns, peak % columns),
                            .ue_theta = beamtrain_beam_theta(belief->ue.points, peak / columns)};
}

double bt_belief_near(const bt_belief *belief, const bt_fitted_path *path)
{
    const double reach = 0.55; /* in beams: about 3 dB below the nearest DFT pair */
    const size_t columns = belief->bs.points;
    float bs_squared[BT_BELIEF_MOST_POINTS];
    for (size_t i = 0; i < columns; i++)
        bs_squared[i] = pow(beams_apart(&belief->bs, i, path->bs_theta), 2);
    double near = 0;
    double all = exp(fmin(-belief->log_peak, 100)); /* no path at all, at even odds */
    for (size_t row = 0; row < belief->ue.points; row++) {
        const float *probability = belief->probability + row * columns;
        const float room = reach * reach - pow(beams_apart(&belief->ue, row, path->ue_theta), 2);
        for (size_t i = 0; i < columns; i++) {
            all += probability[i];
            near += bs_squared[i] <= room ? probability[i] : 0;
        }
    }
    return near / all;
}
