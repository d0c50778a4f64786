#include "schemes/refined/bs_view.h"

#include "antenna/response.h"

#include <string.h>

struct bt_bs_view {
    size_t antennas;
    size_t points;
    size_t most_beams;
    bt_codebook *codebook;
    bt_codebook *wide_codebook; /* apart, so that lobes never push wide beams out of its cache */
    bt_notice last_notice;
    bt_complex *last_codewords;
    bt_scan scan;
    /* By place. The wide beams have the same places in every search. */
    bt_complex *codewords;
    float *factors;
};

static bt_bs_view *create(const bt_codebook_config *bs, size_t points, size_t most_beams,
                          bt_error *error)
{
    BT_SCOPED bt_bs_view *view = bt_allocate(1, sizeof *view, error);
    if (!view || !(view->codebook = bt_adopt(view, bt_codebook_create(bs, error))))
        return NULL;
    const size_t antennas = view->antennas = bs->antennas;
    const bt_response array = bt_ideal_row(antennas);
    view->points = points;
    view->most_beams = most_beams;
    view->wide_codebook = bt_adopt(view, bt_codebook_create(bs, error));
    view->last_codewords =
        bt_part(view, BT_REFINED_MOST_BEAMS * antennas, sizeof(bt_complex), error);
    view->codewords = bt_part(view, most_beams * antennas, sizeof(bt_complex), error);
    view->factors = bt_part(view, most_beams * 3 * points, sizeof(float), error);
    return bt_scan_init(&view->scan, view, &array, points, error) ? bt_keep(&view) : NULL;
}

bt_bs_view *bt_bs_view_for(void *owner, const bt_scheme_config *config, size_t points,
                           size_t most_beams, bt_error *error)
{
    bt_bs_view *view = config->shared ? *config->shared : NULL;
    if (view && view->points == points && view->most_beams >= most_beams)
        return view;
    view = bt_adopt(owner, create(&config->bs, points, most_beams, error));
    if (config->shared)
        *config->shared = view;
    return view;
}

void bt_bs_view_codewords(bt_bs_view *view, const bt_notice *notice, bt_complex *codewords)
{
    const bool are_known = bt_notice_has_same_beams(notice, &view->last_notice);
    for (unsigned i = 0; !are_known && i < notice->bs_beams; i++) {
        const bt_beam beam = bt_notice_beam(notice, view->antennas, i);
        bt_codebook_codeword(beam.kind == BEAMTRAIN_BEAM_WIDE ? view->wide_codebook
                                                              : view->codebook,
                             &beam, view->last_codewords + i * view->antennas);
    }
    if (!are_known)
        view->last_notice = *notice;
    memcpy(codewords, view->last_codewords, notice->bs_beams * view->antennas * sizeof *codewords);
}

const float *bt_bs_view_factors(bt_bs_view *view, size_t place, const bt_complex *codeword)
{
    const size_t points = view->points;
    bt_complex *known = view->codewords + place * view->antennas;
    float *factors = view->factors + place * 3 * points;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the same bits give the same factors
    if (memcmp(known, codeword, view->antennas * sizeof *known) == 0)
        return factors;
    memcpy(known, codeword, view->antennas * sizeof *known);
    const float *sent = (const float *)bt_scan_of(&view->scan, codeword);
    for (size_t point = 0; point < points; point++) {
        const float re = sent[2 * point], im = sent[2 * point + 1];
        factors[point] = re;
        factors[points + point] = -im;
        factors[2 * points + point] = re * re + im * im;
    }
    return factors;
}
