#include "simulation/lab.h"

#include "antenna/calibration.h"
#include "array/loaded.h"
#include "base/vector.h"

/* A calibration is the best that is known of the elements, so it is taken for their errors. */
static bool take_errors(bt_end *end, bt_error *error)
{
    bt_calibration calibration;
    if (!bt_calibration_load(end->array->calibration, &calibration, error))
        return false;
    bt_complex *factors = end->truth.factors;
    const double live = bt_energy(factors, end->ports);
    bt_multiply(factors, factors, calibration.responses, end->ports);
    bt_normalise(factors, end->ports);
    bt_scale(factors, (float)sqrt(live), end->ports);
    return true;
}

static bool take_truth(bt_end *end, const char *true_patterns, bt_error *error)
{
    const bt_array_config *array = end->array;
    const char *path = true_patterns ? true_patterns : array->patterns;
    const bt_patterns *patterns = NULL;
    if (*path && !(patterns = bt_adopt(end, bt_array_patterns_load(array, path, error))))
        return false;
    bt_model_init(&end->truth, &array->geometry, array->antennas, patterns);
    end->ports = patterns ? patterns->ports : array->antennas;
    end->ports_are_beams = patterns && patterns->of_beams;
    return patterns || !*array->calibration || array->table.kind != BT_TABLE_EXPORTED ||
           take_errors(end, error);
}

/* Every live element at full gain, and in perfect phase. */
static bool list_sweep(bt_end *end, bt_error *error)
{
    bt_direction directions[BT_MAX_LISTED_BEAMS] = {0};
    end->swept_beams = end->ports_are_beams
                           ? end->ports
                           : bt_sweep_directions(end->array, end->truth.patterns, directions);
    end->sweep = bt_part(end, end->swept_beams * end->ports, sizeof(bt_complex), error);
    const bt_response response = bt_model_response(&end->truth);
    for (size_t beam = 0; end->sweep && beam < end->swept_beams; beam++) {
        bt_complex *codeword = end->sweep + beam * end->ports;
        if (end->ports_are_beams) {
            codeword[beam] = 1;
            continue;
        }
        bt_response_wave(&response, directions[beam], codeword);
        bt_set_magnitudes(codeword, 1 / sqrtf((float)end->ports), end->ports);
    }
    return end->sweep;
}

bt_end *bt_end_create(const bt_array_config *array, const bt_codebook_config *codebook,
                      const char *true_patterns, bt_error *error)
{
    BT_SCOPED bt_end *end = bt_allocate(1, sizeof *end, error);
    if (!end)
        return NULL;
    end->array = array;
    end->codebook = *codebook;
    if (array->list_use && !(end->codebook.list = bt_list_of(codebook, true, end, error)))
        return NULL;
    return take_truth(end, true_patterns, error) && list_sweep(end, error) ? bt_keep(&end) : NULL;
}

static bool list_row(bt_codebook_config *row, bt_list_use use, bool at_ue, void *owner,
                     bt_error *error)
{
    row->listing = bt_listing_of_row(use, row->antennas, row->phase_bits, at_ue);
    row->list = bt_list_of(row, true, owner, error);
    return row->list;
}

bool bt_lab_of_rows(bt_lab *lab, void *owner, const bt_scheme *scheme, const bt_scheme_config *rows,
                    bt_error *error)
{
    *lab = (bt_lab){*rows};
    lab->training.scheme = scheme;
    if (scheme->choices)
        return bt_refuse(
            error, "the %s scheme goes by a lab's radios and arrays, and so needs a testbed file",
            scheme->name);
    if (!bt_scheme_config_check(rows, error))
        return false;
    if (!bt_scheme_needs_lists(scheme))
        return true;
    const bt_list_use use = bt_list_use_of(scheme->needs);
    if (!list_row(&lab->training.bs, use, false, owner, error) ||
        !list_row(&lab->training.ue, use, true, owner, error))
        return false;
    lab->training.ue_probes = bt_listing_probes(&lab->training.ue.listing);
    lab->training.ue_beams = bt_listing_swept_beams(&lab->training.ue.listing);
    return true;
}
