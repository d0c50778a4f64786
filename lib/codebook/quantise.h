/* Codewords for phase shifters of designer->phase_bits. With 0 bits, nothing here changes one. */
#ifndef BT_QUANTISE_H
#define BT_QUANTISE_H

#include "codebook/designer.h"

/* Symmetry gives many candidates the same score. A later one must win by this share, so that the
 * choice does not hang on rounding errors, which differ between CPUs. */
#define BT_TIE 1e-5F

/* Radians between neighbouring levels. */
double bt_phase_step(const beamtrain_designer *designer);

/* exp(j·phase) at the level nearest to each of `antennas` values. Needs bits. May work in place. */
void bt_nearest_levels(const beamtrain_designer *designer, const bt_complex *z,
                       bt_complex *phasors);

/* Keeps the magnitudes. A common phase changes no gain, so it rounds at the one that loses least.
 */
void bt_quantise_nearest(const beamtrain_designer *designer, bt_complex *codeword);

/* What a constant-modulus design is after. */
typedef struct {
    void (*adapt)(beamtrain_designer *designer, bt_complex *codeword); /* one step uphill */
    float (*score)(beamtrain_designer *designer, const bt_complex *codeword);
    unsigned attempts; /* each at another common phase */
    unsigned stages;
} bt_goal;

/* Puts the elements on the levels in stages, the nearest first, while the others make up for
 * them. The result scores no worse than bt_quantise_nearest's. */
void bt_quantise_towards(beamtrain_designer *designer, const bt_goal *goal, bt_complex *codeword);

#endif
