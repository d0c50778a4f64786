#include "codebook/gain_map.h"

#include "base/vector/likelihood.h"
#include "codebook/probes.h"

#include <string.h>

static void add_case(const bt_beam_list *list, bt_gain_map *map, size_t which)
{
    float gains[BT_MAX_LISTED_BEAMS];
    bt_beam_list_gains(list, which, gains);
    map->energies[which] = 1e-12F;
    for (size_t probe = 0; probe < list->n_probes; probe++) {
        const float gain = map->probe_gains[probe * list->cases + which] =
            gains[map->probes[probe]];
        map->energies[which] += gain * gain;
    }
    float *narrow = gains + list->first_narrow;
    const size_t n_narrow = list->count - list->first_narrow;
    float mean = 0;
    for (size_t beam = 0; beam < n_narrow; beam++)
        mean += narrow[beam] * narrow[beam] / (float)n_narrow;
    float *most = &map->mean_powers[list->first_narrow + bt_argmax(narrow, n_narrow)];
    *most = fmaxf(*most, mean);
    for (size_t rank = 0; rank < BT_CANDIDATES; rank++) {
        const size_t best = bt_argmax(narrow, n_narrow);
        map->candidates[which][rank] = (bt_candidate){list->first_narrow + best, narrow[best]};
        narrow[best] = 0;
    }
}

bool bt_beam_list_add_map(bt_beam_list *list, bt_error *error)
{
    bt_gain_map *map = bt_part(list, 1, sizeof *map, error);
    if (!map)
        return false;
    map->probe_gains = bt_part(list, list->n_probes * list->cases, sizeof(float), error);
    map->energies = bt_part(list, list->cases, sizeof(float), error);
    map->candidates = bt_part(list, list->cases, sizeof *map->candidates, error);
    map->mean_powers = bt_part(list, list->count, sizeof(float), error);
    for (unsigned probe = 0; probe < list->shaped_probes; probe++)
        map->probes[probe] = list->wide_beams + probe;
    if (!bt_is_whole(list) ||
        (list->n_probes > list->shaped_probes && !bt_choose_probes(list, map->probes, error)))
        return false;
    for (size_t which = 0; which < list->cases; which++)
        add_case(list, map, which);
    list->map = map;
    return true;
}

double bt_sweep_shortfall_db(const bt_beam_list *list, unsigned best_entry, double mean_share)
{
    const float expected = list->map->mean_powers[best_entry];
    return expected > 0 ? bt_to_db(fmax(mean_share, 1e-9) / expected) : 0;
}

size_t bt_estimate_scratch(const bt_beam_list *list)
{
    return 2 * list->cases + list->count;
}

/* Writes each case's best amplitude, and adds what that leaves unexplained. Noise lifts a magnitude
 * much as if 0.7 of its power were added to the signal's. */
static void fit_group(const bt_beam_list *list, const float *magnitudes, float *restrict amplitudes,
                      float *restrict residues)
{
    const size_t cases = list->cases;
    const float lift = 0.7F;
    memset(amplitudes, 0, cases * sizeof *amplitudes);
    for (size_t probe = 0; probe < list->n_probes; probe++) {
        const float *gains = list->map->probe_gains + probe * cases;
        const float signal = sqrtf(fmaxf(magnitudes[probe] * magnitudes[probe] - lift, 0));
        bt_add_weighted(amplitudes, gains, signal, cases);
    }
    for (size_t which = 0; which < cases; which++)
        amplitudes[which] /= list->map->energies[which];
    for (size_t probe = 0; probe < list->n_probes; probe++) {
        const float *gains = list->map->probe_gains + probe * cases;
        bt_add_misfits(residues, amplitudes, gains, magnitudes[probe], lift, cases);
    }
}

/* Turns residues into the cases' odds. The errors' size is not known either, since echoes and a
 * wrong model add to the noise: so the likelihood is Student's, which widens when nothing fits.
 * Returns what neither the best case nor the noise explains, as a share of that path's power. */
static float weigh_cases(const bt_beam_list *list, const float *magnitudes, size_t groups,
                         const float *amplitudes, float *residues)
{
    const size_t count = groups * list->n_probes;
    const float mismatch = list->sweeps ? 1e-4F : 0.01F;
    const float faith = 2; /* in those figures, as half a number of measurements */
    float energy = 0;
    for (size_t i = 0; i < count; i++)
        energy += magnitudes[i] * magnitudes[i];
    const float expected = faith * (1 + mismatch * energy / (float)count);
    const float exponent = faith + (float)(count - groups) / 2;
    size_t best = 0;
    for (size_t which = 1; which < list->cases; which++)
        best = residues[which] < residues[best] ? which : best;
    const float least = residues[best];
    const float negligible = (least + expected) * powf(1e5F, 1 / exponent);
    for (size_t which = 0; which < list->cases; which++) {
        const float residue = residues[which] + expected;
        residues[which] = residue < negligible ? bt_beam_list_prior(list, which) *
                                                     powf((least + expected) / residue, exponent)
                                               : 0;
    }
    return (least - (float)count) / (fmaxf(energy, amplitudes[best] * amplitudes[best]) + 1);
}

bt_beam_estimate bt_estimate_beam(const bt_beam_list *list, const float *magnitudes, size_t groups,
                                  float *scratch)
{
    float *odds = scratch;
    float *amplitudes = odds + list->cases;
    float *scores = amplitudes + list->cases;
    memset(scratch, 0, bt_estimate_scratch(list) * sizeof *scratch);
    for (size_t group = groups; group-- > 0;)
        fit_group(list, magnitudes + group * list->n_probes, amplitudes, odds);
    const float unexplained = weigh_cases(list, magnitudes, groups, amplitudes, odds);
    for (size_t which = 0; which < list->cases; which++) {
        for (size_t rank = 0; odds[which] > 0 && rank < BT_CANDIDATES; rank++) {
            const bt_candidate each = list->map->candidates[which][rank];
            scores[each.entry] += odds[which] * each.gain * each.gain * each.gain * each.gain;
        }
    }
    bt_beam_estimate found = {list->first_narrow + bt_argmax(scores + list->first_narrow,
                                                             list->count - list->first_narrow)};
    const float good_enough = 0.75F; /* 2.5 dB down */
    double total = 1e-30;
    for (size_t which = 0; which < list->cases; which++) {
        float gain = 0;
        for (size_t rank = 0; odds[which] > 0 && rank < BT_CANDIDATES; rank++)
            gain += list->map->candidates[which][rank].entry == found.entry
                        ? list->map->candidates[which][rank].gain
                        : 0;
        const float best_gain = list->map->candidates[which][0].gain;
        found.confidence += gain >= good_enough ? odds[which] : 0;
        found.rival_amplitude +=
            gain >= good_enough ? 0 : odds[which] * amplitudes[which] * best_gain;
        found.amplitude += odds[which] * amplitudes[which] * fmaxf(gain, good_enough);
        total += odds[which];
    }
    found.rival_amplitude /= total - found.confidence + 1e-30;
    /* Earlier sweeps say nothing of a place that none of them came from. */
    const double strangeness = list->sweeps ? fmax(unexplained, 0) / 0.1 : 0;
    found.confidence /= total * (1 + strangeness * strangeness);
    found.amplitude /= total;
    /* Echoes 20 dB down leave under this, and a second path 10 dB down mostly leaves more. */
    found.puzzled = !list->sweeps && unexplained > 0.07F;
    return found;
}
