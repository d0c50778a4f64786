/* A channel is kept as a sum of terms, each a vector at the BS times a vector at the UE. A term is
 * a path or, where paths outnumber the UE's ports, one of those ports. A beam is projected on
 * each term once, so that a slot then costs one product a term. */
#include "simulation/links.h"

#include "array/loaded.h"
#include "base/vector.h"

#include <string.h>

typedef struct {
    size_t ports;
    bt_response response;
    bt_codebook *codebook;   /* of an ideal row */
    bt_loaded_array *loaded; /* of a real array */
} station_array;

typedef struct {
    size_t terms;
    bt_complex *at_bs; /* [term][port] */
    bt_complex *at_ue;
} user_channel;

struct bt_links {
    const bt_lab *lab;
    station_array arrays[1 + BEAMTRAIN_MAX_USERS];
    user_channel channels[BEAMTRAIN_MAX_USERS];
    bt_complex *bs_codewords;   /* [beam][port] */
    bt_complex *ue_projections; /* [beam][term], of one user */
};

static bool add_array(bt_links *links, unsigned station, bt_error *error)
{
    const bt_lab *lab = links->lab;
    const bt_end *end = lab->ends[station];
    station_array *array = &links->arrays[station];
    for (unsigned earlier = 1; earlier < station; earlier++) {
        if (lab->ends[earlier] == end) {
            *array = links->arrays[earlier];
            return true;
        }
    }
    array->ports = bt_lab_ports(lab, station);
    array->response = end ? bt_model_response(&end->truth) : bt_ideal_row(array->ports);
    if (!end)
        array->codebook = bt_adopt(links, bt_codebook_create(bt_lab_codebook(lab, station), error));
    else if (end->array)
        array->loaded = bt_adopt(links, bt_loaded_array_create(end->array, &end->codebook, error));
    return bt_is_whole(links) || bt_locate(error, "the %s's codebook", station ? "UE" : "BS");
}

bt_links *bt_links_create(const bt_lab *lab, size_t max_paths, bt_error *error)
{
    BT_SCOPED bt_links *links = bt_allocate(1, sizeof *links, error);
    if (!links || !bt_scheme_config_check(&lab->training, error))
        return NULL;
    links->lab = lab;
    for (unsigned station = 0; station <= lab->training.users; station++)
        if (!add_array(links, station, error))
            return NULL;
    const size_t size = sizeof(bt_complex);
    size_t most_terms = 0;
    for (unsigned user = 0; user < lab->training.users; user++) {
        const size_t ports = links->arrays[1 + user].ports;
        const size_t terms = BT_MIN(max_paths, ports);
        links->channels[user].at_bs = bt_part(links, terms * links->arrays->ports, size, error);
        links->channels[user].at_ue = bt_part(links, terms * ports, size, error);
        most_terms = BT_MAX(most_terms, terms);
    }
    links->bs_codewords = bt_part(links, BT_MAX_ROUND_SLOTS * links->arrays->ports, size, error);
    links->ue_projections = bt_part(links, BT_MAX_ROUND_SLOTS * most_terms, size, error);
    return bt_keep(&links);
}

static bt_complex *bs_vector(const bt_links *links, unsigned user, size_t term)
{
    return links->channels[user].at_bs + term * links->arrays->ports;
}

static bt_complex *ue_vector(const bt_links *links, unsigned user, size_t term)
{
    return links->channels[user].at_ue + term * links->arrays[1 + user].ports;
}

static void path_vectors(const bt_links *links, unsigned user, const bt_path *path,
                         bt_complex *at_bs, bt_complex *at_ue)
{
    const station_array *ue = &links->arrays[1 + user];
    bt_response_wave(&links->arrays->response, path->bs, at_bs);
    bt_response_wave(&ue->response, path->ue, at_ue);
    for (size_t n = 0; n < ue->ports; n++)
        at_ue[n] *= path->gain;
}

/* Returns their number. Each is still 0 at the BS. */
static size_t begin_terms_by_port(bt_links *links, unsigned user)
{
    const size_t ports = links->channels[user].terms = links->arrays[1 + user].ports;
    memset(bs_vector(links, user, 0), 0, ports * links->arrays->ports * sizeof(bt_complex));
    memset(ue_vector(links, user, 0), 0, ports * ports * sizeof(bt_complex));
    for (size_t n = 0; n < ports; n++)
        ue_vector(links, user, n)[n] = 1;
    return ports;
}

void bt_links_set_channel(bt_links *links, unsigned user, bt_channel channel)
{
    if (channel.count <= links->arrays[1 + user].ports) {
        links->channels[user].terms = channel.count;
        for (size_t p = 0; p < channel.count; p++)
            path_vectors(links, user, &channel.paths[p], bs_vector(links, user, p),
                         ue_vector(links, user, p));
        return;
    }
    const size_t terms = begin_terms_by_port(links, user);
    for (size_t p = 0; p < channel.count; p++) {
        bt_complex at_bs[BEAMTRAIN_MAX_ANTENNAS];
        bt_complex at_ue[BEAMTRAIN_MAX_ANTENNAS];
        path_vectors(links, user, &channel.paths[p], at_bs, at_ue);
        for (size_t n = 0; n < terms; n++)
            bt_add_scaled(bs_vector(links, user, n), at_bs, &at_ue[n], links->arrays->ports);
    }
}

void bt_links_set_sweep(bt_links *links, unsigned user, const float *powers)
{
    const size_t terms = begin_terms_by_port(links, user);
    for (size_t pair = 0; pair < links->arrays->ports * terms; pair++)
        bs_vector(links, user, pair % terms)[pair / terms] = sqrtf(powers[pair]);
}

void bt_links_codeword(bt_links *links, unsigned station, const bt_beam *beam, bt_complex *codeword)
{
    const station_array *array = &links->arrays[station];
    if (array->codebook) {
        bt_codebook_codeword(array->codebook, beam, codeword);
        return;
    }
    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    const size_t entry =
        array->loaded ? (size_t)bt_loaded_weights(array->loaded, beam, weights) : beam->entry;
    const bool by_entry = !array->loaded || links->lab->ends[station]->ports_are_beams;
    const float scale = 1 / sqrtf((float)array->ports); /* each element has its own power limit */
    for (size_t n = 0; n < array->ports; n++)
        codeword[n] = by_entry ? n == entry : scale * conjf(weights[n]);
}

void bt_links_load_bs_beam(bt_links *links, unsigned number, const bt_beam *beam)
{
    bt_links_codeword(links, 0, beam, links->bs_codewords + number * links->arrays->ports);
}

static void project_ue(bt_links *links, unsigned user, size_t number, const bt_complex *codeword)
{
    const size_t terms = links->channels[user].terms;
    for (size_t term = 0; term < terms; term++)
        links->ue_projections[number * terms + term] =
            bt_dot_conjugate(ue_vector(links, user, term), codeword, links->arrays[1 + user].ports);
}

void bt_links_load_ue_beam(bt_links *links, unsigned user, unsigned number, const bt_beam *beam)
{
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_links_codeword(links, 1 + user, beam, codeword);
    project_ue(links, user, number, codeword);
}

static void project_bs(const bt_links *links, unsigned user, const bt_complex *codeword,
                       bt_complex factor, bt_complex *at_bs)
{
    for (size_t term = 0; term < links->channels[user].terms; term++)
        at_bs[term] =
            factor * bt_dot_conjugate(bs_vector(links, user, term), codeword, links->arrays->ports);
}

static bt_complex pair_gain(const bt_links *links, size_t terms, const bt_complex *at_bs,
                            size_t ue_beam)
{
    bt_complex gain = 0;
    for (size_t term = 0; term < terms; term++)
        gain += at_bs[term] * links->ue_projections[ue_beam * terms + term];
    return gain;
}

void bt_links_slot_gains(const bt_links *links, unsigned user, const bt_plan *plan,
                         bt_complex factor, bt_complex *gains)
{
    const unsigned slots_per_beam = plan->round.slots / plan->bs_beams;
    unsigned ue_beam = 0;
    for (unsigned bs_beam = 0; bs_beam < plan->bs_beams; bs_beam++) {
        bt_complex at_bs[BEAMTRAIN_MAX_ANTENNAS];
        project_bs(links, user, links->bs_codewords + bs_beam * links->arrays->ports, factor,
                   at_bs);
        for (unsigned slot = 0; slot < slots_per_beam; slot++) {
            *gains++ = pair_gain(links, links->channels[user].terms, at_bs, ue_beam);
            ue_beam = ue_beam + 1 < plan->ue_beams ? ue_beam + 1 : 0;
        }
    }
}

void bt_links_port_gains(const bt_links *links, unsigned user, const bt_complex *ue_codeword,
                         bt_complex *heard)
{
    memset(heard, 0, links->arrays->ports * sizeof *heard);
    for (size_t term = 0; term < links->channels[user].terms; term++) {
        const bt_complex share = bt_dot_conjugate(ue_vector(links, user, term), ue_codeword,
                                                  links->arrays[1 + user].ports);
        bt_add_scaled(heard, bs_vector(links, user, term), &share, links->arrays->ports);
    }
}

double bt_links_best_power(bt_links *links, unsigned user)
{
    const bt_end *bs = links->lab->ends[0], *ue = links->lab->ends[1 + user];
    for (size_t beam = 0; beam < ue->swept_beams; beam++)
        project_ue(links, user, beam, ue->sweep + beam * ue->ports);
    float best = 0;
    for (size_t bs_beam = 0; bs_beam < bs->swept_beams; bs_beam++) {
        bt_complex at_bs[BEAMTRAIN_MAX_ANTENNAS];
        project_bs(links, user, bs->sweep + bs_beam * bs->ports, 1, at_bs);
        for (size_t ue_beam = 0; ue_beam < ue->swept_beams; ue_beam++)
            best = fmaxf(best,
                         bt_power(pair_gain(links, links->channels[user].terms, at_bs, ue_beam)));
    }
    return best;
}
