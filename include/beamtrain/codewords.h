/* Codewords for a uniform linear array of N antennas, half a wavelength apart.
 *
 * theta = sin(angle from broadside), and a(N, theta)[n] = exp(j·pi·n·theta) / sqrt(N).
 * A codeword v has unit norm, and its gain towards theta is sqrt(N)·|a(N, theta)^H v|.
 * Beam i of N points at theta = -1 + (2i + 1) / N. */
#ifndef BEAMTRAIN_CODEWORDS_H
#define BEAMTRAIN_CODEWORDS_H

#include <beamtrain/common.h>

#define BEAMTRAIN_MAX_PHASE_BITS 16
#define BEAMTRAIN_MAX_CHAINS 64

/* Writes a(antennas, theta). */
BEAMTRAIN_API void beamtrain_steering_vector(size_t antennas, double theta,
                                             beamtrain_complex *codeword);

/* The direction of a DFT beam, and the DFT beam that holds a direction. */
BEAMTRAIN_API double beamtrain_beam_theta(size_t beams, size_t beam);
BEAMTRAIN_API size_t beamtrain_beam_of_theta(size_t beams, double theta);

/* What to load into the elements, to send or to receive: the conjugate. May work in place. */
BEAMTRAIN_API void beamtrain_element_weights(size_t antennas, const beamtrain_complex *codeword,
                                             beamtrain_complex *weights);

/* Writes the gain of a codeword towards each of n directions. */
BEAMTRAIN_API void beamtrain_gains(size_t antennas, const beamtrain_complex *codeword,
                                   const double *thetas, size_t n, float *gains);

/* Holds the transforms and buffers for one array size; designing allocates nothing.
 * One thread at a time. Every design writes `antennas` values. */
typedef struct beamtrain_designer beamtrain_designer;

BEAMTRAIN_API beamtrain_designer *beamtrain_designer_create(size_t antennas,
                                                            beamtrain_error *error);
BEAMTRAIN_API void beamtrain_designer_destroy(beamtrain_designer *designer);

/* From now on, designs use only multiples of 2·pi / 2^bits as phases. 0, as at first: any phase. */
BEAMTRAIN_API bool beamtrain_designer_set_phase_bits(beamtrain_designer *designer, unsigned bits,
                                                     beamtrain_error *error);

/* The steering vector towards theta, as nearly as the phase shifters allow. */
BEAMTRAIN_API void beamtrain_design_pencil(beamtrain_designer *designer, double theta,
                                           beamtrain_complex *codeword);

/* Constant modulus, flat over theta in [start, start + width]: AMCF from a Zadoff-Chu start. */
BEAMTRAIN_API bool beamtrain_design_amcf(beamtrain_designer *designer, double start, double width,
                                         beamtrain_complex *codeword, beamtrain_error *error);

/* The paper's sum of the DFT beams marked in covered[antennas]. It needs gain control. */
BEAMTRAIN_API bool beamtrain_design_multilobe(beamtrain_designer *designer, const bool *covered,
                                              beamtrain_complex *codeword, beamtrain_error *error);

/* The same lobes at constant modulus, for one RF chain with phase shifters alone. */
BEAMTRAIN_API bool beamtrain_design_phase_only(beamtrain_designer *designer, const bool *covered,
                                               beamtrain_complex *codeword, beamtrain_error *error);

/* The multi-lobe codeword as the sum over RF chains of digital[chain]·analog[chain][antenna], where
 * analog has modulus 1. Either may be NULL. One chain gives the phase-only codeword. */
BEAMTRAIN_API bool beamtrain_design_hybrid(beamtrain_designer *designer, const bool *covered,
                                           unsigned chains, beamtrain_complex *analog,
                                           beamtrain_complex *digital, beamtrain_complex *codeword,
                                           beamtrain_error *error);

/* Constant modulus, with the highest gain it can find in the worst direction. */
BEAMTRAIN_API void beamtrain_design_wide(beamtrain_designer *designer, beamtrain_complex *codeword);

#endif
