/* What every part of libbeamtrain shares: complex numbers, errors and the version.
 *
 * A function that can fail returns false or NULL and fills its last argument, which may be NULL.
 * The library never prints, exits or aborts.
 *
 * Later releases may add fields to a config, so start from its defaults or from zeros and set
 * fields by name. Objects may be created in any thread: loading the library makes FFTW's planner
 * safe, also for your own plans. */
#ifndef BEAMTRAIN_COMMON_H
#define BEAMTRAIN_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The two types have one layout. They cross the interface by pointer only. */
#ifdef __cplusplus
#include <complex>
typedef std::complex<float> beamtrain_complex;
#define BEAMTRAIN_API extern "C" __attribute__((visibility("default")))
#else
typedef float _Complex beamtrain_complex;
#define BEAMTRAIN_API __attribute__((visibility("default")))
#endif

#define BEAMTRAIN_MAX_ANTENNAS 1024
#define BEAMTRAIN_MAX_USERS 64

typedef enum {
    BEAMTRAIN_OK = 0,
    BEAMTRAIN_FAILED = 1,    /* the system let us down: memory, a disk, a socket */
    BEAMTRAIN_BAD_INPUT = 2, /* a setting or a file is wrong */
} beamtrain_status;

typedef struct {
    beamtrain_status status;
    char message[512]; /* one line that names the place and the cause */
} beamtrain_error;

/* "major.minor.patch" */
BEAMTRAIN_API const char *beamtrain_version(void);

#endif
