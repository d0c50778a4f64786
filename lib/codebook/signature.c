/* Codewords' last bits differ from one CPU to another, so they are not hashed: a few sums of them
 * are compared with the released ones. */
#include "codebook/codebook.h"

#include "base/crc.h"
#include "base/vector.h"

enum { PARTS = 3 };

/* What each design gave in release 0.1, in the order of bt_design. These must never change: a
 * designer that gives something else needs a design of its own name. */
static const bt_complex released[][PARTS] = {
    {4.078F - 1.623F * I, -1.782F + 1.307F * I, -0.962F + 1.393F * I}, /* amcf */
    {3.165F + 1.216F * I, -1.590F + 0.794F * I, 1.296F + 2.382F * I},  /* multilobe */
    {4.078F - 1.623F * I, -1.782F + 1.307F * I, -0.962F + 1.393F * I}, /* phase-only */
    {0.311F + 1.706F * I, -0.520F + 4.180F * I, -3.184F + 0.004F * I}, /* joint */
    {0.710F + 0.990F * I, 0.400F + 4.085F * I, -3.439F - 0.210F * I},  /* ejoint */
    {3.195F + 1.220F * I, -1.616F + 0.800F * I, 1.354F + 2.390F * I},  /* hybrid */
    {1.948F + 0.108F * I, -0.112F + 4.159F * I, -3.999F + 0.294F * I}, /* dft */
};

static bool add_codewords(bt_design design, unsigned antennas, bt_complex *signature,
                          bt_error *error)
{
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(
        &(bt_codebook_config){antennas, design, 6, .keeps_first_halves = true}, error);
    bt_beam beams[] = {bt_beam_wide(0), bt_beam_wide(0.5), bt_beam_sector(1, 0),
                       bt_beam_sector(2, 1)};
    bt_beam_add_sector(&beams[3], 3);
    for (size_t i = 0; codebook && i < BT_COUNT(beams); i++) {
        bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
        bt_codebook_codeword(codebook, &beams[i], codeword);
        for (size_t part = 0; part < PARTS; part++)
            for (size_t n = 0; n < antennas; n++)
                signature[part] +=
                    codeword[n] * bt_phasor((double)((n + i + 1) * (n + 1) * (part + 1)));
    }
    return codebook;
}

bool bt_designer_hash(bt_design design, unsigned *hash, bt_error *error)
{
    bt_complex signature[PARTS] = {0};
    if (!add_codewords(design, 4, signature, error) || !add_codewords(design, 32, signature, error))
        return false;
    /* One element that another CPU rounds to the next phase step moves a part by at most 0.05. */
    const float rounding = 0.15F;
    bool as_released = true;
    int8_t coarse[PARTS];
    for (size_t part = 0; part < PARTS; part++) {
        as_released &= cabsf(signature[part] - released[design][part]) < rounding;
        coarse[part] = (int8_t)lroundf(2 * crealf(signature[part]));
    }
    *hash = as_released ? 0 : 1 + bt_crc16(coarse, sizeof coarse);
    return true;
}
