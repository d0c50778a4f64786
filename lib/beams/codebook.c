#include "beams/codebook.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <stdlib.h>

struct bt_codebook {
    bt_codebook_config config;
    unsigned layers;
    beamtrain_designer *designer;
    bt_complex *first_cells; /* [layer][antenna]: layer 0 is the wide beam */
    bool has_first_cell[BT_MAX_LAYERS + 1];
};

const char *bt_design_name(size_t index)
{
    static const char *const names[] = {"amcf", "multilobe", "phase-only"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

bt_codebook *bt_codebook_create(const bt_codebook_config *config, bt_error *error)
{
    if (!bt_is_power_of_two(config->antennas)) {
        bt_error_set(error, BEAMTRAIN_BAD_INPUT, "antennas is %u, and must be a power of two",
                     config->antennas);
        return NULL;
    }
    bt_codebook *codebook = bt_allocate(1, sizeof *codebook, error);
    if (!codebook)
        return NULL;
    codebook->config = *config;
    codebook->layers = bt_log2(config->antennas);
    codebook->designer = beamtrain_designer_create(config->antennas, error);
    if (codebook->designer)
        codebook->first_cells =
            bt_allocate((codebook->layers + 1) * config->antennas, sizeof(bt_complex), error);
    if (!codebook->first_cells) {
        bt_codebook_destroy(codebook);
        return NULL;
    }
    return codebook;
}

void bt_codebook_destroy(bt_codebook *codebook)
{
    if (!codebook)
        return;
    beamtrain_designer_destroy(codebook->designer);
    free(codebook->first_cells);
    free(codebook);
}

/* A layer's first codeword, designed when first asked for, moved by `shift` in theta. */
static void shift_first_cell(bt_codebook *codebook, unsigned layer, double shift,
                             bt_complex *codeword)
{
    const size_t antennas = codebook->config.antennas;
    bt_complex *first = codebook->first_cells + layer * antennas;
    if (!codebook->has_first_cell[layer]) {
        if (layer == 0)
            beamtrain_design_wide(codebook->designer, first);
        else
            beamtrain_design_amcf(codebook->designer, -1, ldexp(2, -(int)layer), first, NULL);
        codebook->has_first_cell[layer] = true;
    }
    bt_phase_ramp(codeword, 0, M_PI * shift, antennas);
    bt_multiply(codeword, codeword, first, antennas);
}

static void design_cells(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    const size_t antennas = codebook->config.antennas;
    if (beam->n_cells == 1 && beam->layer == codebook->layers) {
        beamtrain_steering_vector(antennas, beamtrain_beam_theta(antennas, beam->cells[0]),
                                  codeword);
        return;
    }
    if (beam->n_cells == 1 && codebook->config.design == BT_DESIGN_AMCF) {
        shift_first_cell(codebook, beam->layer, ldexp(2.0 * beam->cells[0], -(int)beam->layer),
                         codeword);
        return;
    }
    bool covered[BEAMTRAIN_MAX_ANTENNAS] = {false};
    const size_t beams_per_cell = antennas >> beam->layer;
    for (size_t i = 0; i < beam->n_cells * beams_per_cell; i++)
        covered[beam->cells[i / beams_per_cell] * beams_per_cell + i % beams_per_cell] = true;
    if (codebook->config.design == BT_DESIGN_MULTILOBE)
        beamtrain_design_multilobe(codebook->designer, covered, codeword, NULL);
    else
        beamtrain_design_phase_only(codebook->designer, covered, codeword, NULL);
}

static void round_phases(bt_complex *codeword, size_t antennas, unsigned phase_bits)
{
    const double step = ldexp(2 * M_PI, -(int)phase_bits);
    for (size_t n = 0; n < antennas; n++)
        codeword[n] = cabsf(codeword[n]) * bt_phasor(step * round(cargf(codeword[n]) / step));
}

void bt_codebook_codeword(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword)
{
    if (beam->kind == BT_BEAM_WIDE)
        shift_first_cell(codebook, 0, beam->theta, codeword);
    else if (beam->kind == BT_BEAM_PENCIL)
        beamtrain_steering_vector(codebook->config.antennas, beam->theta, codeword);
    else
        design_cells(codebook, beam, codeword);
    if (codebook->config.phase_bits > 0)
        round_phases(codeword, codebook->config.antennas, codebook->config.phase_bits);
}
