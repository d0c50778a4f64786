#include "schemes/second_look.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "base/vector.h"
#include "schemes/pick.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_SLOTS = 32, MOST_PATHS = 16, POINTS_PER_BEAM = 4, FINE_BITS = 5, BELOW_BITS = 5 };
static const double below_step_db = 0.5;
static const double second_within_db = 10;

struct bt_look {
    size_t antennas; /* of the BS */
    size_t ue_antennas;
    unsigned slots;
    double slot_length;
    bt_complex *codewords; /* [slot][antenna] */
    /* At a UE. */
    size_t points;
    bt_complex *responses; /* [point][slot]: what a path there gives each slot */
    bt_findings findings;
    unsigned first_slots; /* on its first direction; the others are on its second */
};

/* Shifts of a chirp by whole beams are orthogonal. Steps of the golden ratio leave no two
 * directions alike in any run of them. */
static void make_codewords(bt_look *look)
{
    const size_t antennas = look->antennas;
    bool taken[BEAMTRAIN_MAX_ANTENNAS] = {false};
    for (size_t slot = 0; slot < look->slots; slot++) {
        if (slot % antennas == 0)
            memset(taken, false, antennas);
        size_t shift = (size_t)(fmod((double)(slot * slot) * 0.6180339887, 1) * (double)antennas);
        while (taken[shift])
            shift = (shift + 1) % antennas;
        taken[shift] = true;
        for (size_t n = 0; n < antennas; n++)
            look->codewords[slot * antennas + n] =
                bt_phasor(M_PI * (double)(n * (n + 2 * shift)) / (double)antennas);
    }
}

static bool make_responses(bt_look *look, const bt_scheme_config *config, bt_error *error)
{
    look->points = POINTS_PER_BEAM * look->antennas;
    look->responses = bt_part(look, look->points * look->slots, sizeof(bt_complex), error);
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(&config->bs, error);
    const bt_response row = bt_ideal_row(look->antennas);
    bt_scan scan;
    if (!look->responses || !codebook || !bt_scan_init(&scan, codebook, &row, look->points, error))
        return false;
    for (unsigned slot = 0; slot < look->slots; slot++) {
        const bt_beam beam = bt_look_bs_beam(look, slot);
        bt_complex sent[BEAMTRAIN_MAX_ANTENNAS];
        bt_codebook_codeword(codebook, &beam, sent);
        const bt_complex *pattern = bt_scan_of(&scan, sent);
        for (size_t point = 0; point < look->points; point++)
            look->responses[point * look->slots + slot] = pattern[point];
    }
    return true;
}

bt_look *bt_look_create(const bt_scheme_config *config, bool at_ue, bt_error *error)
{
    BT_SCOPED bt_look *look = bt_allocate(1, sizeof *look, error);
    if (!look)
        return NULL;
    const unsigned slots =
        BT_MIN(BT_MIN(bt_paper_slots(config), 2 * config->bs.antennas), MOST_SLOTS);
    *look = (bt_look){config->bs.antennas, config->ue.antennas, slots,
                      bt_slot_length_within(bt_air_time_budget(config) / bt_paper_slots(config))};
    if (!(look->codewords = bt_part(look, slots * look->antennas, sizeof(bt_complex), error)))
        return NULL;
    make_codewords(look);
    return !at_ue || make_responses(look, config, error) ? bt_keep(&look) : NULL;
}

static unsigned theta_bits(size_t antennas)
{
    return bt_log2(antennas) + FINE_BITS;
}

bt_plan bt_look_plan(const bt_look *look, bt_users users)
{
    const unsigned bits =
        2 * theta_bits(look->antennas) + theta_bits(look->ue_antennas) + BELOW_BITS;
    return (bt_plan){.round = {.users = users,
                               .slots = look->slots,
                               .slot_length = look->slot_length,
                               .feedback_bits = bits},
                     .bs_beams = look->slots,
                     .ue_beams = look->slots};
}

bt_beam bt_look_bs_beam(const bt_look *look, unsigned number)
{
    return (bt_beam){BEAMTRAIN_BEAM_CODEWORD,
                     .codeword = look->codewords + number * look->antennas};
}

/* A second path's weakness has a last code that says there is none. */
static void code_result(const bt_look *look, bool writes, bt_feedback *feedback,
                        bt_look_result *result)
{
    const struct {
        double *theta;
        unsigned bits;
    } fields[] = {{&result->bs_theta, theta_bits(look->antennas)},
                  {&result->second_bs_theta, theta_bits(look->antennas)},
                  {&result->second_ue_theta, theta_bits(look->ue_antennas)}};
    unsigned at = 0;
    for (size_t i = 0; i < BT_COUNT(fields); at += fields[i++].bits) {
        const size_t steps = (size_t)1 << fields[i].bits;
        if (writes)
            bt_feedback_put(feedback, at, fields[i].bits,
                            beamtrain_beam_of_theta(steps, *fields[i].theta));
        *fields[i].theta =
            beamtrain_beam_theta(steps, bt_feedback_get(feedback, at, fields[i].bits));
    }
    const unsigned none = (1 << BELOW_BITS) - 1;
    if (writes)
        bt_feedback_put(feedback, at, BELOW_BITS,
                        result->has_second ? lround(result->second_below_db / below_step_db)
                                           : none);
    result->has_second = bt_feedback_get(feedback, at, BELOW_BITS) != none;
    result->second_below_db = below_step_db * bt_feedback_get(feedback, at, BELOW_BITS);
}

bt_look_result bt_look_read(const bt_look *look, const bt_feedback *feedback)
{
    bt_look_result result = {0};
    bt_feedback copy = *feedback;
    code_result(look, false, &copy, &result);
    return result;
}

unsigned bt_look_prepare(bt_look *look, const bt_round *round, bt_findings findings)
{
    const bt_round due = bt_look_plan(look, round->users).round;
    look->findings = findings;
    look->first_slots = findings.count > 1 ? (look->slots + 1) / 2 : look->slots;
    return round->slots == due.slots && round->feedback_bits == due.feedback_bits ? look->slots : 0;
}

bt_beam bt_look_ue_beam(const bt_look *look, unsigned number)
{
    return bt_beam_pencil(bt_in_plane(look->findings.thetas[number >= look->first_slots]));
}

/* Paths towards the BS, as heard in one of the UE's directions. */
typedef struct {
    unsigned count;
    size_t points[MOST_PATHS];
    double complex amplitudes[MOST_PATHS];
} paths;

static const bt_complex *response_at(const bt_look *look, size_t point, unsigned first)
{
    return look->responses + point * look->slots + first;
}

static size_t best_match(const bt_look *look, unsigned first, unsigned slots,
                         const bt_complex *residue, double *match)
{
    size_t best = 0;
    *match = -1;
    for (size_t point = 0; point < look->points; point++) {
        const bt_complex *response = response_at(look, point, first);
        bt_complex sum = 0;
        float energy = 1e-20F;
        for (unsigned slot = 0; slot < slots; slot++) {
            sum += residue[slot] * conjf(response[slot]);
            energy += bt_power(response[slot]);
        }
        if (bt_power(sum) / energy > *match) {
            *match = bt_power(sum) / energy;
            best = point;
        }
    }
    return best;
}

/* Matching pursuit. After each new path, all are fitted again in turn. */
static paths fit_paths(const bt_look *look, unsigned first, unsigned slots, const bt_complex *gains)
{
    const double noise_peak = 5;
    paths fit = {0};
    bt_complex residue[MOST_SLOTS];
    memcpy(residue, gains + first, slots * sizeof *residue);
    while (fit.count < BT_MIN(BT_MAX(slots / 2, 1), MOST_PATHS)) {
        double match = 0;
        fit.points[fit.count] = best_match(look, first, slots, residue, &match);
        if (fit.count > 0 && match < noise_peak)
            break;
        fit.count++;
        for (unsigned visit = 0; visit < 4 * fit.count; visit++) {
            const unsigned path = fit.count - 1 - visit % fit.count;
            const bt_complex *response = response_at(look, fit.points[path], first);
            const bt_complex more = (bt_complex)(bt_dot_conjugate(residue, response, slots) /
                                                 (bt_energy(response, slots) + 1e-20));
            fit.amplitudes[path] += more;
            bt_add_scaled(residue, response, &(bt_complex){-more}, slots);
        }
    }
    return fit;
}

static double steered_power(const bt_look *look, const paths *fit, double theta)
{
    const bt_response row = bt_ideal_row(look->antennas);
    double complex sum = 0;
    for (unsigned path = 0; path < fit->count; path++)
        sum +=
            fit->amplitudes[path] *
            bt_response_steered(&row, bt_in_plane(theta),
                                bt_in_plane(beamtrain_beam_theta(look->points, fit->points[path])));
    return creal(sum * conj(sum));
}

typedef struct {
    double power;
    double bs_theta;
    unsigned direction; /* which of the UE's */
} pair;

static int by_falling_power(const void *a, const void *b)
{
    return bt_compare_doubles(b, a);
}

/* The strongest beam near each path. */
static size_t add_pairs(const bt_look *look, const paths *fit, unsigned direction, pair *pairs)
{
    for (unsigned path = 0; path < fit->count; path++) {
        pair *best = &pairs[path];
        *best = (pair){-1};
        for (int step = -4; step <= 4; step++) {
            const double theta = remainder(beamtrain_beam_theta(look->points, fit->points[path]) +
                                               step / (4.0 * (double)look->antennas),
                                           2);
            const double power = steered_power(look, fit, theta);
            *best = power > best->power ? (pair){power, theta, direction} : *best;
        }
    }
    return fit->count;
}

bt_look_result bt_look_decide(bt_look *look, const bt_measurement *heard, bt_feedback *feedback)
{
    const bt_findings *findings = &look->findings;
    bt_complex gains[MOST_SLOTS];
    for (unsigned slot = 0; slot < look->slots; slot++) {
        const double complex gain = heard->gains[slot] / sqrt(heard->noise_power);
        gains[slot] = cabs(gain) < 1e12 ? (bt_complex)gain : 0;
    }
    pair pairs[2 * MOST_PATHS];
    size_t count = 0;
    double heard_power = 0, heard_share = 0;
    for (unsigned direction = 0; direction < findings->count; direction++) {
        const unsigned first = direction * look->first_slots;
        const unsigned slots = direction ? look->slots - first : look->first_slots;
        const paths fit = fit_paths(look, first, slots, gains);
        count += add_pairs(look, &fit, direction, pairs + count);
        heard_power += fmax(bt_energy(gains + first, slots) / slots - 1, 0);
        heard_share += findings->shares[direction];
    }
    qsort(pairs, count, sizeof *pairs, by_falling_power);
    bt_look_result result = {
        pairs->bs_theta, findings->thetas[pairs->direction],
        bt_to_db(pairs->power / look->slot_length),
        bt_to_db((double)look->antennas * heard_power / fmin(heard_share, 1) / look->slot_length)};
    for (const pair *other = pairs + 1; other < pairs + count && !result.has_second; other++) {
        const double beams_apart =
            fabs(remainder(other->bs_theta - pairs->bs_theta, 2)) * (double)look->antennas / 2;
        result.second_bs_theta = other->bs_theta;
        result.second_ue_theta = findings->thetas[other->direction];
        result.second_below_db = bt_to_db(pairs->power) - bt_to_db(other->power);
        result.has_second = result.second_below_db <= second_within_db &&
                            (beams_apart > 1.5 || other->direction != pairs->direction);
    }
    code_result(look, true, feedback, &result);
    return result;
}

bool bt_look_is_spoiled(const bt_look *look, const bt_measurement *heard)
{
    return heard->coherent_slots > 0 && 2 * heard->coherent_slots < look->slots;
}

bt_look_result bt_look_keep(const bt_look *look, double bs_theta, bt_feedback *feedback)
{
    bt_look_result result = {.bs_theta = bs_theta};
    code_result(look, true, feedback, &result);
    return result;
}

double bt_look_trust(const bt_look_result *result, double snr_db)
{
    return bt_trust_in_share(result->whole_snr_db - snr_db) *
           bt_pick_confidence(&(bt_pick){1, 0, 1 + bt_from_db(snr_db)});
}

void bt_look_add_second(const bt_look_result *result, bt_outcome *outcome)
{
    outcome->second.is_known = result->has_second;
    outcome->second.bs = bt_in_plane(result->second_bs_theta);
    outcome->second.ue = bt_in_plane(result->second_ue_theta);
    outcome->second.below_db = result->second_below_db;
}
