#include "codebook/beam_list.h"

#include "antenna/calibration.h"
#include "base/vector.h"
#include "codebook/probes.h"
#include "codebook/shaper.h"

#include <string.h>

enum { MOST_CASES = 8192, BLIND_OPENINGS = 3 };

static const bt_direction nowhere = {NAN, NAN};

static bool take_calibration(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    bt_calibration calibration;
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    if (!bt_calibration_load(listing->calibration, &calibration, error))
        return false;
    if (list->model.patterns)
        return bt_refuse(
            error,
            "the patterns of the elements already hold their errors, so leave out calibration");
    if (!bt_calibration_corrections(&calibration, &listing->geometry, listing->elements,
                                    listing->equalise_db, corrections, error))
        return bt_locate(error, "%s", listing->calibration);
    for (size_t n = 0; n < list->elements; n++) {
        list->model.factors[n] *= calibration.responses[n] * cabsf(corrections[n]);
        list->turns[n] = conjf(corrections[n]) / cabsf(corrections[n]);
    }
    return true;
}

static bool take_model(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    const bt_patterns *patterns = NULL;
    if (listing->patterns &&
        !(patterns = bt_adopt(list, bt_patterns_load(listing->patterns, &listing->geometry,
                                                     listing->elements, error))))
        return false;
    if (patterns && patterns->of_beams && listing->room == 0)
        return bt_refuse(error,
                         "%s has patterns of stored beams, and this array is sent its beams; "
                         "measure its elements",
                         listing->patterns);
    list->beam_patterns = patterns && patterns->of_beams ? patterns : NULL;
    bt_model_init(&list->model, &listing->geometry, listing->elements,
                  list->beam_patterns ? NULL : patterns);
    for (size_t n = 0; n < list->elements; n++)
        list->turns[n] = 1;
    /* No calibration reaches a maker's beams. */
    return !listing->calibration || listing->table != BT_TABLE_EXPORTED ||
           take_calibration(list, listing, error);
}

static void aim(bt_beam_list *list, const bt_listing *listing, size_t entry)
{
    const bt_response response = bt_model_response(&list->model);
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_response_wave(&response, list->directions[entry], wave);
    bt_match_wave(wave, list->elements, listing->phase_bits,
                  list->weights + entry * list->elements);
}

static bool add_narrow_beams(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    list->wide_beams = bt_listing_wide_beams(listing);
    list->shaped_probes = bt_listing_shaped_probes(listing, &list->model.span);
    list->first_narrow = list->wide_beams + list->shaped_probes;
    const size_t narrow =
        bt_listing_narrow_beams(listing, &list->model.span, list->shaped_probes, NULL);
    list->count = list->first_narrow + narrow;
    const size_t room = BT_MAX(list->count, listing->room);
    list->weights = bt_part(list, room * list->elements, sizeof(bt_complex), error);
    list->directions = bt_part(list, room, sizeof(bt_direction), error);
    if (!bt_is_whole(list))
        return false;
    bt_listing_narrow_beams(listing, &list->model.span, list->shaped_probes,
                            list->directions + list->first_narrow);
    for (size_t entry = 0; entry < list->count; entry++) {
        if (entry < list->first_narrow)
            list->directions[entry] = nowhere;
        else
            aim(list, listing, entry);
    }
    if (list->elements == 1)
        list->directions[0] = nowhere;
    return true;
}

static bool add_wide_beams(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    BT_SCOPED bt_shaper *shaper = bt_shaper_create(&list->model, listing->phase_bits, error);
    for (size_t entry = 0; shaper && entry < list->wide_beams; entry++)
        bt_shape_wide(shaper, entry ? list->weights : NULL, list->weights + entry * list->elements);
    return shaper;
}

/* Six to a beamwidth, or as many as can be tabulated in a second or two. */
static bool place_cases(bt_beam_list *list, const bt_span *span, bt_error *error)
{
    const size_t affordable = (size_t)(4e9 / (double)(list->count * list->elements));
    const size_t most = BT_MIN(BT_MAX(affordable, list->count), MOST_CASES);
    bt_free(list->case_directions);
    list->case_directions = bt_part(list, most, sizeof(bt_direction), error);
    if (list->case_directions)
        list->cases =
            bt_lattice(span, span->height > 0 ? 1.0 / 6 : 1.0 / 12, most, list->case_directions);
    return list->case_directions;
}

/* The array holds what was measured. If that is not our table, the weights only stand for it. */
static bool take_beam_patterns(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    const bt_patterns *patterns = list->beam_patterns;
    const bool is_ours = listing->table == BT_TABLE_EXPORTED && patterns->ports == list->count;
    if (!is_ours && patterns->ports != listing->room)
        return bt_refuse(error, "%s: line %zu: it has beams 0 to %zu, and stored_beams is %u",
                         listing->patterns, patterns->last_line, patterns->ports - 1,
                         listing->room);
    list->count = patterns->ports;
    list->foreign = !is_ours;
    for (size_t entry = 0; list->elements > 1 && entry < list->count; entry++) {
        list->directions[entry] = bt_patterns_peak(patterns, entry);
        if (!is_ours)
            aim(list, listing, entry);
    }
    list->wide_beams = list->shaped_probes = list->first_narrow = 0;
    /* The keys need not say how large such an array is. */
    const double size = patterns->is_cut ? (double)list->count / 4 : sqrt((double)list->count) / 2;
    const bt_span span = {fmax(size, list->model.span.width),
                          patterns->is_cut ? 0 : fmax(size, list->model.span.height),
                          {1, 1},
                          patterns->is_cut ? patterns->places[0][1] : 0};
    return place_cases(list, &span, error);
}

static bool take_sweeps(bt_beam_list *list, const char *path, bt_error *error)
{
    const bt_sweeps *sweeps = list->sweeps = bt_adopt(list, bt_sweeps_load(path, false, error));
    if (!sweeps)
        return false;
    /* A table with two axes is of one end's beams, whichever end that is. */
    list->at_ue &= sweeps->ue_beams > 1;
    list->cases = sweeps->count;
    const size_t beams = list->at_ue ? sweeps->ue_beams : sweeps->bs_beams;
    return beams == list->count - list->first_narrow ||
           bt_refuse(error,
                     "%s has sweeps of %zu beams at this end, and a sweep of this array has %zu",
                     path, beams, list->count - list->first_narrow);
}

static void gains_of_sweep(const bt_beam_list *list, size_t which, float *gains)
{
    const bt_sweeps *sweeps = list->sweeps;
    const float *powers = bt_sweep_at(sweeps, which);
    const size_t width = sweeps->ue_beams;
    const size_t best = bt_argmax(powers, sweeps->bs_beams * width);
    memset(gains, 0, list->first_narrow * sizeof *gains);
    for (size_t beam = 0; beam < list->count - list->first_narrow; beam++)
        gains[list->first_narrow + beam] =
            sqrtf(powers[list->at_ue ? best - best % width + beam : beam * width + best % width]);
}

void bt_beam_list_expect(const bt_beam_list *list, bt_direction from, const bt_complex *weights,
                         const unsigned *entries, size_t n, float *gains)
{
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    if (list->beam_patterns) {
        bt_patterns_at(list->beam_patterns, from, wave);
        for (size_t row = 0; row < n; row++)
            gains[row] = sqrtf(bt_power(wave[entries ? entries[row] : row]));
        return;
    }
    const bt_response response = bt_model_response(&list->model);
    bt_response_wave(&response, from, wave);
    bt_multiply_conjugate(wave, list->turns, wave, list->elements);
    for (size_t row = 0; row < n; row++)
        gains[row] = sqrtf(bt_power(
            (bt_complex)bt_dot_conjugate(weights + row * list->elements, wave, list->elements)));
}

float bt_beam_list_gains(const bt_beam_list *list, size_t which, float *gains)
{
    if (list->sweeps)
        gains_of_sweep(list, which, gains);
    else
        bt_beam_list_expect(list, list->case_directions[which], list->weights, NULL, list->count,
                            gains);
    const float *narrow = gains + list->first_narrow;
    const float strongest =
        fmaxf(narrow[bt_argmax(narrow, list->count - list->first_narrow)], 1e-15F);
    for (size_t entry = 0; entry < list->count; entry++)
        gains[entry] /= strongest;
    return strongest;
}

unsigned bt_beam_list_nearest(const bt_beam_list *list, bt_direction direction)
{
    unsigned nearest = list->first_narrow;
    double least = INFINITY;
    for (unsigned entry = nearest; entry < list->count; entry++) {
        const double apart = hypot(list->directions[entry].theta - direction.theta,
                                   list->directions[entry].up - direction.up);
        if (apart < least)
            least = apart, nearest = entry;
    }
    return nearest;
}

static bool choose_control(bt_beam_list *list, unsigned blind_openings, bt_error *error)
{
    list->openings = 1;
    for (unsigned attempt = 0; attempt < BT_CONTROL_BEAMS; attempt++)
        list->control[attempt] = attempt % BT_MAX(list->wide_beams, 1);
    /* Any beam of two elements has a null, in which a UE would hear only echoes. */
    if (list->elements == 2 && list->wide_beams > 0) {
        list->openings = 2;
        for (unsigned attempt = 1; list->wide_beams == 1 && attempt < BT_CONTROL_BEAMS;
             attempt += 2)
            list->control[attempt] = list->count - 1; /* at the edge of the scan */
    }
    if (list->wide_beams > 0 || list->count == 1)
        return true;
    bool one_covers = false;
    const bool chosen = bt_choose_cover(list, list->control, &one_covers, error);
    list->openings = one_covers ? 1 : BT_MIN(blind_openings, list->count);
    return chosen;
}

static bool fill(bt_beam_list *list, const bt_listing *listing, bt_error *error)
{
    if (!take_model(list, listing, error) || !add_narrow_beams(list, listing, error) ||
        (list->wide_beams > 0 && !add_wide_beams(list, listing, error)) ||
        !place_cases(list, &list->model.span, error))
        return false;
    for (size_t entry = 0; entry < list->count; entry++)
        for (size_t n = 0; n < list->elements; n++)
            list->weights[entry * list->elements + n] *= list->turns[n];
    /* The table must be the same before and after its beams are measured. */
    const bt_patterns *measured = list->beam_patterns;
    list->beam_patterns = NULL;
    if (list->shaped_probes > 0 && !bt_shape_probes(list, listing->phase_bits, error))
        return false;
    list->beam_patterns = measured;
    if ((measured && !take_beam_patterns(list, listing, error)) ||
        (listing->sweeps && !take_sweeps(list, listing->sweeps, error)))
        return false;
    if (list->shaped_probes == 0)
        list->n_probes = BT_MIN(list->n_probes, list->count - list->first_narrow);
    return choose_control(list, BLIND_OPENINGS, error);
}

bt_beam_list *bt_beam_list_create(const bt_listing *listing, bt_error *error)
{
    BT_SCOPED bt_beam_list *list = bt_allocate(1, sizeof *list, error);
    if (!list)
        return NULL;
    list->elements = listing->elements;
    list->at_ue = listing->at_ue;
    list->n_probes = bt_listing_probes(listing);
    return fill(list, listing, error) ? bt_keep(&list) : NULL;
}

bt_beam_list *bt_beam_list_of_sweeps(const bt_sweeps *sweeps, bool at_ue, unsigned probes,
                                     unsigned openings, bt_error *error)
{
    BT_SCOPED bt_beam_list *list = bt_allocate(1, sizeof *list, error);
    if (!list)
        return NULL;
    list->count = list->elements = at_ue ? sweeps->ue_beams : sweeps->bs_beams;
    list->directions = bt_part(list, list->count, sizeof(bt_direction), error);
    list->n_probes = list->count > 1 ? BT_MIN(probes, list->count) : 0;
    list->sweeps = sweeps;
    list->at_ue = at_ue;
    list->cases = sweeps->count;
    return list->directions && choose_control(list, openings, error) ? bt_keep(&list) : NULL;
}
