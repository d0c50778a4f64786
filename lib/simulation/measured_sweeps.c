/* Trains on a table of measured sweeps. Each slot reads one entry, and the rest stay unseen. */
#include "simulation/experiment.h"

#include "base/vector.h"
#include "codebook/gain_map.h"
#include "simulation/statistics.h"

#include <stdlib.h>
#include <string.h>

/* The table has its own noise, so next to none is added. */
static const double snr_db = 80;

/* How the slots are spent. One more is the check. */
typedef struct {
    unsigned openings; /* the BS's beams under which the UE searches */
    unsigned ue_probes;
    unsigned bs_probes;
} slot_budget;

typedef struct {
    bt_lab lab;
    bt_end ends[2];
} table_lab;

static table_lab *make_lab(const bt_scheme *scheme, const bt_sweeps *learned, slot_budget budget,
                           bt_error *error)
{
    BT_SCOPED table_lab *made = bt_allocate(1, sizeof *made, error);
    const bt_list_use use = bt_list_use_of(scheme->needs);
    for (unsigned at_ue = 0; made && at_ue < 2; at_ue++) {
        bt_beam_list *list =
            bt_adopt(made, bt_beam_list_of_sweeps(learned, at_ue,
                                                  at_ue ? budget.ue_probes : budget.bs_probes,
                                                  budget.openings, error));
        if (!list || (use == BT_LISTED_FOR_PROBES && !bt_beam_list_add_map(list, error)))
            return NULL;
        made->ends[at_ue].codebook = (bt_codebook_config){.listing.use = use, .list = list};
        made->ends[at_ue].ports = list->count;
        made->lab.ends[at_ue] = &made->ends[at_ue];
        made->lab.training.ue_probes = list->n_probes;
        made->lab.training.ue_beams = list->count;
    }
    if (made) {
        made->lab.training.bs = made->ends[0].codebook;
        made->lab.training.users = 1;
        made->lab.training.scheme = scheme->listed;
    }
    return bt_keep(&made);
}

static bool play(const bt_lab *lab, const bt_sweeps *sweeps, size_t first, bt_statistics *totals,
                 bt_error *error)
{
    BT_SCOPED bt_links *links = bt_links_create(lab, sweeps->ue_beams, error);
    BT_SCOPED bt_trial *trial = links ? bt_trial_create(lab, error) : NULL;
    bt_random random = bt_random_stream(1, 0);
    for (size_t number = first; trial && number < sweeps->count; number++) {
        const float *powers = bt_sweep_at(sweeps, number);
        bt_trial_result training;
        bt_links_set_sweep(links, 0, powers);
        if (!bt_trial_train(trial, links, snr_db, &random, &training, error))
            return false;
        const float power = powers[training.bs->entry * sweeps->ue_beams + training.ue->entry];
        bt_score score = {.of[BT_SUCCESS] = power == 1};
        bt_score_cost(&score, &training);
        bt_score_user(&score, power, 1, bt_trial_confidence(&training, 0));
        bt_statistics_add(totals, &score);
    }
    return trial;
}

/* With beams at both ends, ways to share the slots are tried on the learned sweeps themselves:
 * their first two thirds teach, and the rest judge. */
static bool share_slots(const bt_scheme *scheme, const bt_sweeps *learned, unsigned slots,
                        slot_budget *best, bt_error *error)
{
    BT_SCOPED bt_sweeps *part =
        bt_sweeps_create((2 * learned->count + 2) / 3, learned->bs_beams, learned->ue_beams, error);
    if (!part)
        return false;
    memcpy(part->powers, learned->powers,
           part->count * part->bs_beams * part->ue_beams * sizeof(float));
    double most = -1;
    for (unsigned openings = 1; openings <= BT_MIN(BT_CONTROL_BEAMS, (slots - 2) / 2); openings++) {
        for (unsigned quarters = 1; quarters <= 3; quarters++) {
            slot_budget budget = {openings, BT_MAX(slots * quarters / 4 / openings, 2)};
            budget.ue_probes = BT_MIN(BT_MIN(budget.ue_probes, (slots - 2) / openings),
                                      BT_MIN(learned->ue_beams, BT_MAX_PROBES));
            budget.bs_probes = BT_MIN(slots - openings * budget.ue_probes, BT_MAX_PROBES);
            BT_SCOPED table_lab *tried = make_lab(scheme, part, budget, error);
            bt_statistics totals = {0};
            if (!tried || !play(&tried->lab, learned, part->count, &totals, error))
                return false;
            const double good =
                bt_sum_value(totals.sums[BT_WITHIN_1DB]) + bt_sum_value(totals.sums[BT_WITHIN_3DB]);
            if (good > most)
                most = good, *best = budget;
        }
    }
    return true;
}

static bool plan_slots(const beamtrain_simulation_config *config, const bt_scheme *scheme,
                       const bt_sweeps *learned, slot_budget *budget, bt_error *error)
{
    const unsigned ends = (learned->bs_beams > 1) + (learned->ue_beams > 1);
    const unsigned fewest = 2 * ends + 1, most = ends * BT_MAX_PROBES + 1;
    const unsigned usual = ends * ends * (learned->bs_beams + learned->ue_beams) / 8;
    const unsigned slots = config->probes ? config->probes : BT_MIN(BT_MAX(usual, fewest), most);
    if (slots < fewest || slots > most)
        return bt_refuse(error, "probes is %u, and must be from %u to %u for these sweeps", slots,
                         fewest, most);
    *budget = (slot_budget){1, slots - 1, slots - 1};
    return ends == 1 || share_slots(scheme, learned, slots - 1, budget, error);
}

static bt_sweeps *load(const char *path, bool in_db, bt_error *error)
{
    BT_SCOPED bt_sweeps *sweeps = bt_sweeps_load(path, in_db, error);
    if (sweeps && BT_MAX(sweeps->bs_beams, sweeps->ue_beams) > BEAMTRAIN_MAX_ANTENNAS)
        return bt_no_object(bt_refuse(
            error,
            "%s: its rows are the sweeps, of %zu x %zu beams, and the simulator takes %d at an end",
            path, sweeps->bs_beams, sweeps->ue_beams, BEAMTRAIN_MAX_ANTENNAS));
    return bt_keep(&sweeps);
}

static bool run_scheme(const beamtrain_simulation_config *config, const bt_scheme *scheme,
                       const bt_sweeps *sweeps, const bt_sweeps *learned,
                       beamtrain_simulation_result *result, bt_error *error)
{
    const bool learns = scheme->needs == BT_NEEDS_PROBES;
    if (!scheme->listed || !(learns || scheme->needs == BT_NEEDS_NARROW_BEAMS))
        return bt_refuse(
            error,
            "the %s scheme needs beams that a table of sweeps does not have; use probe or sweep",
            scheme->name);
    if (learns && !learned)
        return bt_refuse(error, "the %s scheme needs earlier sweeps to learn from", scheme->name);
    slot_budget budget = {1};
    if (learns && !plan_slots(config, scheme, learned, &budget, error))
        return false;
    BT_SCOPED table_lab *made = make_lab(scheme, learns ? learned : sweeps, budget, error);
    bt_statistics totals = {0};
    if (!made || !play(&made->lab, sweeps, 0, &totals, error))
        return false;
    *result = (beamtrain_simulation_result){scheme->name, NAN, .users = 1, .steps = 1};
    bt_statistics_report(&totals, result);
    result->rate = (beamtrain_estimate){NAN, NAN, NAN};
    return true;
}

beamtrain_simulation_result *bt_simulate_sweeps(const beamtrain_simulation_config *config,
                                                size_t *count, bt_error *error)
{
    const bt_scheme *schemes[BT_MAX_SCHEMES];
    const size_t n_schemes =
        bt_find_schemes(config->schemes ? config->schemes : bt_probe_scheme.name, schemes, error);
    BT_SCOPED bt_sweeps *sweeps =
        n_schemes ? load(config->sweeps, config->sweeps_in_db, error) : NULL;
    BT_SCOPED bt_sweeps *learned =
        sweeps && config->learn ? load(config->learn, config->sweeps_in_db, error) : NULL;
    if (!sweeps || (config->learn && !learned))
        return NULL;
    if (learned && (learned->bs_beams != sweeps->bs_beams || learned->ue_beams != sweeps->ue_beams))
        return bt_no_object(bt_refuse(error,
                                      "%s has sweeps of %zu x %zu beams, and %s of %zu x %zu",
                                      config->learn, learned->bs_beams, learned->ue_beams,
                                      config->sweeps, sweeps->bs_beams, sweeps->ue_beams));
    beamtrain_simulation_result *results = calloc(n_schemes, sizeof *results);
    bool done = results || bt_fail(error, "out of memory");
    for (size_t i = 0; done && i < n_schemes; i++)
        done = run_scheme(config, schemes[i], sweeps, learned, &results[i], error);
    if (!done) {
        free(results);
        return NULL;
    }
    *count = n_schemes;
    return results;
}
