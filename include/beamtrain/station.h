/* A BS or a UE that is driven by samples, for a radio of your own. It does no I/O and reads no
 * clock: received samples go in, and bursts, beam switches and reports come out. A tick is a time
 * in samples, by the radio's clock. What comes out is due about a turnaround after the last sample.
 */
#ifndef BEAMTRAIN_STATION_H
#define BEAMTRAIN_STATION_H

#include <beamtrain/testbed.h>

#define BEAMTRAIN_AT_ONCE INT64_MIN

typedef struct {
    int64_t tick; /* or BEAMTRAIN_AT_ONCE, after those before it */
    bool transmit;
    size_t elements;
    const beamtrain_complex *weights; /* calibrated, rounded, and at most 1 in magnitude */
    int entry;                        /* of an array's stored list, or -1 */
} beamtrain_switch;

/* The numbers are NAN, and the beams -1, unless the status is "trained" or "doubtful". */
typedef struct {
    unsigned training;
    unsigned user;
    const char *status; /* static */
    int bs_beam;
    int ue_beam;
    double bs_angle_deg;
    double ue_angle_deg;
    double bs_elevation_deg;
    double ue_elevation_deg;
    double confidence;
    double snr_db;
    unsigned slots;
} beamtrain_report;

/* What the functions are given is good only during the call, in which they must not call the
 * station. Without `transmit` and `steer` it only listens, as playback does. */
typedef struct {
    const char *station; /* "bs", "ue0", ... */
    unsigned trainings;  /* after which a BS is done; 0 for no end */
    void *context;
    /* A burst may come in several calls, each of which follows on from the last. */
    void (*transmit)(void *context, int64_t tick, const beamtrain_complex *samples, size_t n,
                     bool ends_burst);
    /* Returns false if the switch cannot be made in time. The round is then repeated. */
    bool (*steer)(void *context, const beamtrain_switch *change);
    /* These two may be NULL. */
    void (*report)(void *context, const beamtrain_report *report);
    void (*warn)(void *context, const char *advice);
} beamtrain_station_config;

/* One thread at a time. A live one has a single RF chain, and no side channel. */
typedef struct beamtrain_station beamtrain_station;

BEAMTRAIN_API beamtrain_station *beamtrain_station_create(const beamtrain_testbed *testbed,
                                                          const beamtrain_station_config *config,
                                                          beamtrain_error *error);
BEAMTRAIN_API void beamtrain_station_destroy(beamtrain_station *station);

/* The samples are at the testbed's rate, and may be cut anywhere. A tick that does not follow on
 * from the last call is a gap. False once the station has failed, as its scheme may. */
BEAMTRAIN_API bool beamtrain_station_process(beamtrain_station *station, int64_t tick,
                                             const beamtrain_complex *samples, size_t n,
                                             beamtrain_error *error);

/* The samples have ended: reports a training that was under way. */
BEAMTRAIN_API void beamtrain_station_finish(beamtrain_station *station);

BEAMTRAIN_API bool beamtrain_station_done(const beamtrain_station *station);

#endif
