#include "codebook/designer.h"

#include "base/vector.h"

#include <string.h>

beamtrain_designer *beamtrain_designer_create(size_t antennas, bt_error *error)
{
    if (antennas < 1 || antennas > BEAMTRAIN_MAX_ANTENNAS)
        return bt_no_object(bt_refuse(error, "antennas is %zu, and must be from 1 to %d", antennas,
                                      BEAMTRAIN_MAX_ANTENNAS));
    BT_SCOPED beamtrain_designer *designer = bt_allocate(1, sizeof *designer, error);
    if (!designer)
        return NULL;
    designer->antennas = designer->span = antennas;
    const size_t grid_points = BT_GRID_POINTS_PER_BEAM * antennas;
    designer->mask = bt_part(designer, grid_points, sizeof(float), error);
    designer->grid_twist = bt_part(designer, antennas, sizeof(bt_complex), error);
    designer->beam_twist = bt_part(designer, antennas, sizeof(bt_complex), error);
    designer->beam_phases = bt_part(designer, antennas, sizeof(bt_complex), error);
    designer->wide = bt_part(designer, antennas, sizeof(bt_complex), error);
    if (!bt_is_whole(designer) || !bt_fft_init(&designer->grid, designer, grid_points, error) ||
        !bt_fft_init(&designer->beams, designer, antennas, error))
        return NULL;
    const double first_beam = M_PI * beamtrain_beam_theta(antennas, 0);
    const double first_point = M_PI * beamtrain_beam_theta(designer->grid.size, 0);
    bt_phase_ramp(designer->grid_twist, 0, first_point, antennas);
    bt_phase_ramp(designer->beam_twist, 0, first_beam, antennas);
    /* The paper's psi_n, with n from 1. It keeps neighbouring beams from cancelling. */
    bt_phase_ramp(designer->beam_phases, first_beam, first_beam, antennas);
    return bt_keep(&designer);
}

void beamtrain_designer_destroy(beamtrain_designer *designer)
{
    bt_free(designer);
}

bool bt_designer_set_elements(beamtrain_designer *designer, const uint16_t *elements_at,
                              bt_error *error)
{
    designer->taper = bt_part(designer, designer->antennas, sizeof(float), error);
    if (!designer->taper)
        return false;
    double energy = 0;
    for (size_t n = 0; n < designer->antennas; n++) {
        energy += elements_at[n] * elements_at[n];
        designer->span = elements_at[n] ? n + 1 : designer->span;
    }
    for (size_t n = 0; n < designer->antennas; n++)
        designer->taper[n] = elements_at[n] * sqrt(designer->antennas / energy);
    return true;
}

void bt_designer_taper(const beamtrain_designer *designer, bt_complex *codeword)
{
    for (size_t n = 0; designer->taper && n < designer->antennas; n++)
        codeword[n] *= designer->taper[n];
}

void bt_designer_set_modulus(const beamtrain_designer *designer, bt_complex *codeword)
{
    bt_set_magnitudes(codeword, 1 / sqrt(designer->antennas), designer->antennas);
    bt_designer_taper(designer, codeword);
}

void bt_designer_to_pattern(beamtrain_designer *designer, const bt_complex *codeword)
{
    const bt_fft *grid = &designer->grid;
    const size_t antennas = designer->antennas;
    bt_multiply_conjugate(grid->time, codeword, designer->grid_twist, antennas);
    memset(grid->time + antennas, 0, (grid->size - antennas) * sizeof(bt_complex));
    bt_fft_forward(grid);
}

void bt_designer_from_pattern(beamtrain_designer *designer, bt_complex *codeword)
{
    bt_fft_inverse(&designer->grid);
    bt_multiply(codeword, designer->grid.time, designer->grid_twist, designer->antennas);
}

bool bt_designer_count_covered(const beamtrain_designer *designer, const bool *covered,
                               size_t *count, bt_error *error)
{
    *count = 0;
    for (size_t beam = 0; beam < designer->antennas; beam++)
        *count += covered[beam];
    return *count > 0 || bt_refuse(error, "a codeword must cover at least one beam");
}
