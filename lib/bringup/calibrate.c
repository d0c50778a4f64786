#include "bringup/calibrate.h"

#include "base/vector.h"
#include "bringup/pilot.h"

#include <lapacke.h>
#include <string.h>

enum { ROTATIONS = 4, FEWEST_MEASUREMENTS = 128, PROOFS = 8 };

/* That much random phase error would cost the main beam 0.3 dB. */
static const double worst_phase_error_deg = 15;
/* A share of the power heard. Shifters that err by 10 degrees and 1 dB rms leave 4%. */
static const double most_unexplained = 0.15;
static const double dead_below_db = -25;

/* Beams that tell the live elements apart no worse than this, against orthogonal ones, will do. */
static const double worst_noise_gain = 100;

/* The least-squares problem: gains = set·responses, over the live elements. */
typedef struct {
    bt_bringup *session;
    bt_complex towards[BEAMTRAIN_MAX_ANTENNAS]; /* the partner */
    size_t live[BEAMTRAIN_MAX_ANTENNAS];
    size_t n_live;
    size_t n_beams;
    bt_complex *weights;    /* [beam][antenna]: what is asked for */
    bt_complex *set;        /* [live element][beam]: what that gives each */
    bt_complex *gains;      /* [beam] */
    double complex *factor; /* Cholesky's, of set's Gram matrix */
    double noise_gain;      /* from a gain's variance to a response's, on average */
    double noise_power;     /* of one gain, from the samples */
    bt_complex responses[BEAMTRAIN_MAX_ANTENNAS];
    double mean_power; /* of the gains */
    double variance;   /* of a gain about the fit */
} problem;

bool bt_can_calibrate(const bt_array_config *array, bt_error *error)
{
    if (array->antennas == 1)
        return bt_refuse(error, "a single antenna has no elements to compare");
    return !bt_array_only_selects(array) || array->table.kind == BT_TABLE_EXPORTED ||
           bt_refuse(error, "the array keeps its maker's beams, which no calibration can change");
}

/* Rows of a Hadamard matrix need only one phase bit. Repeating each with all its phases turned
 * cancels whatever leaks past the shifters, and averages their errors. */
static void hadamard_beam(const problem *p, size_t beam, size_t rows, bt_complex *weights)
{
    const unsigned steps = p->session->equipment.array.phase_bits > 1 ? ROTATIONS : 2;
    const size_t rotation = beam / rows % steps;
    const bt_complex turn = bt_phasor(2 * M_PI * rotation / steps);
    for (size_t i = 0; i < p->n_live; i++)
        weights[p->live[i]] = __builtin_parityll(beam % rows & i) ? -turn : turn;
}

static bool choose_beams(problem *p, bt_error *error)
{
    const bt_bringup *session = p->session;
    const bt_beam_table *table = session->table;
    const size_t rows = table ? table->count : 1U << bt_log2(2 * p->n_live - 1);
    for (p->n_beams = ROTATIONS * rows; p->n_beams < FEWEST_MEASUREMENTS;)
        p->n_beams *= 2;
    p->weights = bt_part(p, p->n_beams * session->antennas, sizeof(bt_complex), error);
    p->set = bt_part(p, p->n_live * p->n_beams, sizeof(bt_complex), error);
    p->gains = bt_part(p, p->n_beams, sizeof(bt_complex), error);
    if (!p->weights || !p->set || !p->gains)
        return false;
    for (size_t beam = 0; beam < p->n_beams; beam++) {
        bt_complex *weights = p->weights + beam * session->antennas;
        bt_complex set[BEAMTRAIN_MAX_ANTENNAS];
        if (table) {
            memcpy(weights, table->weights + beam % rows * session->antennas,
                   session->antennas * sizeof *weights);
            const size_t place = bt_beam_table_nearest(table, weights);
            bt_bytes_to_weights(&session->equipment.array,
                                table->bytes + place * bt_beam_bytes(&session->equipment.array),
                                set);
        } else {
            hadamard_beam(p, beam, rows, weights);
            bt_bringup_as_set(session, weights, set);
        }
        for (size_t i = 0; i < p->n_live; i++)
            p->set[i * p->n_beams + beam] = set[p->live[i]];
    }
    return true;
}

static bool factorise(problem *p, bt_error *error)
{
    const size_t n = p->n_live;
    p->factor = bt_part(p, 2 * n * n, sizeof *p->factor, error);
    if (!p->factor)
        return false;
    for (size_t column = 0; column < n; column++)
        for (size_t row = column; row < n; row++)
            p->factor[column * n + row] = bt_dot_conjugate(p->set + column * p->n_beams,
                                                           p->set + row * p->n_beams, p->n_beams);
    double complex *inverse = p->factor + n * n;
    const lapack_int size = (lapack_int)n;
    bool regular = LAPACKE_zpotrf(LAPACK_COL_MAJOR, 'L', size, p->factor, size) == 0;
    memcpy(inverse, p->factor, n * n * sizeof *inverse);
    regular = regular && LAPACKE_zpotri(LAPACK_COL_MAJOR, 'L', size, inverse, size) == 0;
    for (size_t i = 0; i < n; i++)
        p->noise_gain += creal(inverse[i * n + i]) / n;
    return (regular && p->noise_gain * p->n_beams < worst_noise_gain) ||
           bt_refuse(error,
                     "the array's stored beams cannot tell its elements apart: that takes a narrow "
                     "beam for each, and for a planar array the keys rows and columns");
}

/* Leaves the residues in `gains`. */
static void solve(problem *p)
{
    p->mean_power = bt_energy(p->gains, p->n_beams) / p->n_beams;
    const lapack_int size = (lapack_int)p->n_live;
    double complex solution[BEAMTRAIN_MAX_ANTENNAS];
    for (size_t i = 0; i < p->n_live; i++)
        solution[i] = bt_dot_conjugate(p->gains, p->set + i * p->n_beams, p->n_beams);
    LAPACKE_zpotrs(LAPACK_COL_MAJOR, 'L', size, 1, p->factor, size, solution, size);
    for (size_t i = 0; i < p->n_live; i++) {
        const bt_complex negated = (bt_complex)-solution[i];
        p->responses[p->live[i]] = -negated;
        bt_add_scaled(p->gains, p->set + i * p->n_beams, &negated, p->n_beams);
    }
    p->variance = bt_energy(p->gains, p->n_beams) / (double)(p->n_beams - p->n_live);
}

static bool measure(problem *p, const bt_complex *weights, size_t n, const bt_complex *reference,
                    bt_error *error)
{
    bt_gain_quality quality;
    if (!bt_pilot_gains(p->session, weights, n, reference, p->gains, &quality, error))
        return false;
    p->noise_power = quality.noise_power;
    return !quality.clipped ||
           bt_fail(error, "the receiver clips: lower rx_gain_db, or the partner's tx_gain_db");
}

/* Phases count from a reference beam, which must hear the partner. Some one of the beams does. */
static bool measure_against_strongest(problem *p, bt_error *error)
{
    const size_t distinct = p->n_beams / ROTATIONS;
    if (!measure(p, p->weights, distinct, NULL, error))
        return false;
    const size_t strongest = bt_strongest(p->gains, distinct);
    return measure(p, p->weights, p->n_beams, p->weights + strongest * p->session->antennas, error);
}

/* The weights that bring what was measured into phase. */
static void matched_beam(const problem *p, bt_complex *weights)
{
    for (size_t n = 0; n < p->session->antennas; n++)
        weights[n] = p->towards[n] == 0 ? 0 : bt_phasor(-cargf(p->responses[n]));
}

static bool measure_loss(problem *p, const bt_complex *weights, double *loss_db, bt_error *error)
{
    const size_t antennas = p->session->antennas;
    for (size_t proof = 0; proof < PROOFS; proof++)
        memcpy(p->weights + proof * antennas, weights, antennas * sizeof *weights);
    if (!measure(p, p->weights, PROOFS, NULL, error))
        return false;
    double best = 0;
    for (size_t n = 0; n < antennas; n++)
        best += cabsf(p->responses[n]);
    *loss_db = bt_to_db(best * best * PROOFS) - bt_to_db(bt_energy(p->gains, PROOFS));
    return true;
}

/* Takes out the phases that the partner's direction gives, and the common factor. */
static void summarise(const problem *p, bt_calibration_result *result)
{
    const size_t antennas = p->session->antennas;
    bt_complex *responses = result->calibration.responses;
    result->calibration.elements = antennas;
    bt_multiply(responses, p->responses, p->towards, antennas);
    const double dead_power =
        bt_from_db(dead_below_db) * bt_energy(responses, antennas) / p->n_live;
    const double doubt = 2 * sqrt(p->variance * p->noise_gain); /* a weak element may read weaker */
    size_t live = 0;
    for (size_t i = 0; i < p->n_live; i++) {
        const size_t n = p->live[i];
        result->found_dead[n] = pow(cabsf(responses[n]) + doubt, 2) < dead_power;
        responses[n] = result->found_dead[n] ? 0 : responses[n];
        live += !result->found_dead[n];
    }
    const bt_complex common = (float)sqrt(live / bt_energy(responses, antennas)) *
                              bt_phasor(-carg(bt_sum(responses, antennas)));
    for (size_t n = 0; n < antennas; n++)
        responses[n] = responses[n] == 0 ? 0 : responses[n] * common;
}

/* Noise averages out over the beams, and a wrong beam or a wandering carrier need not. */
static bool judge_fit(const problem *p, bt_calibration_result *result, bt_error *error)
{
    const double noise_margin = 2;
    const double unexplained = (p->variance - noise_margin * p->noise_power) / p->mean_power;
    if (unexplained > most_unexplained)
        return bt_fail(error,
                       "no element errors explain %.0f%% of what was heard. Either the array does "
                       "not do as it is told, which `beamtrain check` can show, or the room or the "
                       "carrier's phase is not steady",
                       100 * fmin(unexplained, 1));
    const double element_power = bt_energy(p->responses, p->session->antennas) / p->n_live;
    result->phase_error_deg = sqrt(p->variance * p->noise_gain / element_power / 2) * 180 / M_PI;
    return result->phase_error_deg <= worst_phase_error_deg ||
           bt_fail(error,
                   "the phases are uncertain by %.0f deg, too much to use: the pilot, at %.0f dB, "
                   "is too weak",
                   fmin(result->phase_error_deg, 180), result->snr_db);
}

static bool fit(problem *p, bt_direction partner, bt_calibration_result *result, bt_error *error)
{
    bt_bringup *session = p->session;
    bt_bringup_towards(session, partner, p->towards);
    for (size_t n = 0; n < session->antennas; n++)
        if (p->towards[n] != 0)
            p->live[p->n_live++] = n;
    bt_pilot_signal signal;
    if (!bt_can_calibrate(&session->equipment.array, error) || !choose_beams(p, error) ||
        !factorise(p, error) || !bt_pilot_require(session, &signal, error) ||
        !measure_against_strongest(p, error))
        return false;
    solve(p);
    if (!session->table) {
        /* Again, with the whole array's gain in the reference. */
        bt_complex matched[BEAMTRAIN_MAX_ANTENNAS];
        matched_beam(p, matched);
        if (!measure(p, p->weights, p->n_beams, matched, error))
            return false;
        solve(p);
    }
    result->beams = p->n_beams;
    result->snr_db = signal.snr_db;
    return judge_fit(p, result, error);
}

bool bt_calibrate(bt_bringup *session, bt_direction partner, bt_calibration_result *result,
                  bt_error *error)
{
    *result = (bt_calibration_result){.loss_before_db = NAN, .loss_after_db = NAN};
    BT_SCOPED problem *p = bt_allocate(1, sizeof *p, error);
    if (!p)
        return false;
    p->session = session;
    if (!fit(p, partner, result, error))
        return false;
    summarise(p, result);
    bt_complex matched[BEAMTRAIN_MAX_ANTENNAS];
    matched_beam(p, matched);
    return session->table || (measure_loss(p, p->towards, &result->loss_before_db, error) &&
                              measure_loss(p, matched, &result->loss_after_db, error));
}

bool bt_measure_elements(bt_bringup *session, bt_complex *gains, bt_error *error)
{
    BT_SCOPED problem *p = bt_allocate(1, sizeof *p, error);
    if (!p)
        return false;
    p->session = session;
    const bool measured = fit(p, bt_in_plane(0), &(bt_calibration_result){0}, error);
    memcpy(gains, p->responses, session->antennas * sizeof *gains);
    return measured;
}
