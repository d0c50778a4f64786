#include <beamtrain/testbed.h>

#include "code/code.h"
#include "config/testbed.h"

beamtrain_testbed *beamtrain_testbed_load(const char *path, beamtrain_error *error)
{
    BT_SCOPED bt_testbed *testbed = bt_allocate(1, sizeof *testbed, error);
    return testbed && bt_code_load_from_environment(error) && bt_testbed_load(testbed, path, error)
               ? bt_keep(&testbed)
               : NULL;
}

void beamtrain_testbed_destroy(beamtrain_testbed *testbed)
{
    bt_free(testbed);
}

double beamtrain_testbed_sample_rate_hz(const beamtrain_testbed *testbed)
{
    return testbed->cell.sample_rate_hz;
}

unsigned beamtrain_testbed_users(const beamtrain_testbed *testbed)
{
    return testbed->cell.users;
}
