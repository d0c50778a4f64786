/* A path of amplitude a that should give the slots e, where y was heard, has the likelihood
 *
 *     product over runs of    I0(2·a·|sum conj(e)·y| / v) · exp(-a²·sum |e|² / v)
 *
 * since the phase of each run of slots, usually a whole round, is unknown. With I0(x) = exp(x)·(a
 * slowly varying rest, taken at the least amplitude, where it matters), three sums at each point
 * give the best a in closed form.
 *
 * A run can raise a point's log-likelihood by no more than the energy that was heard in it. So the
 * grid is cut into patches, and one that cannot have come near the peak is left as it was. If it
 * can later, it then takes the runs that it has missed. */
#include "schemes/refined/belief.h"

#include <beamtrain/codewords.h>

#include "base/vector/likelihood.h"

#include <string.h>

enum { PATCH_POINTS = 128 };

/* Below this share of the peak's, bt_rough_exponentials gives every probability as the same. */
static const float least_probability = 0x1p-60F;
static const float negligible_log = -60 * (float)M_LN2;

typedef struct {
    size_t antennas;
    size_t points;
    bt_scan scan;
    float *prior; /* its logarithm */
} axis;

/* Neighbouring BS directions, at one of the UE's. */
typedef struct {
    size_t row;
    size_t column;
    size_t points;
    unsigned runs_taken;
    float highest;    /* log-likelihood, with those */
    float row_energy; /* its row's, with those */
    bool matters;     /* otherwise its probabilities are the least, and are not written */
} patch;

/* The slots of one run that share a BS beam. So the grid is visited once a beam, not once a slot. */
typedef struct {
    const float *bs; /* as bs_factors gives them */
    bt_complex *ue_factors;
    float *ue_powers;
} term;

struct bt_belief {
    axis bs;
    axis ue;
    float least_amplitude;
    bool has_plain_prior;

    /* For each BS beam of a search, in turn. Most are the same in every search. */
    unsigned n_beams;
    bt_complex *bs_codewords;
    float *bs_factors;

    unsigned n_terms;
    term *terms;
    unsigned n_runs;
    unsigned *run_starts; /* among the terms, and then the last one's end */
    float *row_energies;  /* the most that a path in each row could explain of all the runs */

    size_t n_patches;
    patch *patches;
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
    const bt_response array = bt_ideal_row(antennas);
    end->prior = bt_part(belief, end->points, sizeof *end->prior, error);
    return end->prior && bt_scan_init(&end->scan, belief, &array, end->points, error);
}

static bool init_terms(bt_belief *belief, size_t most_slots, bt_error *error)
{
    const size_t rows = belief->ue.points;
    belief->bs_codewords =
        bt_part(belief, most_slots * belief->bs.antennas, sizeof(bt_complex), error);
    belief->bs_factors = bt_part(belief, most_slots * 3 * belief->bs.points, sizeof(float), error);
    belief->terms = bt_part(belief, most_slots, sizeof(term), error);
    belief->run_starts = bt_part(belief, most_slots + 1, sizeof(unsigned), error);
    belief->row_energies = bt_part(belief, rows, sizeof(float), error);
    bt_complex *factors = bt_part(belief, most_slots * rows, sizeof *factors, error);
    float *powers = bt_part(belief, most_slots * rows, sizeof *powers, error);
    for (size_t i = 0; bt_is_whole(belief) && i < most_slots; i++)
        belief->terms[i] = (term){NULL, factors + i * rows, powers + i * rows};
    return bt_is_whole(belief);
}

static bool init_grid(bt_belief *belief, bt_error *error)
{
    const size_t columns = belief->bs.points;
    const size_t points = columns * belief->ue.points;
    const size_t per_row = (columns + PATCH_POINTS - 1) / PATCH_POINTS;
    belief->patches = bt_part(belief, per_row * belief->ue.points, sizeof(patch), error);
    belief->correlation = bt_part(belief, 4 * points, sizeof(float), error);
    if (!bt_is_whole(belief))
        return false;
    belief->energy = belief->correlation + points;
    belief->log_rest = belief->energy + points;
    belief->probability = belief->log_rest + points;
    for (size_t column = 0; column < columns; column += PATCH_POINTS)
        for (size_t row = 0; row < belief->ue.points; row++)
            belief->patches[belief->n_patches++] =
                (patch){row, column, BT_MIN(columns - column, PATCH_POINTS)};
    return true;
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
                   init_terms(belief, most_slots, error) && init_grid(belief, error)
               ? bt_keep(&belief)
               : NULL;
}

#define FOR_EACH_PATCH(each, belief)                                                               \
    for (patch * (each) = (belief)->patches; (each) < (belief)->patches + (belief)->n_patches; (each)++)

static size_t place_of(const bt_belief *belief, const patch *part)
{
    return part->row * belief->bs.points + part->column;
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
    memset(belief->row_energies, 0, belief->ue.points * sizeof(float));
    float likeliest = 0;
    FOR_EACH_PATCH (each, belief) {
        if (each->row == 0)
            likeliest = bt_largest(belief->bs.prior + each->column, each->points);
        *each = (patch){each->row, each->column, each->points,
                        .highest = belief->ue.prior[each->row] + likeliest};
    }
}

/* What a beam of the next round gives in each BS direction: the real parts of its conjugate, then
 * the imaginary parts, then the powers. */
static const float *bs_factors(bt_belief *belief, const bt_heard_round *next, unsigned beam)
{
    axis *bs = &belief->bs;
    const bt_complex *codeword = next->bs_codewords + beam * bs->antennas;
    bt_complex *known = belief->bs_codewords + (belief->n_beams + beam) * bs->antennas;
    float *factors = belief->bs_factors + (belief->n_beams + beam) * 3 * bs->points;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the same bits give the same factors
    if (memcmp(known, codeword, bs->antennas * sizeof *known) == 0)
        return factors;
    memcpy(known, codeword, bs->antennas * sizeof *known);
    const float *sent = (const float *)bt_scan_of(&bs->scan, codeword);
    for (size_t point = 0, points = bs->points; point < points; point++) {
        const float re = sent[2 * point], im = sent[2 * point + 1];
        factors[point] = re;
        factors[points + point] = -im;
        factors[2 * points + point] = re * re + im * im;
    }
    return factors;
}

static void add_term(bt_belief *belief, const bt_heard_round *round, unsigned beam, unsigned first,
                     unsigned end)
{
    axis *ue = &belief->ue;
    term *added = &belief->terms[belief->n_terms++];
    added->bs = bs_factors(belief, round, beam);
    bt_complex *restrict factors = added->ue_factors;
    float *restrict powers = added->ue_powers;
    memset(factors, 0, ue->points * sizeof *factors);
    memset(powers, 0, ue->points * sizeof *powers);
    const float weight = 1 / round->variance;
    for (unsigned slot = first; slot < end; slot++) {
        const bt_complex *heard = bt_scan_of(&ue->scan, round->ue_codewords + slot * ue->antennas);
        const bt_complex gain = weight * round->gains[slot];
        for (size_t row = 0; row < ue->points; row++) {
            factors[row] += gain * conjf(heard[row]);
            powers[row] += weight * bt_power(heard[row]);
        }
    }
    for (size_t row = 0; row < ue->points; row++)
        belief->row_energies[row] += bt_power(factors[row]) / (powers[row] + 1e-30F);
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

static void take_run(bt_belief *belief, const patch *part, unsigned run)
{
    const size_t at = place_of(belief, part);
    const size_t columns = belief->bs.points;
    bt_term terms[BT_REFINED_MOST_BEAMS];
    size_t count = 0;
    for (unsigned i = belief->run_starts[run]; i < belief->run_starts[run + 1]; i++) {
        const term *each = &belief->terms[i];
        const float *bs = each->bs + part->column;
        terms[count++] = (bt_term){bs, bs + columns, bs + 2 * columns, each->ue_factors[part->row],
                                   each->ue_powers[part->row]};
    }
    _Alignas(64) float re[PATCH_POINTS];
    _Alignas(64) float im[PATCH_POINTS];
    bt_sum_terms(re, im, belief->energy + at, terms, count, part->points);
    bt_add_evidence(belief->correlation + at, belief->log_rest + at, re, im,
                    belief->least_amplitude, part->points);
}

/* It leaves the log-likelihoods in place of the probabilities. */
static void catch_up(bt_belief *belief, patch *part)
{
    const size_t at = place_of(belief, part);
    if (part->runs_taken == 0) {
        memset(belief->correlation + at, 0, part->points * sizeof(float));
        memset(belief->energy + at, 0, part->points * sizeof(float));
        const float of_row = belief->ue.prior[part->row];
        for (size_t i = 0; i < part->points; i++)
            belief->log_rest[at + i] = of_row + belief->bs.prior[part->column + i];
    }
    while (part->runs_taken < belief->n_runs)
        take_run(belief, part, part->runs_taken++);
    part->highest =
        bt_log_likelihoods(belief->probability + at, belief->correlation + at, belief->energy + at,
                           belief->log_rest + at, belief->least_amplitude, part->points);
    part->row_energy = belief->row_energies[part->row];
}

static float highest_possible(const bt_belief *belief, const patch *part)
{
    return part->highest + (belief->row_energies[part->row] - part->row_energy);
}

void bt_belief_weigh(bt_belief *belief)
{
    /* The sooner the peak is found, the more patches are left alone. */
    patch *first = belief->patches;
    FOR_EACH_PATCH (each, belief)
        first = highest_possible(belief, each) > highest_possible(belief, first) ? each : first;
    catch_up(belief, first);
    float peak = first->highest;
    FOR_EACH_PATCH (each, belief) {
        each->matters = each == first || highest_possible(belief, each) > peak + negligible_log;
        if (each->matters && each != first)
            catch_up(belief, each);
        peak = each->matters ? BT_MAX(peak, each->highest) : peak;
    }
    belief->log_peak = peak;
    FOR_EACH_PATCH (each, belief) {
        each->matters &= each->highest >= peak + negligible_log;
        if (each->matters)
            bt_rough_exponentials(belief->probability + place_of(belief, each), peak, each->points);
    }
}

void bt_belief_of_bs(const bt_belief *belief, bt_marginal *marginal)
{
    marginal->antennas = belief->bs.antennas;
    marginal->points = belief->bs.points;
    memset(marginal->mass, 0, marginal->points * sizeof *marginal->mass);
    FOR_EACH_PATCH (each, belief)
        if (each->matters)
            bt_add_weighted(marginal->mass + each->column,
                            belief->probability + place_of(belief, each), 1, each->points);
}

/* A beam may have a null on all that is likely, and then the least probabilities count too. */
void bt_belief_of_ue(bt_belief *belief, const bt_heard_round *next, unsigned bs_beam,
                     bt_marginal *marginal)
{
    const float *powers = next ? bs_factors(belief, next, bs_beam) + 2 * belief->bs.points : NULL;
    marginal->antennas = belief->ue.antennas;
    marginal->points = belief->ue.points;
    memset(marginal->mass, 0, marginal->points * sizeof *marginal->mass);
    float least = 0;
    FOR_EACH_PATCH (each, belief) {
        const float *probability = belief->probability + place_of(belief, each);
        const size_t n = each->points;
        if (each->row == 0)
            least = least_probability * (powers ? bt_sum_real(powers + each->column, n) : (float)n);
        marginal->mass[each->row] += !each->matters ? least
                                     : powers ? bt_dot_real(powers + each->column, probability, n)
                                              : bt_sum_real(probability, n);
    }
}

/* Of points that tie, the first. */
bt_fitted_path bt_belief_peak(const bt_belief *belief)
{
    const float rounding = 1e-3F;
    const size_t columns = belief->bs.points;
    size_t peak = 0;
    float highest = -1;
    FOR_EACH_PATCH (each, belief) {
        if (!each->matters || each->highest < belief->log_peak - rounding)
            continue;
        size_t at = place_of(belief, each);
        at += bt_argmax(belief->probability + at, each->points);
        if (belief->probability[at] > highest || (belief->probability[at] == highest && at < peak)) {
            peak = at;
            highest = belief->probability[at];
        }
    }
    return (bt_fitted_path){.bs_theta = beamtrain_beam_theta(columns, peak % columns),
                            .ue_theta = beamtrain_beam_theta(belief->ue.points, peak / columns)};
}

double bt_belief_near(const bt_belief *belief, const bt_fitted_path *path)
{
    const double reach = 0.55; /* in beams: about 3 dB below the nearest DFT pair */
    const size_t columns = belief->bs.points;
    const size_t side = BT_MIN(columns / belief->bs.antennas, (columns - 1) / 2);
    const size_t leftmost = beamtrain_beam_of_theta(columns, path->bs_theta) + columns - side;
    double near = 0;
    double all = exp(fmin(-belief->log_peak, 100)); /* no path at all, at even odds */
    FOR_EACH_PATCH (each, belief) {
        if (!each->matters)
            continue;
        const float *row = belief->probability + each->row * columns;
        all += bt_sum_real(row + each->column, each->points);
        const float room =
            reach * reach - pow(beams_apart(&belief->ue, each->row, path->ue_theta), 2);
        for (size_t i = 0; room >= 0 && i <= 2 * side; i++) {
            const size_t column = (leftmost + i) % columns;
            if (column - each->column < each->points &&
                (float)pow(beams_apart(&belief->bs, column, path->bs_theta), 2) <= room)
                near += row[column];
        }
    }
    return fmin(near / all, 1);
}
