/* A path of amplitude a that should give the slots e, where y was heard, has the likelihood
 *
 *     product over runs of    I0(2·a·|sum conj(e)·y| / v) · exp(-a²·sum |e|² / v)
 *
 * since the phase of each run of slots, usually a whole round, is unknown. With I0(x) = exp(x)·(a
 * slowly varying rest, taken at the least amplitude, where it matters), three sums at each point
 * give the best a in closed form.
 *
 * A run can raise a point's log-likelihood by no more than the energy that was heard in it. So a
 * row of the grid that cannot have come near the peak is left as it was. If later it can, it then
 * takes the runs that it has missed. */
#include "schemes/refined/belief.h"

#include <beamtrain/codewords.h>

#include "base/vector/likelihood.h"

#include <string.h>

/* Below this share of the peak's, bt_rough_exponentials gives every probability as the same. */
static const float least_probability = 0x1p-60F;
static const float negligible_log = -60 * (float)M_LN2;

typedef struct {
    size_t antennas;
    size_t points;
    float *prior; /* its logarithm */
} axis;

/* Every BS direction, at one of the UE's. */
typedef struct {
    float *correlation;
    float *energy;
    float *log_rest; /* starts as the prior */
    float *probability;
    unsigned runs_taken;
    float highest;  /* log-likelihood, with those */
    float may_gain; /* from the other runs */
    bool matters;   /* otherwise its probabilities are the least, and are not written */
} grid_row;

/* The slots of one run that share a BS beam. So the grid is visited once a beam, not once a slot.
 */
typedef struct {
    unsigned bs_place; /* for bt_bs_view_factors */
    const bt_complex *bs_codeword;
    const float *bs_factors; /* good while the belief is weighed */
    bt_complex *ue_factors;
    float *ue_powers;
} term;

struct bt_belief {
    axis bs;
    axis ue;
    float least_amplitude;
    bool has_plain_prior;

    bt_scan ue_scan;
    bt_bs_view *bs_view;
    unsigned n_beams; /* of the BS, in all the rounds */
    unsigned n_terms;
    term *terms;
    unsigned n_runs;
    unsigned *run_starts; /* among the terms, and then the last one's end */

    grid_row *rows;
    float log_peak; /* against there being no path at all */
};

static bool init_axis(bt_belief *belief, axis *end, size_t antennas, size_t points_per_beam,
                      bt_error *error)
{
    end->antennas = antennas;
    end->points = antennas * points_per_beam;
    end->prior = bt_part(belief, end->points, sizeof *end->prior, error);
    return end->prior;
}

static bool init_terms(bt_belief *belief, const bt_scheme_config *config, size_t most_slots,
                       bt_error *error)
{
    const size_t rows = belief->ue.points;
    const bt_response array = bt_ideal_row(belief->ue.antennas);
    if (!bt_scan_init(&belief->ue_scan, belief, &array, rows, error))
        return false;
    belief->bs_view = bt_bs_view_for(belief, config, belief->bs.points, most_slots, error);
    belief->terms = bt_part(belief, most_slots, sizeof(term), error);
    belief->run_starts = bt_part(belief, most_slots + 1, sizeof(unsigned), error);
    bt_complex *factors = bt_part(belief, most_slots * rows, sizeof *factors, error);
    float *powers = bt_part(belief, most_slots * rows, sizeof *powers, error);
    for (size_t i = 0; bt_is_whole(belief) && i < most_slots; i++)
        belief->terms[i] = (term){.ue_factors = factors + i * rows, .ue_powers = powers + i * rows};
    return bt_is_whole(belief);
}

static bool init_grid(bt_belief *belief, bt_error *error)
{
    const size_t columns = belief->bs.points;
    belief->rows = bt_part(belief, belief->ue.points, sizeof(grid_row), error);
    float *next = bt_part(belief, 4 * columns * belief->ue.points, sizeof *next, error);
    for (size_t i = 0; bt_is_whole(belief) && i < belief->ue.points; i++, next += 4 * columns)
        belief->rows[i] = (grid_row){next, next + columns, next + 2 * columns, next + 3 * columns};
    return bt_is_whole(belief);
}

bt_belief *bt_belief_create(const bt_scheme_config *config, size_t most_slots, double least_power,
                            bt_error *error)
{
    BT_SCOPED bt_belief *belief = bt_allocate(1, sizeof *belief, error);
    if (!belief)
        return NULL;
    belief->least_amplitude = sqrt(least_power);
    /* An odd count puts a point on each DFT beam's centre, where all the others have nulls. Small
     * arrays have few slots to correct a coarse grid's errors, and can afford a fine one. */
    const size_t points_per_beam = config->bs.antennas * config->ue.antennas <= 512 ? 5 : 3;
    return init_axis(belief, &belief->bs, config->bs.antennas, points_per_beam, error) &&
                   init_axis(belief, &belief->ue, config->ue.antennas, points_per_beam, error) &&
                   init_terms(belief, config, most_slots, error) && init_grid(belief, error)
               ? bt_keep(&belief)
               : NULL;
}

bt_bs_view *bt_belief_bs_view(const bt_belief *belief)
{
    return belief->bs_view;
}

static double beams_apart(const axis *end, size_t point, double theta)
{
    const double apart = beamtrain_beam_theta(end->points, point) - theta;
    return (apart - 2 * rint(apart / 2)) * end->antennas / 2;
}

static void set_prior(axis *end, const double *near_theta)
{
    float *prior = end->prior;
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
    if (near || !belief->has_plain_prior) {
        set_prior(&belief->bs, near ? &near->bs_theta : NULL);
        set_prior(&belief->ue, near ? &near->ue_theta : NULL);
    }
    belief->has_plain_prior = !near;
    belief->n_beams = belief->n_terms = belief->n_runs = 0;
    const float likeliest = bt_largest(belief->bs.prior, belief->bs.points);
    for (size_t i = 0; i < belief->ue.points; i++) {
        grid_row *row = &belief->rows[i];
        row->runs_taken = 0;
        row->highest = belief->ue.prior[i] + likeliest;
        row->may_gain = 0;
    }
}

static void add_term(bt_belief *belief, const bt_heard_round *round, unsigned beam, unsigned first,
                     unsigned end)
{
    const axis *ue = &belief->ue;
    term *added = &belief->terms[belief->n_terms++];
    added->bs_place = belief->n_beams + beam;
    added->bs_codeword = round->bs_codewords + beam * belief->bs.antennas;
    bt_complex *restrict factors = added->ue_factors;
    float *restrict powers = added->ue_powers;
    memset(factors, 0, ue->points * sizeof *factors);
    memset(powers, 0, ue->points * sizeof *powers);
    const float weight = 1 / round->variance;
    for (unsigned slot = first; slot < end; slot++) {
        const bt_complex *heard =
            bt_scan_of(&belief->ue_scan, round->ue_codewords + slot * ue->antennas);
        const bt_complex gain = weight * round->gains[slot];
        for (size_t row = 0; row < ue->points; row++) {
            factors[row] += gain * conjf(heard[row]);
            powers[row] += weight * bt_power(heard[row]);
        }
    }
    for (size_t row = 0; row < ue->points; row++)
        belief->rows[row].may_gain += bt_power(factors[row]) / (powers[row] + 1e-30F);
}

void bt_belief_add(bt_belief *belief, const bt_heard_round *round)
{
    const unsigned held = round->slots / round->bs_beams;
    for (unsigned first = 0; first < round->slots; first += round->run) {
        const unsigned end = BT_MIN(first + round->run, round->slots);
        for (unsigned beam = first / held; beam * held < end; beam++)
            add_term(belief, round, beam, BT_MAX(beam * held, first),
                     BT_MIN((beam + 1) * held, end));
        belief->run_starts[++belief->n_runs] = belief->n_terms;
    }
    belief->n_beams += round->bs_beams;
}

static void take_run(bt_belief *belief, size_t index, unsigned run)
{
    const grid_row *row = &belief->rows[index];
    const size_t columns = belief->bs.points;
    bt_term terms[BT_REFINED_MOST_BEAMS];
    size_t count = 0;
    for (unsigned i = belief->run_starts[run]; i < belief->run_starts[run + 1]; i++) {
        const term *each = &belief->terms[i];
        const float *bs = each->bs_factors;
        terms[count++] = (bt_term){bs, bs + columns, bs + 2 * columns, each->ue_factors[index],
                                   each->ue_powers[index]};
    }
    _Alignas(64) float re[BT_BELIEF_MOST_POINTS];
    _Alignas(64) float im[BT_BELIEF_MOST_POINTS];
    bt_sum_terms(re, im, row->energy, terms, count, columns);
    bt_add_evidence(row->correlation, row->log_rest, re, im, belief->least_amplitude, columns);
}

/* It leaves the log-likelihoods in place of the probabilities. */
static void catch_up(bt_belief *belief, size_t index)
{
    grid_row *row = &belief->rows[index];
    const size_t columns = belief->bs.points;
    if (row->runs_taken == 0) {
        memset(row->correlation, 0, columns * sizeof(float));
        memset(row->energy, 0, columns * sizeof(float));
        const float of_row = belief->ue.prior[index];
        for (size_t i = 0; i < columns; i++)
            row->log_rest[i] = of_row + belief->bs.prior[i];
    }
    while (row->runs_taken < belief->n_runs)
        take_run(belief, index, row->runs_taken++);
    row->highest = bt_log_likelihoods(row->probability, row->correlation, row->energy,
                                      row->log_rest, belief->least_amplitude, columns);
    row->may_gain = 0;
}

static float highest_possible(const grid_row *row)
{
    return row->highest + row->may_gain;
}

void bt_belief_weigh(bt_belief *belief)
{
    grid_row *rows = belief->rows;
    for (term *each = belief->terms; each < belief->terms + belief->n_terms; each++)
        each->bs_factors = bt_bs_view_factors(belief->bs_view, each->bs_place, each->bs_codeword);
    /* The sooner the peak is found, the more rows are left alone. */
    size_t first = 0;
    for (size_t i = 0; i < belief->ue.points; i++)
        first = highest_possible(&rows[i]) > highest_possible(&rows[first]) ? i : first;
    catch_up(belief, first);
    float peak = rows[first].highest;
    for (size_t i = 0; i < belief->ue.points; i++) {
        if (i == first || highest_possible(&rows[i]) < peak + negligible_log)
            continue;
        catch_up(belief, i);
        peak = BT_MAX(peak, rows[i].highest);
    }
    belief->log_peak = peak;
    for (grid_row *row = rows; row < rows + belief->ue.points; row++) {
        row->matters = highest_possible(row) >= peak + negligible_log;
        if (row->matters)
            bt_rough_exponentials(row->probability, peak, belief->bs.points);
    }
}

void bt_belief_of_bs(const bt_belief *belief, bt_marginal *marginal)
{
    const size_t columns = belief->bs.points;
    marginal->antennas = belief->bs.antennas;
    marginal->points = columns;
    memset(marginal->mass, 0, columns * sizeof *marginal->mass);
    for (const grid_row *row = belief->rows; row < belief->rows + belief->ue.points; row++)
        if (row->matters)
            bt_add_weighted(marginal->mass, row->probability, 1, columns);
}

void bt_belief_of_ue(bt_belief *belief, const bt_heard_round *next, unsigned bs_beam,
                     bt_marginal *marginal)
{
    const size_t columns = belief->bs.points;
    const float *powers = NULL;
    if (next)
        powers =
            2 * columns + bt_bs_view_factors(belief->bs_view, belief->n_beams + bs_beam,
                                             next->bs_codewords + bs_beam * belief->bs.antennas);
    /* A beam may have a null on all that is likely, and then this counts too. */
    const float least = least_probability * (next ? bt_sum_real(powers, columns) : (float)columns);
    marginal->antennas = belief->ue.antennas;
    marginal->points = belief->ue.points;
    for (size_t i = 0; i < belief->ue.points; i++) {
        const grid_row *row = &belief->rows[i];
        marginal->mass[i] = !row->matters ? least
                            : next        ? bt_dot_real(powers, row->probability, columns)
                                          : bt_sum_real(row->probability, columns);
    }
}

bt_fitted_path bt_belief_peak(const bt_belief *belief)
{
    const float rounding = 1e-3F; /* of points that tie within it, the first is taken */
    const size_t columns = belief->bs.points;
    bt_fitted_path peak = {0};
    float highest = -1;
    for (size_t i = 0; i < belief->ue.points; i++) {
        const grid_row *row = &belief->rows[i];
        if (!row->matters || row->highest < belief->log_peak - rounding)
            continue;
        const size_t column = bt_argmax(row->probability, columns);
        if (row->probability[column] > highest)
            peak = (bt_fitted_path){beamtrain_beam_theta(columns, column),
                                    beamtrain_beam_theta(belief->ue.points, i)};
        highest = BT_MAX(highest, row->probability[column]);
    }
    return peak;
}

double bt_belief_near(const bt_belief *belief, const bt_fitted_path *path)
{
    const double reach = 0.55; /* in beams: about 3 dB below the nearest DFT pair */
    const size_t columns = belief->bs.points;
    const size_t side = BT_MIN(columns / belief->bs.antennas, (columns - 1) / 2);
    const size_t leftmost = beamtrain_beam_of_theta(columns, path->bs_theta) + columns - side;
    double near = 0;
    double all = exp(fmin(-belief->log_peak, 100)); /* no path at all, at even odds */
    for (size_t i = 0; i < belief->ue.points; i++) {
        const grid_row *row = &belief->rows[i];
        if (!row->matters)
            continue;
        all += bt_sum_real(row->probability, columns);
        const float room = reach * reach - pow(beams_apart(&belief->ue, i, path->ue_theta), 2);
        for (size_t place = leftmost; room >= 0 && place <= leftmost + 2 * side; place++)
            if ((float)pow(beams_apart(&belief->bs, place % columns, path->bs_theta), 2) <= room)
                near += row->probability[place % columns];
    }
    return fmin(near / all, 1);
}
