/* Monte Carlo of the training schemes, slot by slot, on the code that the radios run.
 * The settings are those of `beamtrain simulate`, and docs/simulation.md defines the results. */
#ifndef BEAMTRAIN_SIMULATION_H
#define BEAMTRAIN_SIMULATION_H

#include <beamtrain/common.h>

/* Start from beamtrain_simulation_defaults(). */
typedef struct {
    const char *schemes; /* names, or files of your own, between commas. See `testbed`. */
    const double *snrs_db;
    size_t n_snrs;
    unsigned trials;
    uint64_t seed;
    unsigned threads; /* 0: one for each core. The results do not depend on it. */

    unsigned bs_antennas;
    unsigned ue_antennas;
    unsigned users; /* 0: eight, or as many as the channel file holds if that is fewer */
    const char *bs_design;
    const char *ue_design;
    const char *bs_codebook; /* a file of codewords, in place of the design's; or NULL */
    const char *ue_codebook;
    unsigned bits;   /* of both ends' phase shifters; 0: not quantised */
    unsigned chains; /* the BS's; 0: two in a hybrid codeword, and otherwise one for each user */

    unsigned first_layer;
    unsigned layers_per_round;
    double air_time; /* the refined scheme's, as a multiple of the paper's scheme's */
    bool track;      /* each step's training starts from what the last one found */

    const char *channel;   /* a file; NULL: the paper's random model */
    double bs_heading_deg; /* NAN: at random in each trial */
    double ue_heading_deg;
    double carrier_hz;
    unsigned first_step;
    unsigned steps; /* trainings in each trial; 0: one or, when tracking, all that are left */

    bool water_filling;
    bool measured; /* precode on an effective channel that was measured with noise */

    /* May be NULL. Called on the caller's thread with the share done; false stops the run. */
    bool (*progress)(void *context, double done);
    void *progress_context;

    /* A testbed file, whose arrays stand in place of the antennas, designs, codebooks, bits and
     * chains above. With `schemes` NULL and `users` 0, its scheme and its users are taken too. */
    const char *testbed;
    const char *bs_true_patterns; /* what its arrays really do, unknown to the stations; or NULL */
    const char *ue_true_patterns;
    /* May be NULL. Told, with progress_context, which scheme those arrays get and why. */
    void (*note)(void *context, const char *text);

    /* A table of measured sweeps, in place of arrays, channels and SNRs. Each is one trial. */
    const char *sweeps;
    const char *learn; /* earlier sweeps, which the scheme sees whole */
    bool sweeps_in_db;
    unsigned probes; /* the entries that it may see of each sweep; 0: one for every 8 beams */

    unsigned first_trial; /* for a part of a larger study: see beamtrain_simulation_merge */
} beamtrain_simulation_config;

/* A mean with its 95% confidence interval. */
typedef struct {
    double mean;
    double low;
    double high;
} beamtrain_estimate;

/* NAN stands for what is unknown. */
typedef struct {
    const char *scheme; /* static */
    double snr_db;
    unsigned trials;
    unsigned users;
    unsigned steps;
    /* Means for one training. */
    double slots;
    double air_time;
    double feedbacks;
    double feedback_bits;
    double rounds;
    double sounding_slots;
    /* Means for one user. */
    beamtrain_estimate success;
    beamtrain_estimate within_3db;
    beamtrain_estimate rate;
    double confident;
    double confident_within_3db; /* a share of the confident */
    double moved;
    double left_out;
    double blocked;
    beamtrain_estimate within_1db;
    double duration_ms; /* of a training on the air, with no round repeated; needs a testbed */
    int64_t totals[96]; /* exact sums, in a form that may change from release to release */
} beamtrain_simulation_result;

/* The paper's set-up: 128 x 16 antennas and its scheme, at 0, 10 and 20 dB. */
BEAMTRAIN_API beamtrain_simulation_config beamtrain_simulation_defaults(void);

/* Returns *count results, by scheme and then by SNR. The caller releases them with free(). */
BEAMTRAIN_API beamtrain_simulation_result *
beamtrain_simulate(const beamtrain_simulation_config *config, size_t *count,
                   beamtrain_error *error);

/* Adds the result of other trials, run with the same settings. Parts that cover a study's trials
 * once give the single run's result to the last bit, in any order. */
BEAMTRAIN_API void beamtrain_simulation_merge(beamtrain_simulation_result *sum,
                                              const beamtrain_simulation_result *part);

#endif
