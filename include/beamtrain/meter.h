/* The beam-power meter: finds a testbed's frames in a stream, and measures each slot that they
 * announce. It runs no scheme, so it can listen to any. */
#ifndef BEAMTRAIN_METER_H
#define BEAMTRAIN_METER_H

#include <beamtrain/testbed.h>

typedef struct {
    unsigned training;
    unsigned round;
    unsigned attempt; /* a repeat of a round takes the place of the earlier ones */
    unsigned slot;
    int sender;       /* the user of an uplink slot; -1 for the BS */
    unsigned bs_beam; /* which of the round's the BS sent on; 0 in the uplink */
    int64_t tick;     /* of the first sample measured */
    double power_dbfs;
    double snr_db;
    double phase_deg; /* comparable within a round */
} beamtrain_slot;

typedef void beamtrain_slot_sink(void *context, const beamtrain_slot *slot);

/* Measuring allocates nothing. One thread at a time. */
typedef struct beamtrain_meter beamtrain_meter;

BEAMTRAIN_API beamtrain_meter *beamtrain_meter_create(const beamtrain_testbed *testbed,
                                                      beamtrain_slot_sink *sink, void *context,
                                                      beamtrain_error *error);
BEAMTRAIN_API void beamtrain_meter_destroy(beamtrain_meter *meter);

/* The samples are at the testbed's rate, and may be cut anywhere. A tick that does not follow on
 * from the last call is a gap. A round's slots are told once its last is over. */
BEAMTRAIN_API void beamtrain_meter_process(beamtrain_meter *meter, int64_t tick,
                                           const beamtrain_complex *samples, size_t n);

#endif
