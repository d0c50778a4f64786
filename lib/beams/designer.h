/* The workspace that the codeword designs share.
 *
 * A is the paper's matrix of steering vectors towards the grid's directions, which are the centres
 * of grid.size equal cells of theta. Both products with it are FFTs. */
#ifndef BT_DESIGNER_H
#define BT_DESIGNER_H

#include <beamtrain/codewords.h>

#include "base/fft.h"

enum { BT_GRID_POINTS_PER_BEAM = 8 };

struct beamtrain_designer {
    size_t antennas;
    bt_fft grid;            /* frequency holds the pattern */
    bt_complex *grid_twist; /* moves the FFT's first bin to the grid's first direction */
    float *mask;            /* the wanted gain in each direction, to any scale */
    bt_fft beams;           /* the same for the DFT beams, whose sum is a multi-lobe codeword */
    bt_complex *beam_twist;
    bt_complex *beam_phases;
    bt_complex *scratch; /* antennas long */
};

/* grid.frequency = A^H codeword. Its magnitudes are the gains. */
void bt_designer_to_pattern(beamtrain_designer *designer, const bt_complex *codeword);

/* codeword = A grid.frequency */
void bt_designer_from_pattern(beamtrain_designer *designer, bt_complex *codeword);

/* Counts the beams marked, and refuses none. */
bool bt_designer_count_covered(const beamtrain_designer *designer, const bool *covered,
                               size_t *count, bt_error *error);

#endif
