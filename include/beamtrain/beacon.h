/* Finds the beacons that begin a testbed's frames, with their time and carrier offset. */
#ifndef BEAMTRAIN_BEACON_H
#define BEAMTRAIN_BEACON_H

#include <beamtrain/testbed.h>

typedef struct {
    int64_t tick; /* of its first sample */
    double carrier_offset_hz;
    bool is_readable; /* the frame that it begins */
    bool is_ours;     /* and is of this testbed's cell */
} beamtrain_beacon;

typedef void beamtrain_beacon_sink(void *context, const beamtrain_beacon *beacon);

/* Searching allocates nothing. One thread at a time. */
typedef struct beamtrain_beacon_search beamtrain_beacon_search;

BEAMTRAIN_API beamtrain_beacon_search *
beamtrain_beacon_search_create(const beamtrain_testbed *testbed, beamtrain_beacon_sink *sink,
                               void *context, beamtrain_error *error);
BEAMTRAIN_API void beamtrain_beacon_search_destroy(beamtrain_beacon_search *search);

/* The samples are at the testbed's rate, and may be cut anywhere. A tick that does not follow on
 * from the last call is a gap. A beacon is told once its frame is over. */
BEAMTRAIN_API void beamtrain_beacon_search_process(beamtrain_beacon_search *search, int64_t tick,
                                                   const beamtrain_complex *samples, size_t n);

#endif
