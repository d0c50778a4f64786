/* Turns the beams that a scheme asks for into one array's codewords. */
#ifndef BT_CODEBOOK_H
#define BT_CODEBOOK_H

#include "codebook/beam.h"
#include "codebook/beam_list.h"

/* AMCF, JOINT, EJOINT and DFT make single sectors. Their unions of sectors are phase-only
 * codewords. */
typedef enum {
    BT_DESIGN_AMCF,
    BT_DESIGN_MULTILOBE,
    BT_DESIGN_PHASE_ONLY,
    BT_DESIGN_JOINT,
    BT_DESIGN_EJOINT,
    BT_DESIGN_HYBRID,
    BT_DESIGN_DFT, /* layer s is the DFT beams of the first 2^s elements */
} bt_design;

/* A bt_name_list, in the order of bt_design. */
const char *bt_design_name(size_t index);

typedef struct {
    unsigned antennas; /* a power of two */
    bt_design design;
    unsigned phase_bits; /* 0: phases are not quantised */
    unsigned chains;     /* of the hybrid design; 0 means 2 */
    const char *file;    /* a user's codewords, in place of the design's; NULL for none */

    /* A real array, whose columns fill the first of those `antennas`. Codewords are 0 where it has
     * no live element, and stronger where a column has more. NULL for a full row, in order. */
    const bt_geometry *geometry; /* copied */
    unsigned elements;
    unsigned stored_beams; /* that it holds, if it only selects among them */
    bool calibrated;       /* the weights will be turned before they are rounded */

    bool keeps_first_halves; /* of four elements, as version 1 of the testbed and protocol has them
                              */

    /* A listed array has none of the above but `elements`, and `antennas` is the number of sectors
     * in its bottom layer. Its codewords are over its elements. */
    bt_listing listing;
    const bt_beam_list *list; /* made from that already, and shared; or NULL */
} bt_codebook_config;

/* The config's list, or else a new one that belongs to `owner`. A new one has a map if `to_search`
 * and it is listed for probes. */
const bt_beam_list *bt_list_of(const bt_codebook_config *config, bool to_search, void *owner,
                               bt_error *error);

/* Where one of a layer's sectors lies, and how far it reaches each way. */
bt_direction bt_sector_direction(const bt_codebook_config *config, bt_sector sector,
                                 bt_direction *reach);

static inline size_t bt_codeword_length(const bt_codebook_config *config)
{
    return config->listing.use ? config->listing.elements : config->antennas;
}

/* The power gain of a narrow codeword: `antennas`, or less where positions are empty. */
double bt_codebook_config_gain(const bt_codebook_config *config);

/* One thread at a time. */
typedef struct bt_codebook bt_codebook;

bt_codebook *bt_codebook_create(const bt_codebook_config *config, bt_error *error);

/* Only a listed array has stored beams. Writes bt_codeword_length values and allocates nothing. A
 * beam of sectors has at least one, in a layer that the array has. One sector of the bottom layer
 * is a DFT beam, whatever the design, unless a file gives it. The result does not depend on what
 * was asked for before. */
void bt_codebook_codeword(bt_codebook *codebook, const bt_beam *beam, bt_complex *codeword);

/* What to load into each element for that codeword, before calibration. Of unit norm. */
void bt_codebook_weights(bt_codebook *codebook, const bt_beam *beam, bt_complex *weights);

/* NULL unless the array is listed. */
const bt_beam_list *bt_codebook_list(const bt_codebook *codebook);

/* The beam's place in that list, if the array works from the list; otherwise -1. */
int bt_codebook_entry(const bt_codebook *codebook, const bt_beam *beam);

/* An AMCF codeword for any range of theta, whatever the design. */
bool bt_codebook_range(bt_codebook *codebook, double start, double width, bt_complex *codeword,
                       bt_error *error);

/* For the hybrid design on two chains: what to load into each one's elements, as
 * analog[part][element] with rows of unit norm, and the digital[part] that each is fed with. False,
 * with nothing written, for a beam that one chain makes alone. */
enum { BT_HYBRID_PARTS = 2 };
bool bt_codebook_hybrid(bt_codebook *codebook, const bt_beam *beam, bt_complex *analog,
                        bt_complex *digital);

/* Whether some codeword's elements differ in magnitude, which phase shifters alone cannot do. */
bool bt_codebook_needs_gain_control(const bt_codebook *codebook);

/* Of the file's codewords, whatever its format. 0 without a file. */
uint32_t bt_codebook_fingerprint(const bt_codebook *codebook);

/* 0 if this build designs codewords as the released ones do. */
bool bt_designer_hash(bt_design design, unsigned *hash, bt_error *error);

#endif
