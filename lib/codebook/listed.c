#include "codebook/listed.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"
#include "codebook/cache.h"
#include "codebook/gain_map.h"
#include "codebook/shaper.h"

#include <string.h>

struct bt_listed_codebook {
    const bt_beam_list *list;
    bt_list_use use;
    bool only_selects;
    unsigned phase_bits;
    bt_span span; /* by the keys alone, since the other end must know where the sectors lie */
    bt_shaper *shaper;
    bt_cache *cache;
    bool rounds_codewords; /* a calibrated array's are turned first, and rounded later */
};

const bt_beam_list *bt_list_of(const bt_codebook_config *config, bool to_search, void *owner,
                               bt_error *error)
{
    if (config->list)
        return config->list;
    bt_beam_list *list = bt_adopt(owner, bt_beam_list_create(&config->listing, error));
    const bool needs_map = to_search && config->listing.use == BT_LISTED_FOR_PROBES;
    return list && (!needs_map || bt_beam_list_add_map(list, error)) ? list : NULL;
}

bt_direction bt_sector_direction(const bt_codebook_config *config, bt_sector sector,
                                 bt_direction *reach)
{
    const bt_listing *listing = &config->listing;
    *reach = bt_in_plane(ldexp(1, -(int)sector.layer));
    if (!listing->use)
        return bt_in_plane(beamtrain_beam_theta(1U << sector.layer, sector.sector));
    if (listing->elements == 1)
        return (bt_direction){NAN, NAN};
    const bt_span span = bt_span_of(&listing->geometry, listing->elements, NULL);
    return bt_span_sector(&span, sector.layer, sector.sector, reach);
}

bt_listed_codebook *bt_listed_create(const bt_codebook_config *config, bt_error *error)
{
    const bt_listing *listing = &config->listing;
    BT_SCOPED bt_listed_codebook *codebook = bt_allocate(1, sizeof *codebook, error);
    const bt_beam_list *list = codebook ? bt_list_of(config, false, codebook, error) : NULL;
    if (!list)
        return NULL;
    if (listing->use == BT_LISTED_FOR_SECTORS && list->beam_patterns)
        return bt_no_object(bt_refuse(
            error, "%s has patterns of stored beams, which only the probe and sweep schemes use",
            listing->patterns));
    *codebook = (bt_listed_codebook){list, listing->use, listing->room > 0, listing->phase_bits,
                                     bt_span_of(&listing->geometry, listing->elements, NULL)};
    codebook->rounds_codewords = listing->phase_bits > 0 && !listing->calibration;
    codebook->shaper =
        bt_adopt(codebook, bt_shaper_create(&list->model, listing->phase_bits, error));
    codebook->cache = bt_adopt(codebook, bt_cache_create(list->elements, error));
    return bt_keep(&codebook);
}

const bt_beam_list *bt_listed_list(const bt_listed_codebook *codebook)
{
    return codebook->list;
}

static unsigned control_entry(const bt_beam_list *list, const bt_beam *beam)
{
    return list->control[(unsigned)fabs(beam->direction.theta) % BT_CONTROL_BEAMS];
}

int bt_listed_entry(const bt_listed_codebook *codebook, const bt_beam *beam)
{
    const bt_beam_list *list = codebook->list;
    if (list->count == 1)
        return 0;
    if (codebook->use == BT_LISTED_FOR_SECTORS)
        return -1;
    if (beam->kind == BEAMTRAIN_BEAM_STORED)
        return (int)BT_MIN(beam->entry, list->count - 1);
    if (beam->kind == BEAMTRAIN_BEAM_WIDE)
        return (int)control_entry(list, beam);
    return beam->kind == BEAMTRAIN_BEAM_PENCIL && codebook->only_selects
               ? (int)bt_beam_list_nearest(list, beam->direction)
               : -1;
}

static void shape(bt_listed_codebook *codebook, const bt_beam *beam, bt_complex *weights)
{
    const size_t elements = codebook->list->elements;
    if (beam->kind == BEAMTRAIN_BEAM_SECTORS) {
        bool found = false;
        bt_complex *kept = bt_cache_place(codebook->cache, beam, &found);
        if (!found)
            bt_shape_sectors(codebook->shaper, &codebook->span, beam, kept);
        memcpy(weights, kept, elements * sizeof *weights);
        return;
    }
    const bt_response response = bt_model_response(&codebook->list->model);
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_response_wave(&response, bt_direction_visible(beam->direction), wave);
    bt_match_wave(wave, elements, codebook->phase_bits, weights);
}

static void round_phases(bt_complex *weights, size_t elements, unsigned bits)
{
    const double step = ldexp(2 * M_PI, -(int)bits);
    for (size_t n = 0; n < elements; n++)
        weights[n] = cabsf(weights[n]) * bt_phasor(step * round(cargf(weights[n]) / step));
}

void bt_listed_weights(bt_listed_codebook *codebook, const bt_beam *beam, bt_complex *weights)
{
    const bt_beam_list *list = codebook->list;
    const size_t elements = list->elements;
    const int entry = beam->kind == BEAMTRAIN_BEAM_WIDE ? (int)control_entry(list, beam)
                      : beam->kind == BEAMTRAIN_BEAM_STORED
                          ? (int)BT_MIN(beam->entry, list->count - 1)
                          : bt_listed_entry(codebook, beam);
    if (entry >= 0) {
        memcpy(weights, list->weights + entry * elements, elements * sizeof *weights);
    } else if (beam->kind == BEAMTRAIN_BEAM_CODEWORD) {
        beamtrain_element_weights(elements, beam->codeword, weights);
        if (codebook->rounds_codewords)
            round_phases(weights, elements, codebook->phase_bits);
        bt_normalise(weights, elements);
    } else {
        shape(codebook, beam, weights);
        bt_multiply(weights, weights, list->turns, elements);
    }
}
