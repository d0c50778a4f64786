/* The guards, batches and pauses that follow from a testbed's arrays and radios. */
#include "config/resolve.h"

#include <limits.h>

bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds)
{
    return bt_samples_in(seconds, testbed->cell.sample_rate_hz);
}

static bt_backend_config backend_config(const bt_testbed *testbed, unsigned index)
{
    return (bt_backend_config){&testbed->equipment[index], testbed->cell.sample_rate_hz,
                               testbed->cell.turnaround_ms, testbed->cell.protocol > 1,
                               testbed->cell.carrier_hz};
}

bt_backend_config bt_testbed_backend_config(const bt_testbed *testbed, unsigned station)
{
    return backend_config(testbed, bt_equipment_index(&testbed->settings, station));
}

static bool is_of_side(const bt_testbed *testbed, unsigned index, bt_side side)
{
    return (index == BT_BS) == (side == BT_BS) && bt_equipment_is_used(&testbed->settings, index);
}

static bt_array_timing own_timing(const bt_testbed *testbed, unsigned index)
{
    const bt_backend_config config = backend_config(testbed, index);
    return bt_backend_of(config.equipment)->timing(&config);
}

bt_array_timing bt_side_timing(const bt_testbed *testbed, bt_side side)
{
    bt_array_timing slowest = {.batch_slots = UINT_MAX, .room = UINT_MAX};
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++) {
        if (!is_of_side(testbed, i, side))
            continue;
        const bt_array_timing own = own_timing(testbed, i);
        slowest = (bt_array_timing){BT_MAX(slowest.switch_samples, own.switch_samples),
                                    BT_MIN(slowest.batch_slots, own.batch_slots),
                                    slowest.paced || own.paced,
                                    BT_MAX(slowest.load_samples, own.load_samples),
                                    BT_MIN(slowest.room, own.room),
                                    BT_MAX(slowest.switch_period, own.switch_period),
                                    BT_MAX(slowest.joint_samples, own.joint_samples)};
    }
    return slowest;
}

static bt_tick preparation_samples(const bt_testbed *testbed, unsigned index, size_t beams,
                                   size_t switches)
{
    const bt_backend_config config = backend_config(testbed, index);
    return bt_testbed_samples(
        testbed, bt_backend_of(config.equipment)->preparation_s(&config, beams, switches));
}

bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams)
{
    bt_tick longest = 0;
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++) {
        if (!is_of_side(testbed, i, side))
            continue;
        const size_t switches = own_timing(testbed, i).batch_slots +
                                bt_switches_beside_slots(&testbed->equipment[i].array);
        const bt_tick own = preparation_samples(testbed, i, beams, switches);
        longest = BT_MAX(longest, own);
    }
    return longest;
}

unsigned bt_testbed_loaded_beams(const bt_testbed *testbed, bt_side side)
{
    const bt_listing listing = bt_array_listing(bt_testbed_array(testbed, side));
    const unsigned probes = side == BT_BS ? bt_listing_probes(&listing) : testbed->ue_probes;
    const unsigned wide = 2;
    /* A training's other beams must not push them out. */
    const unsigned others = side == BT_BS ? testbed->cell.users : 8;
    const bool fit = probes + wide + others <= bt_side_timing(testbed, side).room;
    return testbed->cell.protocol > 1 && listing.use == BT_LISTED_FOR_PROBES && fit &&
                   bt_array_chains(bt_testbed_array(testbed, BT_BS)) == 1
               ? probes + wide
               : 0;
}

bt_tick bt_testbed_load_samples(const bt_testbed *testbed)
{
    bt_tick longest = 0;
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        /* Version 2 counts on the wide beam being there. */
        const unsigned beams =
            BT_MAX(bt_testbed_loaded_beams(testbed, side), testbed->cell.protocol - 1);
        const bt_tick list = bt_side_timing(testbed, side).load_samples;
        const bt_tick probes = beams ? bt_testbed_upload_samples(testbed, side, beams) : 0;
        longest = BT_MAX(longest, BT_MAX(list, probes));
    }
    return longest;
}

/* Between its last slot and its reply, a UE goes back to the wide beam, makes ready the two
 * switches around the reply, and makes the first. */
static bt_tick turning_samples(const bt_testbed *testbed, bt_tick guard)
{
    bt_tick longest = 0;
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++) {
        const bool turns = is_of_side(testbed, i, BT_UE) &&
                           bt_array_traits(&testbed->equipment[i].array).has_modes;
        const bt_tick own = turns ? preparation_samples(testbed, i, 0, 2) + guard : 0;
        longest = BT_MAX(longest, own);
    }
    return longest;
}

bt_air bt_derive_air(const bt_testbed *testbed)
{
    const bt_cell *cell = &testbed->cell;
    const bt_array_timing bs = bt_side_timing(testbed, BT_BS);
    const bt_array_timing ue = bt_side_timing(testbed, BT_UE);
    const bt_tick switching = BT_MAX(bs.switch_samples, ue.switch_samples);
    const bt_tick guard = bt_testbed_samples(testbed, cell->guard_us * 1e-6) + switching;
    const bt_tick turning = switching + turning_samples(testbed, guard);
    /* The chips of one slot are compared in phase, so no pause may part them. */
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    unsigned batch = BT_MIN(bs.batch_slots, ue.batch_slots);
    /* With several chains, any slot may have weights of its own. */
    batch = config.chains > 1 ? BT_MIN(batch, bs.room) : batch;
    const bool is_first = cell->protocol == 1;
    return (bt_air){
        .protocol = cell->protocol - 1,
        .cell = cell->id,
        .short_samples = cell->short_samples,
        .coherence_samples =
            is_first ? 0 : BT_MIN(bt_testbed_samples(testbed, 1e-6 * cell->coherence_us), INT_MAX),
        .flight_samples = is_first ? 0 : bt_testbed_samples(testbed, cell->guard_us * 1e-6) / 4,
        .switch_period = BT_MAX(bs.switch_period, ue.switch_period),
        .slot_samples = cell->slot_samples,
        .symbol_samples = cell->control_samples,
        .guard_samples = guard,
        .margin_samples = cell->margin_samples,
        .echo_samples = bt_testbed_samples(testbed, cell->delay_spread_ns * 1e-9),
        .batch_slots = batch - batch % bt_chains_at_once(config.scheme, &config),
        .turnaround_samples = bt_testbed_samples(testbed, cell->turnaround_ms * 1e-3) + turning,
        .amplitude = testbed->policy.amplitude,
        .bs_pace = BT_PACE_AS_FILED,
        .ue_pace = BT_PACE_AS_FILED};
}
