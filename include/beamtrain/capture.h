/* Reads IQ files in constant memory: SigMF, raw samples, and all else that `beamtrain replay`
 * takes. */
#ifndef BEAMTRAIN_CAPTURE_H
#define BEAMTRAIN_CAPTURE_H

#include <beamtrain/testbed.h>

/* For a file that does not describe itself. Zeros stand for what is not known. */
typedef struct {
    const char *format; /* "cf32", "sc16", ... */
    double sample_rate_hz;
    unsigned channel;
} beamtrain_capture_config;

/* Samples with no gap among them. A tick is a time in samples, by the radio's clock if the file has
 * that. It jumps at a gap. */
typedef struct {
    size_t count; /* 0 at the end */
    int64_t tick; /* of the first */
} beamtrain_piece;

typedef struct beamtrain_capture beamtrain_capture;

/* "-" is standard input. `config` may be NULL. */
BEAMTRAIN_API beamtrain_capture *beamtrain_capture_open(const char *path,
                                                        const beamtrain_capture_config *config,
                                                        beamtrain_error *error);
BEAMTRAIN_API void beamtrain_capture_destroy(beamtrain_capture *capture);

/* NAN if it is not known. */
BEAMTRAIN_API double beamtrain_capture_sample_rate_hz(const beamtrain_capture *capture);

/* The testbed that a station's own recording holds. The caller destroys it. */
BEAMTRAIN_API beamtrain_testbed *beamtrain_capture_testbed(const beamtrain_capture *capture,
                                                           beamtrain_error *error);

/* Up to `capacity` samples, at a full scale of 1. */
BEAMTRAIN_API bool beamtrain_capture_read(beamtrain_capture *capture, beamtrain_complex *samples,
                                          size_t capacity, beamtrain_piece *piece,
                                          beamtrain_error *error);

#endif
