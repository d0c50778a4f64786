/* Probes are good if no two cases that need different final beams give them like magnitudes. So
 * pairs of such cases are drawn, and each probe in turn is exchanged for the candidate that leaves
 * the fewest pairs confused. */
#include "codebook/probes.h"

#include "base/random.h"
#include "base/vector.h"
#include "codebook/shaper.h"

#include <stdlib.h>
#include <string.h>

enum { SAMPLED_CASES = 384, PAIRS = 8192, TRIED_A_TURN = 64, PASSES = 2, SHAPED_CANDIDATES = 256 };

typedef struct {
    size_t count;
    size_t cases[SAMPLED_CASES];
    float scales[SAMPLED_CASES];
    float gains[]; /* [entry][SAMPLED_CASES] */
} sample;

static sample *take_sample(const bt_beam_list *list, bt_error *error)
{
    sample *taken =
        bt_allocate(1, sizeof *taken + list->count * SAMPLED_CASES * sizeof(float), error);
    if (!taken)
        return NULL;
    bt_random random = bt_random_stream(1, 0);
    taken->count = BT_MIN(list->cases, SAMPLED_CASES);
    for (size_t i = 0; i < taken->count; i++) {
        const size_t first = i * list->cases / taken->count;
        float gains[BT_MAX_LISTED_BEAMS];
        taken->cases[i] =
            first + bt_random_bits(&random) % ((i + 1) * list->cases / taken->count - first);
        taken->scales[i] = bt_beam_list_gains(list, taken->cases[i], gains);
        for (size_t entry = 0; entry < list->count; entry++)
            taken->gains[entry * SAMPLED_CASES + i] = gains[entry];
    }
    return taken;
}

/* In each pair, the true case may be taken for the other. The sums run over the probes. */
typedef struct {
    uint16_t truths[PAIRS];
    uint16_t others[PAIRS];
    float harms[PAIRS];
    float true_energies[PAIRS];
    float other_energies[PAIRS];
    float products[PAIRS];
    float noise;    /* of a probe's magnitude, against the best narrow beam's */
    float mismatch; /* as a share of all the probes' energy */
} pairs;

/* From 0 to 1, by what the true case loses on the beams that suit the other. Taking those together,
 * and not the one best, keeps a tie between two of them from deciding anything. */
static float harm_of(const bt_beam_list *list, const sample *seen, size_t truth, size_t other)
{
    double kept = 0, total = 1e-30;
    for (size_t entry = list->first_narrow; entry < list->count; entry++) {
        const float *gains = seen->gains + entry * SAMPLED_CASES;
        const double liking = gains[other] > 0.8F ? pow(5 * (gains[other] - 0.8), 6) : 0;
        kept += liking * gains[truth] * gains[truth];
        total += liking;
    }
    const double harmless_db = list->sweeps ? 0.5 : 1;
    return (float)fmin(fmax(-bt_to_db(kept / total) / harmless_db - 1, 0) / 2, 1);
}

static pairs *draw_pairs(const bt_beam_list *list, const sample *seen, bt_error *error)
{
    pairs *drawn = bt_allocate(1, sizeof *drawn, error);
    if (!drawn)
        return NULL;
    bt_random random = bt_random_stream(2, 0);
    for (size_t pair = 0; pair < PAIRS; pair++) {
        drawn->truths[pair] = pair % seen->count;
        drawn->others[pair] = bt_random_bits(&random) % seen->count;
        drawn->harms[pair] = harm_of(list, seen, drawn->truths[pair], drawn->others[pair]) *
                             bt_beam_list_prior(list, seen->cases[drawn->truths[pair]]);
    }
    drawn->noise = list->sweeps ? 1e-6F : 0.1F / (float)list->elements;
    drawn->mismatch = (list->sweeps ? 0.001F : 0.02F) / (float)list->n_probes;
    return drawn;
}

static void count_probe(pairs *drawn, const float *gains, float sign)
{
    for (size_t pair = 0; pair < PAIRS; pair++) {
        const float truth = gains[drawn->truths[pair]], other = gains[drawn->others[pair]];
        drawn->true_energies[pair] += sign * truth * truth;
        drawn->other_energies[pair] += sign * other * other;
        drawn->products[pair] += sign * truth * other;
    }
}

static double confusion_with(const pairs *drawn, const float *gains)
{
    float confusions[PAIRS];
    for (size_t pair = 0; pair < PAIRS; pair++) {
        const float truth = gains[drawn->truths[pair]], other = gains[drawn->others[pair]];
        const float energy = fabsf(drawn->true_energies[pair] + truth * truth);
        const float other_energy = fabsf(drawn->other_energies[pair] + other * other) + 1e-12F;
        const float product = drawn->products[pair] + truth * other;
        /* What the other case leaves unexplained, at its best amplitude, over the noise. */
        const float apart = fabsf(energy * other_energy - product * product);
        const float blur = 8 * other_energy * (drawn->noise + drawn->mismatch * energy);
        const float overlap = blur / (blur + apart);
        confusions[pair] = drawn->harms[pair] * overlap * overlap * overlap;
    }
    double sum = 0;
    for (size_t pair = 0; pair < PAIRS; pair += 4)
        sum += (confusions[pair] + confusions[pair + 1]) +
               (confusions[pair + 2] + confusions[pair + 3]);
    return sum;
}

static bool is_among(unsigned candidate, const unsigned *chosen, size_t count)
{
    while (count > 0 && chosen[count - 1] != candidate)
        count--;
    return count > 0;
}

/* `pool` is [candidate][SAMPLED_CASES]. */
static void exchange(pairs *drawn, const float *pool, size_t candidates, size_t count,
                     unsigned *chosen)
{
    for (size_t probe = 0; probe < count; probe++) {
        chosen[probe] = (2 * probe + 1) * candidates / (2 * count);
        count_probe(drawn, pool + chosen[probe] * SAMPLED_CASES, 1);
    }
    const size_t stride = (candidates + TRIED_A_TURN - 1) / TRIED_A_TURN;
    for (size_t turn = 0; turn < PASSES * count; turn++) {
        unsigned *probe = &chosen[turn % count];
        count_probe(drawn, pool + *probe * SAMPLED_CASES, -1);
        double least = confusion_with(drawn, pool + *probe * SAMPLED_CASES);
        for (size_t tried = (turn + turn / count) % stride; tried < candidates; tried += stride) {
            const double confusion = is_among(tried, chosen, count)
                                         ? INFINITY
                                         : confusion_with(drawn, pool + tried * SAMPLED_CASES);
            /* The margin keeps rounding errors, which differ between CPUs, from settling a tie. */
            if (confusion < 0.999 * least)
                least = confusion, *probe = tried;
        }
        count_probe(drawn, pool + *probe * SAMPLED_CASES, 1);
    }
}

bool bt_choose_probes(const bt_beam_list *list, unsigned *probes, bt_error *error)
{
    BT_SCOPED sample *seen = take_sample(list, error);
    BT_SCOPED pairs *drawn = seen ? draw_pairs(list, seen, error) : NULL;
    if (!drawn)
        return false;
    exchange(drawn, seen->gains + list->first_narrow * SAMPLED_CASES,
             list->count - list->first_narrow, list->n_probes, probes);
    for (size_t probe = 0; probe < list->n_probes; probe++)
        probes[probe] += list->first_narrow;
    return true;
}

/* Lobes in some of the cases' directions, at any phases. The weights are as they will be set. */
static void draw_candidate(const bt_beam_list *list, const bt_complex *waves, size_t cases,
                           unsigned phase_bits, bt_random *random, bt_complex *weights)
{
    const size_t elements = list->elements;
    const size_t lobes = 2 + bt_random_bits(random) % (2 + 2 * elements / list->n_probes);
    bt_complex sum[BEAMTRAIN_MAX_ANTENNAS] = {0};
    for (size_t lobe = 0; lobe < lobes; lobe++) {
        const bt_complex phase = bt_phasor(bt_random_uniform(random, -M_PI, M_PI));
        bt_add_scaled(sum, waves + bt_random_bits(random) % BT_MAX(cases, 1) * elements, &phase,
                      elements);
    }
    bt_match_wave(sum, elements, phase_bits, weights);
}

bool bt_shape_probes(bt_beam_list *list, unsigned phase_bits, bt_error *error)
{
    const size_t elements = list->elements;
    BT_SCOPED sample *seen = take_sample(list, error);
    BT_SCOPED pairs *drawn = seen ? draw_pairs(list, seen, error) : NULL;
    BT_SCOPED bt_complex *waves = bt_allocate(SAMPLED_CASES * elements, sizeof *waves, error);
    BT_SCOPED bt_complex *weights =
        bt_allocate(SHAPED_CANDIDATES * elements, sizeof *weights, error);
    BT_SCOPED float *pool =
        bt_allocate((size_t)SHAPED_CANDIDATES * SAMPLED_CASES, sizeof *pool, error);
    if (!drawn || !waves || !weights || !pool)
        return false;
    const bt_response response = bt_model_response(&list->model);
    for (size_t i = 0; i < seen->count; i++) {
        bt_response_wave(&response, list->case_directions[seen->cases[i]], waves + i * elements);
        bt_scale(waves + i * elements, 1 / seen->scales[i], elements);
    }
    bt_random random = bt_random_stream(3, 0);
    for (size_t candidate = 0; candidate < SHAPED_CANDIDATES; candidate++) {
        bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
        draw_candidate(list, waves, seen->count, phase_bits, &random,
                       weights + candidate * elements);
        for (size_t n = 0; n < elements; n++)
            codeword[n] = conjf(weights[candidate * elements + n]);
        for (size_t i = 0; i < seen->count; i++)
            pool[candidate * SAMPLED_CASES + i] = sqrtf(
                bt_power((bt_complex)bt_dot_conjugate(waves + i * elements, codeword, elements)));
    }
    unsigned chosen[BT_MAX_PROBES];
    exchange(drawn, pool, SHAPED_CANDIDATES, list->shaped_probes, chosen);
    for (size_t probe = 0; probe < list->shaped_probes; probe++)
        bt_multiply(list->weights + (list->wide_beams + probe) * elements,
                    weights + chosen[probe] * elements, list->turns, elements);
    return true;
}

bool bt_choose_cover(const bt_beam_list *list, unsigned *entries, bool *one_covers, bt_error *error)
{
    BT_SCOPED sample *seen = take_sample(list, error);
    if (!seen)
        return false;
    const float faint = 1e-3F;
    float heard[SAMPLED_CASES] = {0};
    for (size_t attempt = 0; attempt < BT_CONTROL_BEAMS; attempt++) {
        double best = 0;
        entries[attempt] = list->first_narrow;
        for (unsigned entry = list->first_narrow; entry < list->count; entry++) {
            const float *gains = seen->gains + entry * SAMPLED_CASES;
            double gained = 0;
            for (size_t i = 0; i < seen->count && !is_among(entry, entries, attempt); i++)
                gained += log1pf(gains[i] * gains[i] / (heard[i] + faint));
            if (gained > 1.001 * best)
                best = gained, entries[attempt] = entry;
        }
        size_t weak = 0;
        for (size_t i = 0; i < seen->count; i++) {
            heard[i] += powf(seen->gains[entries[attempt] * SAMPLED_CASES + i], 2);
            weak += heard[i] < 0.01F;
        }
        *one_covers = attempt ? *one_covers : 20 * weak < seen->count;
    }
    return true;
}
