#include "schemes/refined/evidence.h"

#include "base/vector.h"
#include <beamtrain/codewords.h>

enum { FIT_STEPS = 9 };

bool bt_evidence_init(bt_evidence *evidence, void *owner, const bt_scheme_config *config,
                      size_t most_slots, bt_error *error)
{
    evidence->bs = bt_ideal_row(config->bs.antennas);
    evidence->ue = bt_ideal_row(config->ue.antennas);
    evidence->most_slots = most_slots;
    evidence->codewords = bt_part(owner, most_slots * (config->bs.antennas + config->ue.antennas),
                                  sizeof(bt_complex), error);
    return evidence->codewords;
}

bt_heard_round *bt_evidence_place(bt_evidence *evidence, unsigned number, unsigned slots,
                                  unsigned bs_beams)
{
    size_t before = 0;
    for (unsigned i = 0; i < number; i++)
        before += evidence->rounds[i].slots;
    if (before + slots > evidence->most_slots)
        return NULL;
    bt_heard_round *round = &evidence->rounds[number];
    round->slots = round->run = slots;
    round->bs_beams = bs_beams;
    round->bs_codewords =
        evidence->codewords + before * (evidence->bs.columns + evidence->ue.columns);
    round->ue_codewords = round->bs_codewords + slots * evidence->bs.columns;
    return round;
}

/* What one end makes of a path, in every slot. */
typedef struct {
    bt_complex of[BT_REFINED_MOST_STAGES][BT_REFINED_MOST_SLOTS];
} responses;

/* In the rounds from `first` to before `end`. */
static void respond_in(const bt_evidence *evidence, unsigned first, unsigned end, bool at_bs,
                       double theta, responses *out)
{
    const bt_response *array = at_bs ? &evidence->bs : &evidence->ue;
    const size_t antennas = array->columns;
    _Alignas(64) bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_response_wave(array, bt_in_plane(theta), wave);
    for (unsigned number = first; number < end; number++) {
        const bt_heard_round *round = &evidence->rounds[number];
        const unsigned beams = at_bs ? round->bs_beams : round->slots;
        const unsigned held = round->slots / beams;
        bt_complex *of = out->of[number];
        bt_dot_rows(of, wave, at_bs ? round->bs_codewords : round->ue_codewords, beams, antennas);
        for (unsigned beam = beams; held > 1 && beam-- > 0;)
            for (unsigned slot = held; slot-- > 0;)
                of[beam * held + slot] = of[beam];
    }
}

static void respond_to_path(const bt_evidence *evidence, unsigned number,
                            const bt_fitted_path *path, responses *bs, responses *ue)
{
    respond_in(evidence, number, number + 1, true, path->bs_theta, bs);
    respond_in(evidence, number, number + 1, false, path->ue_theta, ue);
}

typedef struct {
    double complex correlation;
    double energy;
} match;

static match match_run(const bt_heard_round *round, unsigned first, const bt_complex *bs,
                       const bt_complex *ue)
{
    match sum = {0};
    for (unsigned slot = first; slot < BT_MIN(first + round->run, round->slots); slot++) {
        const bt_complex expected = bs[slot] * ue[slot];
        sum.correlation += round->gains[slot] * conjf(expected);
        sum.energy += bt_power(expected);
    }
    return sum;
}

/* With each run turned to the same phase. */
static match match_round(const bt_heard_round *round, const bt_complex *bs, const bt_complex *ue)
{
    match sum = {0};
    for (unsigned first = 0; first < round->slots; first += round->run) {
        const match found = match_run(round, first, bs, ue);
        sum.correlation += sqrt(creal(found.correlation * conj(found.correlation)));
        sum.energy += found.energy;
    }
    return sum;
}

/* The log-likelihood of a path with one amplitude throughout, and a free phase in each run. */
static double score(const bt_evidence *evidence, const responses *bs, const responses *ue,
                    double *power)
{
    double correlation = 0;
    double energy = 1e-30;
    for (unsigned number = 0; number < evidence->count; number++) {
        const bt_heard_round *round = &evidence->rounds[number];
        const match found = match_round(round, bs->of[number], ue->of[number]);
        correlation += creal(found.correlation) / round->variance;
        energy += found.energy / round->variance;
    }
    *power = pow(correlation / energy, 2);
    return *power * energy;
}

/* One end's direction in the fit, and room for one on either side. */
typedef struct {
    unsigned middle;
    double thetas[3];
    responses at[3];
} stance;

static void take_stance(const bt_evidence *evidence, bool at_bs, double theta, stance *end)
{
    end->middle = 0;
    end->thetas[0] = theta;
    respond_in(evidence, 0, evidence->count, at_bs, theta, &end->at[0]);
}

static void look_aside(const bt_evidence *evidence, bool at_bs, double beams, stance *end)
{
    const double step = 2 * beams / (at_bs ? evidence->bs.columns : evidence->ue.columns);
    for (unsigned side = 1; side <= 2; side++) {
        const unsigned i = (end->middle + side) % 3;
        end->thetas[i] = end->thetas[end->middle] + (side == 1 ? -step : step);
        respond_in(evidence, 0, evidence->count, at_bs, end->thetas[i], &end->at[i]);
    }
}

/* Moves to the best of the nine points `beams` apart round the path, whose score is `best`. */
static void climb(const bt_evidence *evidence, double beams, stance *bs, stance *ue, double *best,
                  double *power)
{
    look_aside(evidence, true, beams, bs);
    look_aside(evidence, false, beams, ue);
    const unsigned bs_from = bs->middle, ue_from = ue->middle;
    for (unsigned point = 1; point < 9; point++) {
        const unsigned i = (bs_from + point / 3) % 3, j = (ue_from + point) % 3;
        double its_power = 0;
        const double found = score(evidence, &bs->at[i], &ue->at[j], &its_power);
        if (found > *best) {
            *best = found;
            *power = its_power;
            bs->middle = i;
            ue->middle = j;
        }
    }
}

static double power_in_last_round(const bt_evidence *evidence, const bt_fitted_path *path)
{
    const unsigned last = evidence->count - 1;
    responses bs;
    responses ue;
    respond_to_path(evidence, last, path, &bs, &ue);
    const match found = match_round(&evidence->rounds[last], bs.of[last], ue.of[last]);
    const double energy = found.energy + 1e-30;
    const double noise = evidence->rounds[last].noise;
    return fmax(pow(cabs(found.correlation), 2) / energy - noise, 0.01 * noise) / energy;
}

bt_fitted_path bt_evidence_fit(const bt_evidence *evidence, double bs_theta, double ue_theta)
{
    stance bs, ue;
    take_stance(evidence, true, bs_theta, &bs);
    take_stance(evidence, false, ue_theta, &ue);
    bt_fitted_path path = {0};
    double best = score(evidence, &bs.at[0], &ue.at[0], &path.power);
    for (int step = 0; step < FIT_STEPS; step++)
        climb(evidence, 0.2 * pow(0.6, step), &bs, &ue, &best, &path.power);
    path.bs_theta = bs.thetas[bs.middle];
    path.ue_theta = ue.thetas[ue.middle];
    /* Wide beams gather other paths too, so the last round measures this one best. The cap is for
     * a round whose beams all but missed it. */
    path.power = fmin(power_in_last_round(evidence, &path), 2 * path.power);
    /* To an array, theta is a circle. */
    path.bs_theta = remainder(path.bs_theta, 2);
    path.ue_theta = remainder(path.ue_theta, 2);
    return path;
}

double bt_evidence_rival_power(const bt_evidence *evidence, unsigned number, unsigned first_slot,
                               double doubt, const bt_fitted_path *path)
{
    const bt_heard_round *round = &evidence->rounds[number];
    responses bs;
    responses ue;
    respond_to_path(evidence, number, path, &bs, &ue);
    const double slots = round->slots - first_slot;
    double unexplained = -round->noise * (slots + doubt * sqrt(slots));
    double gain = 0;
    bt_complex amplitude = 0;
    for (unsigned slot = first_slot; slot < round->slots; slot++) {
        if (slot == first_slot || slot % round->run == 0) {
            const match found =
                match_run(round, slot - slot % round->run, bs.of[number], ue.of[number]);
            amplitude = sqrt(path->power) * bt_phasor(carg(found.correlation));
        }
        const bt_complex response = bs.of[number][slot] * ue.of[number][slot];
        unexplained += bt_power(round->gains[slot] - amplitude * response);
        gain += bt_power(response);
    }
    /* Beams aimed at the path give a rival less gain, but no less than a direction at random. */
    return fmax(unexplained, 0) / fmax(gain / 3, slots);
}

/* The share of the opening round's power that a wave from there explains. */
static double share_from(const bt_evidence *evidence, double theta)
{
    const bt_heard_round *round = &evidence->rounds[0];
    const size_t antennas = evidence->ue.columns;
    const unsigned held = round->slots / round->bs_beams;
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex expected[BT_REFINED_MOST_SLOTS];
    bt_response_wave(&evidence->ue, bt_in_plane(theta), wave);
    for (unsigned slot = 0; slot < round->slots; slot++)
        expected[slot] =
            (bt_complex)bt_dot_conjugate(wave, round->ue_codewords + slot * antennas, antennas);
    double explained = 0;
    for (unsigned first = 0; first < round->slots; first += held)
        explained += pow(cabs(bt_dot_conjugate(round->gains + first, expected + first, held)), 2) /
                     (bt_energy(expected + first, held) + 1e-20);
    const double power = bt_energy(round->gains, round->slots);
    return fmin(explained / (fmax(power - round->slots * round->noise, 0.1 * power) + 1e-20), 1);
}

void bt_evidence_find_arrivals(const bt_evidence *evidence, bt_findings *findings)
{
    const size_t antennas = evidence->ue.columns;
    const size_t points = 4 * antennas;
    findings->shares[0] = share_from(evidence, findings->thetas[0]) + 1e-3;
    for (size_t point = 0; point < points; point++) {
        const double theta = beamtrain_beam_theta(points, point);
        const double beams_apart =
            fabs(remainder(theta - findings->thetas[0], 2)) * (double)antennas / 2;
        const double share = beams_apart > 0.9 ? share_from(evidence, theta) : 0;
        if (share > findings->shares[1]) {
            findings->thetas[1] = theta;
            findings->shares[1] = share;
        }
    }
    /* Sharing the slots pays only where those two directions hold most of the power. */
    const double *shares = findings->shares;
    findings->count = 1 + (shares[1] > 0.5 * shares[0] && shares[0] + shares[1] > 0.65);
}
