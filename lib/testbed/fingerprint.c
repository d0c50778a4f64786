/* The fingerprint of all that stations must agree on, and those that other radios would give. */
#include "testbed/testbed.h"

#include "base/crc.h"
#include "base/names.h"

#include <stdio.h>
#include <string.h>

/* Stations may differ in their arrays, but not in the timing that follows from them. The link's
 * follows from shared keys alone. */
static void hash_timing(bt_testbed *testbed)
{
    if (testbed->ends[BT_BS].array.driver == 0 && testbed->ends[BT_UE].array.driver == 0)
        return;
    const bt_air air = bt_testbed_air(testbed);
    char text[64];
    snprintf(text, sizeof text, "%u %u %lld", air.guard_samples, air.batch_slots,
             (long long)air.turnaround_samples);
    testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, text, strlen(text));
}

/* The codewords follow from how many live elements each column has, and not from their order. A row
 * with none dead is told by `antennas` alone. */
static void hash_columns(bt_testbed *testbed, bt_side side)
{
    const bt_array_config *array = &testbed->ends[side].array;
    const unsigned beams = bt_array_beams(array);
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(&array->geometry, array->antennas, elements_at);
    for (unsigned column = 0; column < beams; column++) {
        const uint8_t bytes[] = {side, column >> 8, column, elements_at[column] >> 8,
                                 elements_at[column]};
        if (elements_at[column] != (column < array->antennas))
            testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, bytes, sizeof bytes);
    }
}

void bt_testbed_set_fingerprint(bt_testbed *testbed)
{
    testbed->fingerprint = bt_testbed_hash_shared_keys(testbed);
    hash_timing(testbed);
    hash_columns(testbed, BT_BS);
    hash_columns(testbed, BT_UE);
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const uint32_t hash = testbed->codebook_hashes[side];
        const uint8_t bytes[] = {hash >> 24, hash >> 16, hash >> 8, hash};
        testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, bytes, sizeof bytes);
    }
}

bt_pace bt_end_pace(const bt_end *end)
{
    return bt_radio_profile_at(end->radio)->family == BT_RADIO_USB ? BT_PACE_USB
           : end->array.spi_engine                                 ? BT_PACE_ENGINE
                                                                   : BT_PACE_QUEUE;
}

static void set_pace(bt_end *end, bt_pace pace)
{
    static const char *const radios[] = {
        [BT_PACE_USB] = "b2xx", [BT_PACE_QUEUE] = "x3x0", [BT_PACE_ENGINE] = "x410"};
    if (pace == BT_PACE_AS_FILED)
        return;
    bt_name_find(bt_radio_profile_name, radios[pace], &end->radio, NULL);
    end->array.spi_engine = pace == BT_PACE_ENGINE && bt_array_suits_engine(&end->array);
    end->given = (end->given & ~BT_GIVEN_QUEUE_DEPTH) | BT_GIVEN_SPI_ENGINE;
}

void bt_testbed_set_paces(bt_testbed *testbed, bt_pace bs, bt_pace ue)
{
    if (bs == BT_PACE_AS_FILED && ue == BT_PACE_AS_FILED)
        return;
    bt_testbed_unfit_scheme(testbed);
    set_pace(&testbed->ends[BT_BS], bs);
    set_pace(&testbed->ends[BT_UE], ue);
    bt_testbed_follow_defaults(testbed);
    bt_testbed_fit_scheme(testbed);
    bt_testbed_set_fingerprint(testbed);
}

void bt_testbed_list_timings(bt_testbed *testbed)
{
    for (bt_pace bs = 0; bs < BT_PACES; bs++) {
        for (bt_pace ue = 0; ue < BT_PACES; ue++) {
            bt_testbed other = *testbed;
            bt_testbed_set_paces(&other, bs, ue);
            const bt_air air = bt_testbed_air(&other);
            testbed->timings[bs][ue] = (bt_air_timing){air.fingerprint, air.guard_samples,
                                                       air.batch_slots, air.turnaround_samples};
        }
    }
}
