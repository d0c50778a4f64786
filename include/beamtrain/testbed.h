/* A checked testbed file. The meter, the beacon search and a station all go by one. */
#ifndef BEAMTRAIN_TESTBED_H
#define BEAMTRAIN_TESTBED_H

#include <beamtrain/common.h>

/* It never changes, so threads may share one. What is made from it takes a copy. */
typedef struct beamtrain_testbed beamtrain_testbed;

/* With NULL, the defaults. */
BEAMTRAIN_API beamtrain_testbed *beamtrain_testbed_load(const char *path, beamtrain_error *error);
BEAMTRAIN_API void beamtrain_testbed_destroy(beamtrain_testbed *testbed);

BEAMTRAIN_API double beamtrain_testbed_sample_rate_hz(const beamtrain_testbed *testbed);
BEAMTRAIN_API unsigned beamtrain_testbed_users(const beamtrain_testbed *testbed);

#endif
