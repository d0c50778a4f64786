#include "codebook/codebook.h"

#include "base/names.h"
#include "base/vector.h"
#include "codebook/cache.h"
#include "codebook/custom.h"
#include "codebook/files.h"
#include "codebook/listed.h"
#include "codebook/quantise.h"

#include <string.h>

enum { DEFAULT_CHAINS = 2 };

struct bt_codebook {
    size_t antennas;
    unsigned layers;
    bt_design design;
    unsigned chains;
    beamtrain_designer *designer;
    bt_cache *cache;
    bt_codewords custom; /* empty without a file */
    bool custom_needs_gain_control;
    bt_geometry geometry;
    unsigned elements;
    bool rounded_later;
    bool keeps_first_halves;
    bt_listed_codebook *listed; /* which then does all the work */
};

BT_NAME_LIST(bt_design_name, "amcf", "multilobe", "phase-only", "joint", "ejoint", "hybrid", "dft");

double bt_codebook_config_gain(const bt_codebook_config *config)
{
    if (config->listing.use || !config->geometry)
        return (double)bt_codeword_length(config);
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(config->geometry, config->elements, elements_at);
    double sum = 0;
    double energy = 0;
    for (unsigned n = 0; n < config->antennas; n++) {
        sum += elements_at[n];
        energy += elements_at[n] * elements_at[n];
    }
    return sum * sum / energy;
}

static bool set_geometry(bt_codebook *codebook, const bt_codebook_config *config, bt_error *error)
{
    if (!bt_geometry_check(config->geometry, config->elements, error))
        return false;
    codebook->geometry = *config->geometry;
    codebook->elements = config->elements;
    codebook->rounded_later = config->calibrated || config->geometry->elevation_deg != 0;
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(config->geometry, config->elements, elements_at);
    if (memcmp(elements_at, elements_at + 1, (config->antennas - 1) * sizeof *elements_at) == 0)
        return true;
    const bt_design chosen = codebook->design;
    if (chosen != BT_DESIGN_AMCF && chosen != BT_DESIGN_PHASE_ONLY && chosen != BT_DESIGN_MULTILOBE)
        return bt_refuse(error,
                         "the %s design needs a power of two of equal columns, with no dead "
                         "element; amcf, phase-only and multilobe suit any array",
                         bt_design_name(chosen));
    return bt_designer_set_elements(codebook->designer, elements_at, error);
}

static bool load_custom(bt_codebook *codebook, const char *path, bt_error *error)
{
    bt_codewords *custom = &codebook->custom;
    const bool loaded = bt_codewords_load_for(path, codebook->antennas, custom, error);
    codebook->custom_needs_gain_control = loaded && bt_custom_needs_gain_control(custom);
    const bool fits =
        loaded &&
        (!codebook->designer->taper || bt_custom_taper(custom, codebook->designer, error)) &&
        bt_custom_check_shape(custom, codebook->antennas, error) &&
        bt_custom_check_order(custom, error);
    bt_adopt(codebook, custom->values);
    return fits || (loaded && bt_locate(error, "%s", path));
}

static bt_codebook *create_listed(const bt_codebook_config *config, bt_error *error)
{
    BT_SCOPED bt_codebook *codebook = bt_allocate(1, sizeof *codebook, error);
    if (codebook)
        *codebook = (bt_codebook){.elements = config->listing.elements,
                                  .listed = bt_adopt(codebook, bt_listed_create(config, error))};
    return bt_keep(&codebook);
}

bt_codebook *bt_codebook_create(const bt_codebook_config *config, bt_error *error)
{
    if (config->listing.use)
        return create_listed(config, error);
    if (!bt_is_power_of_two(config->antennas))
        return bt_no_object(
            bt_refuse(error, "antennas is %u, and must be a power of two", config->antennas));
    if (config->chains > BEAMTRAIN_MAX_CHAINS)
        return bt_no_object(bt_refuse(error, "chains is %u, and must be at most %d", config->chains,
                                      BEAMTRAIN_MAX_CHAINS));
    const bool one_chain = config->design == BT_DESIGN_HYBRID && config->chains == 1;
    BT_SCOPED bt_codebook *codebook = bt_allocate(1, sizeof *codebook, error);
    if (!codebook)
        return NULL;
    *codebook = (bt_codebook){
        .antennas = config->antennas,
        .elements = config->antennas,
        .layers = bt_log2(config->antennas),
        .design = one_chain ? BT_DESIGN_PHASE_ONLY : config->design,
        .keeps_first_halves = config->keeps_first_halves,
        .chains = config->chains ? config->chains : DEFAULT_CHAINS,
        .designer = bt_adopt(codebook, beamtrain_designer_create(config->antennas, error))};
    if (!codebook->designer ||
        !beamtrain_designer_set_phase_bits(codebook->designer, config->phase_bits, error) ||
        (config->geometry && !set_geometry(codebook, config, error)))
        return NULL;
    codebook->cache = bt_adopt(codebook, bt_cache_create(config->antennas, error));
    return codebook->cache && (!config->file || load_custom(codebook, config->file, error))
               ? bt_keep(&codebook)
               : NULL;
}

static void mark_beams(size_t antennas, const bt_beam *beam, bool *covered)
{
    const size_t beams_per_sector = antennas >> beam->layer;
    memset(covered, false, antennas);
    for (size_t i = 0; i < beam->n_sectors; i++)
        memset(covered + beam->sectors[i] * beams_per_sector, true, beams_per_sector);
}

static void design_lobes(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    beamtrain_designer *designer = codebook->designer;
    bool covered[BEAMTRAIN_MAX_ANTENNAS];
    mark_beams(codebook->antennas, beam, covered);
    if (codebook->design == BT_DESIGN_MULTILOBE && designer->taper)
        bt_design_free_lobes(designer, covered, codeword);
    else if (codebook->design == BT_DESIGN_MULTILOBE)
        beamtrain_design_multilobe(designer, covered, codeword, NULL);
    else if (codebook->design == BT_DESIGN_HYBRID)
        beamtrain_design_hybrid(designer, covered, codebook->chains, NULL, NULL, codeword, NULL);
    else
        beamtrain_design_phase_only(designer, covered, codeword, NULL);
}

/* The iteration leaves each half of four elements a null of its own, in which the other half is the
 * stronger. These were found by trying every phase in eighths of a turn, and cross only at the
 * edge. */
static bool design_half_of_four(const bt_codebook *codebook, const bt_beam *beam,
                                bt_complex *codeword)
{
    static const int eighths[] = {0, 5, 7, 1};
    const unsigned bits = codebook->designer->phase_bits;
    if (codebook->antennas != 4 || beam->layer != 1 || codebook->keeps_first_halves ||
        codebook->designer->taper || bits == 1 || bits == 2 ||
        (codebook->design != BT_DESIGN_AMCF && codebook->design != BT_DESIGN_PHASE_ONLY))
        return false;
    for (size_t n = 0; n < BT_COUNT(eighths); n++)
        codeword[n] = bt_phasor((beam->sectors[0] ? M_PI : -M_PI) / 4 * eighths[n]) / 2;
    return true;
}

static void design_sector(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    beamtrain_designer *designer = codebook->designer;
    const unsigned sector = beam->sectors[0];
    const double width = ldexp(2, -(int)beam->layer);
    if (design_half_of_four(codebook, beam, codeword))
        return;
    if (beam->layer == codebook->layers)
        beamtrain_design_pencil(designer, beamtrain_beam_theta(codebook->antennas, sector),
                                codeword);
    else if (codebook->design == BT_DESIGN_AMCF)
        beamtrain_design_amcf(designer, -1 + sector * width, width, codeword, NULL);
    else if (codebook->design == BT_DESIGN_JOINT || codebook->design == BT_DESIGN_EJOINT)
        bt_design_subarrays(designer, beam->layer, sector, codebook->design == BT_DESIGN_EJOINT,
                            codeword);
    else if (codebook->design == BT_DESIGN_DFT)
        bt_design_short_dft(designer, beam->layer, sector, codeword);
    else
        design_lobes(codebook, beam, codeword);
}

/* The user gives the sectors, and the design says what the array can make of their sum. */
static void join_custom_sectors(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    bt_custom_sum(&codebook->custom, beam, codeword);
    if (codebook->design == BT_DESIGN_HYBRID) {
        bt_fit_hybrid(codebook->designer, codebook->chains, NULL, NULL, codeword);
    } else if (codebook->design == BT_DESIGN_MULTILOBE || beam->n_sectors == 1) {
        bt_quantise_nearest(codebook->designer, codeword);
    } else {
        bool covered[BEAMTRAIN_MAX_ANTENNAS];
        mark_beams(codebook->antennas, beam, covered);
        bt_design_phase_only_like(codebook->designer, covered, codeword);
    }
}

static void design_wide(bt_codebook *codebook, double shift, bt_complex *codeword)
{
    const bt_complex *custom = bt_custom_sector(&codebook->custom, 0, 0);
    if (!custom) {
        bt_design_wide(codebook->designer, shift, codeword);
        return;
    }
    bt_phase_ramp(codeword, 0, M_PI * shift, codebook->antennas);
    bt_multiply(codeword, codeword, custom, codebook->antennas);
    bt_quantise_nearest(codebook->designer, codeword);
}

static void design(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    if (beam->kind == BEAMTRAIN_BEAM_WIDE)
        design_wide(codebook, beam->direction.theta, codeword);
    else if (bt_custom_sector(&codebook->custom, beam->layer, 0))
        join_custom_sectors(codebook, beam, codeword);
    else if (beam->n_sectors == 1)
        design_sector(codebook, beam, codeword);
    else
        design_lobes(codebook, beam, codeword);
}

void bt_codebook_codeword(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    if (codebook->listed) {
        bt_listed_weights(codebook->listed, beam, codeword);
        beamtrain_element_weights(codebook->elements, codeword, codeword);
        return;
    }
    /* Pencil beams are quick to make and seldom recur. */
    if (beam->kind == BEAMTRAIN_BEAM_PENCIL) {
        beamtrain_design_pencil(codebook->designer, beam->direction.theta, codeword);
        return;
    }
    if (beam->kind == BEAMTRAIN_BEAM_CODEWORD) {
        const float *taper = codebook->designer->taper;
        for (size_t n = 0; n < codebook->antennas; n++)
            codeword[n] = taper && taper[n] == 0 ? 0 : beam->codeword[n];
        bt_normalise(codeword, codebook->antennas);
        bt_quantise_nearest(codebook->designer, codeword);
        return;
    }
    bool found = false;
    bt_complex *kept = bt_cache_place(codebook->cache, beam, &found);
    if (!found)
        design(codebook, beam, kept);
    memcpy(codeword, kept, codebook->antennas * sizeof *codeword);
}

/* Whether the beam's codeword is a steering vector, and if so towards which theta. */
static bool steers(const bt_codebook *codebook, const bt_beam *beam, double *theta)
{
    if (beam->kind != BEAMTRAIN_BEAM_SECTORS) {
        *theta = beam->direction.theta;
        return beam->kind == BEAMTRAIN_BEAM_PENCIL;
    }
    *theta = beamtrain_beam_theta(codebook->antennas, beam->sectors[0]);
    return beam->layer == codebook->layers && beam->n_sectors == 1 && !codebook->custom.values;
}

/* Rounding a narrow beam twice would double its loss. It keeps the common phase of the rounded
 * codeword, which the other end of the link may count on. */
static void undo_rounding(const bt_codebook *codebook, double theta, bt_complex *codeword)
{
    bt_complex exact[BEAMTRAIN_MAX_ANTENNAS];
    beamtrain_steering_vector(codebook->antennas, theta, exact);
    bt_designer_taper(codebook->designer, exact);
    const bt_complex common =
        bt_phasor(carg(bt_dot_conjugate(codeword, exact, codebook->antennas)));
    for (size_t n = 0; n < codebook->antennas; n++)
        codeword[n] = common * exact[n];
}

void bt_codebook_weights(bt_codebook *codebook, const bt_beam *beam, bt_complex *weights)
{
    if (codebook->listed) {
        bt_listed_weights(codebook->listed, beam, weights);
        return;
    }
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_codebook_codeword(codebook, beam, codeword);
    double theta = 0;
    if (codebook->rounded_later && steers(codebook, beam, &theta))
        undo_rounding(codebook, theta, codeword);
    bt_geometry_weights(&codebook->geometry, codebook->elements, codeword, weights);
}

bool bt_codebook_hybrid(bt_codebook *codebook, const bt_beam *beam, bt_complex *analog,
                        bt_complex *digital)
{
    if (beam->kind != BEAMTRAIN_BEAM_SECTORS || codebook->listed)
        return false;
    const size_t antennas = codebook->antennas;
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    if (bt_custom_sector(&codebook->custom, beam->layer, 0)) {
        bt_custom_sum(&codebook->custom, beam, codeword);
    } else if (beam->layer == codebook->layers && beam->n_sectors == 1) {
        return false;
    } else {
        bool covered[BEAMTRAIN_MAX_ANTENNAS];
        mark_beams(antennas, beam, covered);
        bt_design_ideal(codebook->designer, covered, codeword, NULL);
    }
    bt_complex parts[BT_HYBRID_PARTS * BEAMTRAIN_MAX_ANTENNAS];
    bt_fit_hybrid(codebook->designer, BT_HYBRID_PARTS, parts, digital, codeword);
    for (size_t part = 0; part < BT_HYBRID_PARTS; part++) {
        bt_normalise(parts + part * antennas, antennas);
        bt_geometry_weights(&codebook->geometry, codebook->elements, parts + part * antennas,
                            analog + part * codebook->elements);
        digital[part] = conjf(digital[part]) * sqrtf(antennas);
    }
    return true;
}

const bt_beam_list *bt_codebook_list(const bt_codebook *codebook)
{
    return codebook->listed ? bt_listed_list(codebook->listed) : NULL;
}

int bt_codebook_entry(const bt_codebook *codebook, const bt_beam *beam)
{
    return codebook->listed ? bt_listed_entry(codebook->listed, beam) : -1;
}

bool bt_codebook_range(bt_codebook *codebook, double start, double width, bt_complex *codeword,
                       bt_error *error)
{
    return codebook->listed
               ? bt_refuse(error,
                           "a range of theta is for an ideal array that steers in azimuth alone")
               : beamtrain_design_amcf(codebook->designer, start, width, codeword, error);
}

bool bt_codebook_needs_gain_control(const bt_codebook *codebook)
{
    const bt_design chosen = codebook->design;
    const bool turns_elements_off = (chosen == BT_DESIGN_JOINT || chosen == BT_DESIGN_DFT) &&
                                    codebook->layers > 1 &&
                                    !bt_custom_sector(&codebook->custom, 1, 0);
    return chosen == BT_DESIGN_MULTILOBE || chosen == BT_DESIGN_HYBRID || turns_elements_off ||
           codebook->custom_needs_gain_control;
}

uint32_t bt_codebook_fingerprint(const bt_codebook *codebook)
{
    return bt_custom_fingerprint(&codebook->custom);
}
