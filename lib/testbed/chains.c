/* What a testbed needs in order to have several RF chains, or data. */
#include "testbed/testbed.h"

#include "air/frame.h"

#include <string.h>

static bool is_split(const bt_testbed *testbed)
{
    return strcmp(bt_scheme_name(testbed->scheme), "split") == 0;
}

/* Otherwise a hybrid codeword is made by one chain, with gain control. */
bool bt_testbed_is_hybrid(const bt_testbed *testbed)
{
    const bt_end *bs = &testbed->ends[BT_BS];
    return bs->design == BT_DESIGN_HYBRID && bs->array.chains > 1 &&
           bs->array.architecture == BT_FULLY_CONNECTED && !is_split(testbed);
}

bool bt_testbed_check_chains(const bt_testbed *testbed, bt_error *error)
{
    const bt_array_config *array = &testbed->ends[BT_BS].array;
    const bt_tick period_samples = bt_testbed_period_samples(testbed);
    if (testbed->data.periods > 0 && period_samples > BT_MAX_PERIOD_SAMPLES)
        return bt_refuse(error, "data.period_ms is %lld samples, and can be at most %d",
                         (long long)period_samples, BT_MAX_PERIOD_SAMPLES);
    if (bt_array_chains(array) == 1)
        return !is_split(testbed) ||
               bt_refuse(error, "the split scheme needs several RF chains, and chains.count is 1");
    if (array->driver != 0)
        return bt_refuse(error,
                         "chains.count is %u, and of the drivers only link loads several chains",
                         array->chains);
    if (array->chains * array->antennas > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "%u chains of %u antennas are more than %d phase shifters",
                         array->chains, array->antennas, BEAMTRAIN_MAX_ANTENNAS);
    return bt_testbed_air(testbed).batch_slots > 0 ||
           bt_refuse(error,
                     "the split scheme needs a slot for each of %u chains without a pause, and "
                     "the radios or arrays hold fewer switches",
                     array->chains);
}
