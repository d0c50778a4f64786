#include "channel/sweep_fit.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "base/vector.h"

#include <float.h>
#include <string.h>

enum { MOST = BEAMTRAIN_MAX_ANTENNAS, FITTED_PATHS = 12, PASSES = 4, PHASE_PASSES = 30 };

static void respond(size_t beams, double theta, bt_complex *responses)
{
    const bt_response row = bt_ideal_row(beams);
    for (size_t beam = 0; beam < beams; beam++)
        responses[beam] = (bt_complex)bt_response_steered(
            &row, bt_in_plane(beamtrain_beam_theta(beams, beam)), bt_in_plane(theta));
}

/* The direction within a beam's width of `theta` whose responses best match the values. */
static double best_direction(const bt_complex *values, size_t beams, double theta, bool by_power)
{
    bt_complex responses[MOST];
    double best = -1;
    for (int zoom = 0; zoom < 6; zoom++) {
        const double centre = theta;
        for (int steps = -3; steps <= 3; steps++) {
            const double tried = centre + steps * ldexp(0.5 / beams, -2 * zoom);
            respond(beams, tried, responses);
            double complex sum = 0;
            for (size_t beam = 0; beam < beams; beam++) {
                const bt_complex product = values[beam] * conjf(responses[beam]);
                sum += by_power ? cabsf(product) : product;
            }
            if (cabs(sum) > best)
                best = cabs(sum), theta = tried;
        }
    }
    return remainder(theta, 2);
}

/* A first guess that needs no phases: from the powers in the strongest pair's row and column. */
static bt_path strongest_path(const bt_sweep *sweep, const bt_complex *gains, size_t *peak)
{
    const size_t width = sweep->ue_beams;
    *peak = bt_strongest(gains, sweep->bs_beams * width);
    const size_t row = *peak / width;
    const size_t column = *peak % width;
    bt_complex down[MOST];
    for (size_t beam = 0; beam < sweep->bs_beams; beam++)
        down[beam] = gains[beam * width + column];
    return (bt_path){.bs.theta = best_direction(down, sweep->bs_beams,
                                                beamtrain_beam_theta(sweep->bs_beams, row), true),
                     .ue.theta = best_direction(gains + row * width, width,
                                                beamtrain_beam_theta(width, column), true)};
}

static void add_path(const bt_sweep *sweep, const bt_path *path, float sign, bt_complex *gains)
{
    bt_complex at_bs[MOST];
    bt_complex at_ue[MOST];
    respond(sweep->bs_beams, path->bs.theta, at_bs);
    respond(sweep->ue_beams, path->ue.theta, at_ue);
    for (size_t row = 0; row < sweep->bs_beams; row++)
        bt_add_scaled(gains + row * sweep->ue_beams, at_ue,
                      &(bt_complex){sign * path->gain * at_bs[row]}, sweep->ue_beams);
}

/* Fits one path again to what the others leave, an end at a time. */
static void refit_path(const bt_sweep *sweep, bt_path *path, bt_complex *residue)
{
    const size_t height = sweep->bs_beams;
    const size_t width = sweep->ue_beams;
    bt_complex responses[MOST];
    bt_complex seen[MOST];
    add_path(sweep, path, 1, residue);
    respond(width, path->ue.theta, responses);
    for (size_t row = 0; row < height; row++)
        seen[row] = (bt_complex)bt_dot_conjugate(residue + row * width, responses, width);
    path->bs.theta = best_direction(seen, height, path->bs.theta, false);

    respond(height, path->bs.theta, responses);
    memset(seen, 0, width * sizeof *seen);
    for (size_t row = 0; row < height; row++)
        bt_add_scaled(seen, residue + row * width, &(bt_complex){conjf(responses[row])}, width);
    path->ue.theta = best_direction(seen, width, path->ue.theta, false);
    respond(width, path->ue.theta, responses);
    path->gain = (bt_complex)(bt_dot_conjugate(seen, responses, width) / (double)(height * width));
    add_path(sweep, path, -1, residue);
}

typedef struct {
    bt_sweep *sweep;
    size_t pairs;
    bt_path *paths;
    size_t count;
    bt_complex *residue;
    bt_complex *basis;  /* [path][pair]: orthonormal, and spanning the paths' responses */
    bt_complex *shares; /* [batch][path]: each batch's part of the sweep's projection on it */
    bt_complex *turns;  /* [batch] */
    bt_complex *slope;  /* [pair]: how the fitted gains change with the drift */
} fitter;

static void remove_part_along(bt_complex *vector, const bt_complex *unit, size_t n)
{
    bt_add_scaled(vector, unit, &(bt_complex){-bt_dot_conjugate(vector, unit, n)}, n);
}

static void project_batches(fitter *fit)
{
    const bt_sweep *sweep = fit->sweep;
    memset(fit->shares, 0, sweep->n_batches * FITTED_PATHS * sizeof(bt_complex));
    for (size_t p = 0; p < fit->count; p++) {
        bt_complex *vector = memset(fit->basis + p * fit->pairs, 0, fit->pairs * sizeof *vector);
        add_path(sweep, &(bt_path){1, fit->paths[p].bs, fit->paths[p].ue}, 1, vector);
        for (const bt_complex *earlier = fit->basis; earlier < vector; earlier += fit->pairs)
            remove_part_along(vector, earlier, fit->pairs);
        bt_normalise(vector, fit->pairs);
        for (size_t i = 0; i < fit->pairs; i++)
            fit->shares[sweep->batches[i] * FITTED_PATHS + p] += sweep->gains[i] * conjf(vector[i]);
    }
}

/* Turns each batch to agree with all the others about the paths' gains. */
static void align_batches(fitter *fit)
{
    bt_sweep *sweep = fit->sweep;
    const bt_complex one = 1;
    bt_complex total[FITTED_PATHS] = {0};
    project_batches(fit);
    for (size_t batch = 0; batch < sweep->n_batches; batch++) {
        fit->turns[batch] = one;
        bt_add_scaled(total, fit->shares + batch * FITTED_PATHS, &one, fit->count);
    }
    for (size_t step = 0; step < PHASE_PASSES * sweep->n_batches; step++) {
        const bt_complex *share = fit->shares + step % sweep->n_batches * FITTED_PATHS;
        bt_complex *turn = &fit->turns[step % sweep->n_batches];
        bt_add_scaled(total, share, &(bt_complex){-*turn}, fit->count);
        *turn = bt_phasor(carg(bt_dot_conjugate(total, share, fit->count)));
        bt_add_scaled(total, share, turn, fit->count);
    }
    for (size_t i = 0; i < fit->pairs; i++)
        fit->residue[i] = sweep->gains[i] *= fit->turns[sweep->batches[i]];
    for (size_t p = 0; p < fit->count; p++)
        add_path(sweep, &fit->paths[p], -1, fit->residue);
}

/* Sets the slope of these pairs, less all that a turn of a batch or a path's gain can give. */
static void find_slope(fitter *fit, size_t first, size_t end)
{
    const bt_sweep *sweep = fit->sweep;
    memset(fit->slope, 0, fit->pairs * sizeof *fit->slope);
    for (size_t start = first, stop = first; start < end; start = stop) {
        double power = DBL_MIN;
        double moment = 0;
        for (; stop < end && sweep->batches[stop] == sweep->batches[start]; stop++) {
            fit->slope[stop] = sweep->gains[stop] - fit->residue[stop];
            power += bt_power(fit->slope[stop]);
            moment += bt_power(fit->slope[stop]) * (double)stop;
        }
        for (size_t i = start; i < stop; i++)
            fit->slope[i] *= I * (float)((double)i - moment / power);
    }
    for (size_t p = 0; p < fit->count; p++)
        remove_part_along(fit->slope, fit->basis + p * fit->pairs, fit->pairs);
}

/* The carrier offset that a header leaves unknown turns its round's slots steadily. The next
 * align_batches takes up what this does to each batch as a whole. */
static void remove_drift(fitter *fit, size_t first, size_t end)
{
    const double damping = 1e3; /* so that noise alone moves it little */
    find_slope(fit, first, end);
    const double drift = creal(bt_dot_conjugate(fit->residue, fit->slope, fit->pairs)) /
                         (bt_energy(fit->slope, fit->pairs) + damping);
    for (size_t i = first; i < end; i++)
        fit->sweep->gains[i] *= bt_phasor(-drift * (double)(i - first));
}

/* Noise alone does so about once in a hundred sweeps. */
static bool stands_out(const fitter *fit, size_t pair)
{
    return bt_power(fit->residue[pair]) > log(100.0 * fit->pairs);
}

/* In a rich room much is left. A path at the centres of a pair of beams gives that slot alone. */
static void keep_the_rest(fitter *fit)
{
    const bt_sweep *sweep = fit->sweep;
    while (fit->count < BT_SWEEP_PATHS) {
        const size_t pair = bt_strongest(fit->residue, fit->pairs);
        if (!stands_out(fit, pair))
            return;
        fit->paths[fit->count++] =
            (bt_path){fit->residue[pair] / sqrtf(fit->pairs),
                      {beamtrain_beam_theta(sweep->bs_beams, pair / sweep->ue_beams)},
                      {beamtrain_beam_theta(sweep->ue_beams, pair % sweep->ue_beams)}};
        fit->residue[pair] = 0;
    }
}

static void find_paths(fitter *fit)
{
    const size_t round_slots = fit->sweep->round_slots;
    memcpy(fit->residue, fit->sweep->gains, fit->pairs * sizeof(bt_complex));
    while (fit->count < FITTED_PATHS) {
        size_t peak = 0;
        const bt_path next = strongest_path(fit->sweep, fit->residue, &peak);
        if (fit->count > 0 && !stands_out(fit, peak))
            return;
        fit->paths[fit->count++] = next;
        for (int pass = 0; pass < PASSES; pass++) {
            for (size_t first = 0; pass > 0 && first < fit->pairs; first += round_slots)
                remove_drift(fit, first, BT_MIN(first + round_slots, fit->pairs));
            align_batches(fit);
            for (size_t p = fit->count; p-- > 0;)
                refit_path(fit->sweep, &fit->paths[p], fit->residue);
        }
    }
}

bool bt_sweep_fit(bt_sweep *sweep, bt_path paths[BT_SWEEP_PATHS], size_t *count, bt_error *error)
{
    const size_t pairs = sweep->bs_beams * sweep->ue_beams;
    BT_SCOPED bt_complex *room =
        bt_allocate((pairs + sweep->n_batches) * (FITTED_PATHS + 2), sizeof *room, error);
    if (!room)
        return false;
    bt_complex *turns = room + pairs * (FITTED_PATHS + 2);
    fitter fit = {sweep, pairs,        paths, 0, room, room + pairs, turns + sweep->n_batches,
                  turns, turns - pairs};
    find_paths(&fit);
    keep_the_rest(&fit);
    *count = fit.count;
    return true;
}

/* Slots count where the strongest path alone accounts for their power. If it does not in most of
 * those where it should show, other paths would pass for a failing phase, and none count. */
void bt_sweep_test_phase(const bt_sweep *sweep, bt_phase_evidence *evidence)
{
    const size_t width = sweep->ue_beams;
    const float most_misfit = 2;
    size_t peak = 0;
    const bt_path path = strongest_path(sweep, sweep->gains, &peak);
    bt_complex at_bs[MOST];
    bt_complex at_ue[MOST];
    respond(sweep->bs_beams, path.bs.theta, at_bs);
    respond(width, path.ue.theta, at_ue);
    const float power = bt_power(sweep->gains[peak] / (at_bs[peak / width] * at_ue[peak % width]));
    const float least_power = fmaxf(10, bt_power(sweep->gains[peak]) / 1000);
    bt_phase_evidence found = {0};
    size_t showing = 0;
    size_t last = SIZE_MAX;
    bt_complex last_turn = 0;
    for (size_t i = 0; i < sweep->bs_beams * width; i++) {
        const bt_complex response = at_bs[i / width] * at_ue[i % width];
        const float expected = power * bt_power(response);
        const float misfit = bt_power(sweep->gains[i]) / expected;
        showing += expected > least_power;
        if (!(expected > least_power && misfit < most_misfit && misfit > 1 / most_misfit))
            continue;
        const bt_complex turn = sweep->gains[i] * conjf(response);
        if (last != SIZE_MAX && sweep->batches[last] == sweep->batches[i]) {
            found.agreement += cosf(cargf(turn * conjf(last_turn)));
            found.pairs++;
        }
        last = i, last_turn = turn;
    }
    if (2 * found.pairs > showing) {
        evidence->agreement += found.agreement;
        evidence->pairs += found.pairs;
    }
}
