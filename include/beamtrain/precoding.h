/* Serving several users at once on their trained beams: allocation, zero forcing and power.
 *
 * A gain is the amplitude that a user receives from one beam at unit power, over noise of unit
 * power. A beam's elements are loaded with the conjugate of its codeword. */
#ifndef BEAMTRAIN_PRECODING_H
#define BEAMTRAIN_PRECODING_H

#include <beamtrain/common.h>

/* The effective channel: every user's gain from every beam, exact or as measured. */
typedef struct {
    size_t antennas;
    size_t users;
    size_t beams;                       /* beam k is user k's own, and any after those are spare */
    const beamtrain_complex *codewords; /* [beams][antennas], each of unit norm */
    const beamtrain_complex *gains;     /* [users][beams] */
} beamtrain_effective_channel;

typedef enum {
    BEAMTRAIN_SERVED,      /* on its own beam */
    BEAMTRAIN_MOVED,       /* to its next best beam, because a stronger user has its own */
    BEAMTRAIN_SHARES_BEAM, /* left out: a stronger user has its beam, and no move pays */
    BEAMTRAIN_INSEPARABLE, /* left out: shielding it would cost the others more than it gains */
    BEAMTRAIN_SILENT,      /* left out: it hears nothing on its own beam */
    BEAMTRAIN_NO_CHAIN,    /* left out: stronger users have all the RF chains */
} beamtrain_service;

typedef struct {
    beamtrain_service service;
    size_t beam;
    double power; /* 0 if left out. Those served have 1 on average. */
} beamtrain_allocation;

typedef struct {
    size_t chains;      /* the most users served at once; 0 sets no limit */
    bool water_filling; /* otherwise all have equal power */
} beamtrain_precoder_config;

/* Precoding allocates nothing. One thread at a time. */
typedef struct beamtrain_precoder beamtrain_precoder;

BEAMTRAIN_API beamtrain_precoder *beamtrain_precoder_create(const beamtrain_precoder_config *config,
                                                            beamtrain_error *error);
BEAMTRAIN_API void beamtrain_precoder_destroy(beamtrain_precoder *precoder);

/* Takes users in from the strongest down, each only if the total rate gains by it. One whose beam
 * is taken may move. Writes allocations[users] and weights[users][beams]: what each beam sends of
 * each user's symbol. A user's weights radiate its allocation's power, and reach no other user
 * served. */
BEAMTRAIN_API bool beamtrain_precode(beamtrain_precoder *precoder,
                                     const beamtrain_effective_channel *channel,
                                     beamtrain_allocation *allocations, beamtrain_complex *weights,
                                     beamtrain_error *error);

/* A user's signal over noise and the other users' signals. Its rate is log2(1 + this). */
BEAMTRAIN_API double beamtrain_sinr(const beamtrain_effective_channel *channel,
                                    const beamtrain_complex *weights, size_t user);

/* The powers[count] that add up to total_power and give the greatest sum of log(1 + power·snr).
 * They are all 0 if no snr is above 0. */
BEAMTRAIN_API void beamtrain_water_fill(size_t count, const double *snrs, double total_power,
                                        double *powers);

#endif
