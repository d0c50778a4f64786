/* A channel is kept as a sum of terms, each a vector at the BS times a vector at the UE. A term is
 * a path or, where paths outnumber the UE's elements, one of those elements. A beam is projected on
 * each term once, so that a slot then costs one product a term. */
#include "simulation/links.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "base/vector.h"

#include <string.h>

struct bt_links {
    bt_response bs;
    bt_response ue;
    size_t max_terms;
    bt_codebook *bs_codebook;
    bt_codebook *ue_codebook;
    size_t terms[BEAMTRAIN_MAX_USERS];
    bt_complex *bs_vectors;     /* [user][max_terms][bs_antennas] */
    bt_complex *ue_vectors;     /* [user][max_terms][ue_antennas] */
    bt_complex *bs_codewords;   /* [beam][bs_antennas] */
    bt_complex *ue_projections; /* [beam][term], of one user */
};

bt_links *bt_links_create(const bt_scheme_config *config, size_t max_paths, bt_error *error)
{
    BT_SCOPED bt_links *links = bt_allocate(1, sizeof *links, error);
    if (!links || !bt_scheme_config_check(config, error))
        return NULL;
    links->bs = bt_ideal_row(config->bs.antennas);
    links->ue = bt_ideal_row(config->ue.antennas);
    links->max_terms = BT_MIN(max_paths, links->ue.columns);
    links->bs_codebook = bt_adopt(links, bt_codebook_create(&config->bs, error));
    if (!links->bs_codebook)
        return bt_no_object(bt_locate(error, "the BS's codebook"));
    links->ue_codebook = bt_adopt(links, bt_codebook_create(&config->ue, error));
    if (!links->ue_codebook)
        return bt_no_object(bt_locate(error, "the UE's codebook"));
    const size_t vectors = config->users * links->max_terms;
    const size_t size = sizeof(bt_complex);
    links->bs_vectors = bt_part(links, vectors * links->bs.columns, size, error);
    links->ue_vectors = bt_part(links, vectors * links->ue.columns, size, error);
    links->bs_codewords = bt_part(links, BT_MAX_ROUND_SLOTS * links->bs.columns, size, error);
    links->ue_projections = bt_part(links, BT_MAX_ROUND_SLOTS * links->max_terms, size, error);
    return bt_keep(&links);
}

static bt_complex *bs_vector(const bt_links *links, unsigned user, size_t term)
{
    return links->bs_vectors + (user * links->max_terms + term) * links->bs.columns;
}

static bt_complex *ue_vector(const bt_links *links, unsigned user, size_t term)
{
    return links->ue_vectors + (user * links->max_terms + term) * links->ue.columns;
}

static void path_vectors(const bt_links *links, const bt_path *path, bt_complex *at_bs,
                         bt_complex *at_ue)
{
    bt_response_wave(&links->bs, path->bs, at_bs);
    bt_response_wave(&links->ue, path->ue, at_ue);
    for (size_t n = 0; n < links->ue.columns; n++)
        at_ue[n] *= path->gain;
}

static void set_terms_by_element(bt_links *links, unsigned user, bt_channel channel)
{
    const size_t elements = links->ue.columns;
    memset(bs_vector(links, user, 0), 0, elements * links->bs.columns * sizeof(bt_complex));
    memset(ue_vector(links, user, 0), 0, elements * elements * sizeof(bt_complex));
    for (size_t n = 0; n < elements; n++)
        ue_vector(links, user, n)[n] = 1;
    for (size_t p = 0; p < channel.count; p++) {
        bt_complex at_bs[BEAMTRAIN_MAX_ANTENNAS];
        bt_complex at_ue[BEAMTRAIN_MAX_ANTENNAS];
        path_vectors(links, &channel.paths[p], at_bs, at_ue);
        for (size_t n = 0; n < elements; n++)
            bt_add_scaled(bs_vector(links, user, n), at_bs, &at_ue[n], links->bs.columns);
    }
}

void bt_links_set_channel(bt_links *links, unsigned user, bt_channel channel)
{
    links->terms[user] = BT_MIN(channel.count, links->ue.columns);
    if (channel.count > links->ue.columns) {
        set_terms_by_element(links, user, channel);
        return;
    }
    for (size_t p = 0; p < channel.count; p++)
        path_vectors(links, &channel.paths[p], bs_vector(links, user, p),
                     ue_vector(links, user, p));
}

void bt_links_load_bs_beam(bt_links *links, unsigned number, const bt_beam *beam)
{
    bt_codebook_codeword(links->bs_codebook, beam,
                         links->bs_codewords + number * links->bs.columns);
}

void bt_links_load_ue_beam(bt_links *links, unsigned user, unsigned number, const bt_beam *beam)
{
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_codebook_codeword(links->ue_codebook, beam, codeword);
    for (size_t term = 0; term < links->terms[user]; term++)
        links->ue_projections[number * links->terms[user] + term] =
            bt_dot_conjugate(ue_vector(links, user, term), codeword, links->ue.columns);
}

void bt_links_slot_gains(const bt_links *links, unsigned user, const bt_plan *plan,
                         bt_complex factor, bt_complex *gains)
{
    const size_t terms = links->terms[user];
    const unsigned slots_per_beam = plan->round.slots / plan->bs_beams;
    unsigned ue_beam = 0;
    for (unsigned bs_beam = 0; bs_beam < plan->bs_beams; bs_beam++) {
        const bt_complex *codeword = links->bs_codewords + bs_beam * links->bs.columns;
        bt_complex at_bs[BEAMTRAIN_MAX_ANTENNAS];
        for (size_t term = 0; term < terms; term++)
            at_bs[term] = factor * bt_dot_conjugate(bs_vector(links, user, term), codeword,
                                                    links->bs.columns);
        for (unsigned slot = 0; slot < slots_per_beam; slot++) {
            bt_complex gain = 0;
            for (size_t term = 0; term < terms; term++)
                gain += at_bs[term] * links->ue_projections[ue_beam * terms + term];
            *gains++ = gain;
            ue_beam = ue_beam + 1 < plan->ue_beams ? ue_beam + 1 : 0;
        }
    }
}

void bt_links_element_gains(const bt_links *links, unsigned user, double ue_theta,
                            bt_complex *heard)
{
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    beamtrain_steering_vector(links->ue.columns, ue_theta, codeword);
    memset(heard, 0, links->bs.columns * sizeof *heard);
    for (size_t term = 0; term < links->terms[user]; term++) {
        const bt_complex share =
            bt_dot_conjugate(ue_vector(links, user, term), codeword, links->ue.columns);
        bt_add_scaled(heard, bs_vector(links, user, term), &share, links->bs.columns);
    }
}
