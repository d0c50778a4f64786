#include "codebook/custom.h"

#include "base/vector.h"

#include <string.h>

static bool fills_layers(size_t count, size_t antennas)
{
    return count == antennas || count == 2 * antennas - 2 || count == 2 * antennas - 1;
}

bool bt_custom_check_shape(const bt_codewords *custom, size_t antennas, bt_error *error)
{
    if (!bt_is_power_of_two(antennas))
        return bt_refuse(error, "training needs a power of two of antennas, not %zu", antennas);
    if (custom->antennas == antennas && fills_layers(custom->count, antennas))
        return true;
    return bt_refuse(error,
                     "it has %zu codewords of %zu elements, but %zu antennas need codewords of %zu "
                     "elements: %zu for the bottom layer, %zu for every layer, or %zu with a wide "
                     "beam first",
                     custom->count, custom->antennas, antennas, antennas, antennas,
                     2 * antennas - 2, 2 * antennas - 1);
}

/* A narrow beam turns by the same phase from each element to the next. NAN for any other. */
static double narrow_beam_theta(const bt_complex *codeword, size_t antennas)
{
    const double complex turn = bt_dot_conjugate(codeword + 1, codeword, antennas - 1);
    return cabs(turn) > 0.8 * (antennas - 1) / antennas ? carg(turn) / M_PI : NAN;
}

bool bt_custom_is_plainly_in_order(const bt_codewords *custom)
{
    for (size_t row = custom->count - custom->antennas; row < custom->count; row++)
        if (isnan(narrow_beam_theta(bt_codewords_row(custom, row), custom->antennas)))
            return false;
    return bt_custom_check_order(custom, NULL);
}

bool bt_custom_check_order(const bt_codewords *custom, bt_error *error)
{
    const double tolerance = 0.4; /* of theta: wide enough for beams evenly spaced in angle */
    const size_t antennas = custom->antennas;
    const size_t first_row = custom->count - antennas;
    size_t astray = 0;
    size_t mirrored = 0;
    for (size_t sector = 0; sector < antennas; sector++) {
        const double theta =
            narrow_beam_theta(bt_codewords_row(custom, first_row + sector), antennas);
        const double expected = beamtrain_beam_theta(antennas, sector);
        if (fabs(remainder(theta - expected, 2)) > tolerance) {
            astray++;
            mirrored += fabs(remainder(theta + expected, 2)) <= tolerance;
        }
    }
    return 3 * astray <= antennas ||
           bt_refuse(error,
                     "the bottom layer must rise in theta from -1 to 1, but %zu of its %zu beams "
                     "point far from their places; %s",
                     astray, antennas,
                     mirrored == astray
                         ? "they are mirrored, so if these are an array's weights, conjugate them"
                         : "sort the rows");
}

bool bt_custom_taper(bt_codewords *custom, const beamtrain_designer *designer, bt_error *error)
{
    const size_t antennas = designer->antennas;
    if (custom->antennas < designer->span || custom->antennas > antennas)
        return bt_refuse(error, "its codewords have %zu elements, and the array has %zu columns",
                         custom->antennas, designer->span);
    bt_codewords padded;
    if (!bt_codewords_init(&padded, custom->count, antennas, error))
        return false;
    size_t silent = SIZE_MAX;
    for (size_t row = 0; row < custom->count; row++) {
        bt_complex *codeword = bt_codewords_row(&padded, row);
        memcpy(codeword, bt_codewords_row(custom, row), custom->antennas * sizeof *codeword);
        bt_designer_taper(designer, codeword);
        bt_normalise(codeword, antennas);
        silent = bt_energy(codeword, antennas) > 0 ? silent : row;
    }
    bt_free(custom->values);
    *custom = padded;
    return silent == SIZE_MAX || bt_refuse(error, "codeword %zu uses only dead elements", silent);
}

const bt_complex *bt_custom_sector(const bt_codewords *custom, unsigned layer, unsigned sector)
{
    /* Every shape ends with the bottom layer. */
    const size_t from_end = 2 * custom->antennas - ((1U << layer) + sector);
    if (!custom->values || from_end > custom->count)
        return NULL;
    return bt_codewords_row(custom, custom->count - from_end);
}

void bt_custom_sum(const bt_codewords *custom, const bt_beam *beam, bt_complex *codeword)
{
    const size_t antennas = custom->antennas;
    bt_complex edge[BEAMTRAIN_MAX_ANTENNAS];
    memset(codeword, 0, antennas * sizeof *codeword);
    for (size_t i = 0; i < beam->n_sectors; i++) {
        const bt_complex *sector = bt_custom_sector(custom, beam->layer, beam->sectors[i]);
        bt_complex turn = 1;
        if (i > 0 && beam->sectors[i] == beam->sectors[i - 1] + 1) {
            /* Neighbours add in phase where they meet, or a null might open there. */
            bt_phase_ramp(edge, 0, M_PI * (ldexp(2.0 * beam->sectors[i], -(int)beam->layer) - 1),
                          antennas);
            turn = bt_dot_conjugate(codeword, edge, antennas) *
                   bt_dot_conjugate(edge, sector, antennas);
            bt_set_magnitudes(&turn, 1, 1);
        }
        /* Only a file with repeated codewords can bring the sum so near to cancelling. */
        if (creal(turn * bt_dot_conjugate(sector, codeword, antennas)) < -0.5)
            turn = -turn;
        for (size_t n = 0; n < antennas; n++)
            codeword[n] += turn * sector[n];
    }
    bt_normalise(codeword, antennas);
}

bool bt_custom_needs_gain_control(const bt_codewords *custom)
{
    const float tolerance = 0.05F; /* of an element's power: files are often rounded */
    for (size_t i = 0; i < custom->count * custom->antennas; i++)
        if (fabsf(bt_power(custom->values[i]) * custom->antennas - 1) > tolerance)
            return true;
    return false;
}

uint32_t bt_custom_fingerprint(const bt_codewords *custom)
{
    if (!custom->values)
        return 0;
    uint32_t hash = 2166136261U; /* FNV-1a, over each float's bytes from the lowest */
    const float *parts = (const float *)custom->values;
    for (size_t i = 0; i < 2 * custom->count * custom->antennas; i++) {
        uint32_t bits = 0;
        if (parts[i] != 0) /* -0 is 0 */
            memcpy(&bits, &parts[i], sizeof bits);
        for (int shift = 0; shift < 32; shift += 8)
            hash = (hash ^ (bits >> shift & 0xFF)) * 16777619U;
    }
    return hash ? hash : 1;
}
