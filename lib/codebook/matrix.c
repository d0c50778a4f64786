#include "codebook/matrix.h"

#include <beamtrain/codewords.h>

bool bt_codewords_init(bt_codewords *codewords, size_t count, size_t antennas, bt_error *error)
{
    *codewords = (bt_codewords){count, antennas, NULL};
    if (count < 1 || count > BT_MAX_CODEWORDS)
        return bt_refuse(error, "there are %zu codewords, and must be from 1 to %d", count,
                         BT_MAX_CODEWORDS);
    if (antennas < 1 || antennas > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "a codeword has %zu elements, and must have from 1 to %d", antennas,
                         BEAMTRAIN_MAX_ANTENNAS);
    codewords->values = bt_allocate(count * antennas, sizeof(bt_complex), error);
    return codewords->values;
}

/* An array that is not a power of two has no hierarchy, but AMCF fits a sector of any width. */
static bool fill_by_amcf(unsigned phase_bits, const bt_codewords *codewords, bt_error *error)
{
    BT_SCOPED beamtrain_designer *designer = beamtrain_designer_create(codewords->antennas, error);
    bool done = designer && beamtrain_designer_set_phase_bits(designer, phase_bits, error);
    const double width = 2.0 / codewords->count;
    for (size_t sector = 0; done && sector < codewords->count; sector++)
        done = beamtrain_design_amcf(designer, -1 + sector * width, width,
                                     bt_codewords_row(codewords, sector), error);
    return done;
}

static bool fill_from_codebook(const bt_codebook_config *config, unsigned first_layer,
                               const bt_codewords *codewords, bt_error *error)
{
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(config, error);
    if (!codebook)
        return false;
    for (size_t row = 0; row < codewords->count; row++) {
        const size_t node = row + (1U << first_layer); /* numbered as in a binary heap */
        const bt_beam beam = bt_beam_sector(bt_log2(node), node - (1U << bt_log2(node)));
        bt_codebook_codeword(codebook, &beam, bt_codewords_row(codewords, row));
    }
    return true;
}

bool bt_codewords_of_layer(const bt_codebook_config *config, unsigned layer,
                           bt_codewords *codewords, bt_error *error)
{
    *codewords = (bt_codewords){0};
    const unsigned antennas = config->antennas;
    if (antennas < 2 || antennas > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "antennas is %u, and layers need from 2 to %d", antennas,
                         BEAMTRAIN_MAX_ANTENNAS);
    if (layer > bt_log2(antennas))
        return bt_refuse(error, "layer is %u, and %u antennas have layers 1 to %u", layer, antennas,
                         bt_log2(antennas));
    if (!bt_codewords_init(codewords, layer ? 1U << layer : 2 * antennas - 2, antennas, error))
        return false;
    if (layer && config->design == BT_DESIGN_AMCF && !config->file && !bt_is_power_of_two(antennas))
        return fill_by_amcf(config->phase_bits, codewords, error);
    return fill_from_codebook(config, BT_MAX(layer, 1), codewords, error);
}
