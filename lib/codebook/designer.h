/* The workspace that the codeword designs share.
 *
 * A is the paper's matrix of steering vectors towards the grid's directions, which are the centres
 * of grid.size equal sectors of theta. Both products with it are FFTs. */
#ifndef BT_DESIGNER_H
#define BT_DESIGNER_H

#include <beamtrain/codewords.h>

#include "base/fft.h"

enum { BT_GRID_POINTS_PER_BEAM = 8 };

struct beamtrain_designer {
    size_t antennas;
    unsigned phase_bits;    /* 0: any phase */
    bt_complex *levels;     /* the 2^phase_bits phasors */
    bt_fft grid;            /* frequency holds the pattern */
    bt_complex *grid_twist; /* moves the FFT's first bin to the grid's first direction */
    float *mask;            /* the wanted gain in each direction, to any scale */
    bt_fft beams;           /* the same for the DFT beams, whose sum is a multi-lobe codeword */
    bt_complex *beam_twist;
    bt_complex *beam_phases;
    bt_complex *wide; /* not quantised, and designed when first asked for */
    bool has_wide;
    /* Each position's magnitude with phase shifters alone, over a full array's: 0 where it is
     * empty. NULL for a full array. */
    float *taper;
    size_t span; /* the positions from here on are empty */
};

/* For an array with unlike numbers of elements at its positions. Call it before any design. */
bool bt_designer_set_elements(beamtrain_designer *designer, const uint16_t *elements_at,
                              bt_error *error);

/* From a full array's codeword to this one's with the same phases. */
void bt_designer_taper(const beamtrain_designer *designer, bt_complex *codeword);

/* Keeps the phases, and gives the magnitudes that phase shifters alone make, at unit norm. */
void bt_designer_set_modulus(const beamtrain_designer *designer, bt_complex *codeword);

/* grid.frequency = A^H codeword. Its magnitudes are the gains. */
void bt_designer_to_pattern(beamtrain_designer *designer, const bt_complex *codeword);

/* codeword = A grid.frequency */
void bt_designer_from_pattern(beamtrain_designer *designer, bt_complex *codeword);

/* Counts the beams marked, and refuses none. */
bool bt_designer_count_covered(const beamtrain_designer *designer, const bool *covered,
                               size_t *count, bt_error *error);

/* The sum of the covered DFT beams, not quantised. */
bool bt_design_ideal(beamtrain_designer *designer, const bool *covered, bt_complex *codeword,
                     bt_error *error);

/* Replaces a codeword, whose lobes are the covered beams, by one of constant modulus with like
 * gains in them. */
void bt_design_phase_only_like(beamtrain_designer *designer, const bool *covered,
                               bt_complex *codeword);

/* The multi-lobe codeword for an array with a taper, whose DFT beams are not orthogonal. */
void bt_design_free_lobes(beamtrain_designer *designer, const bool *covered, bt_complex *codeword);

/* Replaces a codeword by the nearest that the chains can make. See
 * beamtrain_design_hybrid. */
void bt_fit_hybrid(const beamtrain_designer *designer, unsigned chains, bt_complex *analog,
                   bt_complex *digital, bt_complex *codeword);

/* The wide beam with its ripple moved by `shift` in theta. */
void bt_design_wide(beamtrain_designer *designer, double shift, bt_complex *codeword);

/* One sector from sub-arrays steered side by side. The array's size is a power of two. Where the
 * sector needs only half of the sub-arrays, JOINT turns the rest off and EJOINT overlaps them all.
 */
void bt_design_subarrays(const beamtrain_designer *designer, unsigned layer, unsigned sector,
                         bool all_on, bt_complex *codeword);

/* One sector as a DFT beam of the first 2^layer elements, with the rest off. */
void bt_design_short_dft(const beamtrain_designer *designer, unsigned layer, unsigned sector,
                         bt_complex *codeword);

#endif
