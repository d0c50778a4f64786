/* The guards, batches and pauses that follow from a testbed's arrays and radios. */
#include "config/resolve.h"

bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds)
{
    return bt_samples_in(seconds, testbed->cell.sample_rate_hz);
}

bt_backend_config bt_testbed_backend_config(const bt_testbed *testbed, unsigned station)
{
    return (bt_backend_config){bt_testbed_equipment(testbed, station), testbed->cell.sample_rate_hz,
                               testbed->cell.turnaround_ms};
}

static bt_array_timing timing_of(const bt_testbed *testbed, unsigned station)
{
    const bt_backend_config config = bt_testbed_backend_config(testbed, station);
    return bt_backend_of(config.equipment)->timing(&config);
}

static bt_tick preparation_samples(const bt_testbed *testbed, unsigned station, size_t beams,
                                   size_t switches)
{
    const bt_backend_config config = bt_testbed_backend_config(testbed, station);
    return bt_testbed_samples(
        testbed, bt_backend_of(config.equipment)->preparation_s(&config, beams, switches));
}

bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, unsigned station, size_t beams)
{
    const size_t switches = timing_of(testbed, station).batch_slots +
                            bt_switches_beside_slots(bt_testbed_array(testbed, station));
    return preparation_samples(testbed, station, beams, switches);
}

bt_air bt_derive_air(const bt_testbed *testbed)
{
    const bt_cell *cell = &testbed->cell;
    const bt_array_timing bs = timing_of(testbed, BT_BS);
    const bt_array_timing ue = timing_of(testbed, BT_UE);
    const bt_tick switching = BT_MAX(bs.switch_samples, ue.switch_samples);
    /* Between its last slot and its reply, a UE goes back to the wide beam, makes ready the two
     * switches around the reply, and makes the first. */
    const bt_tick guard = bt_testbed_samples(testbed, cell->guard_us * 1e-6) + switching;
    const bool turns = bt_array_traits(bt_testbed_array(testbed, BT_UE)).has_modes;
    const bt_tick turning =
        switching + (turns ? preparation_samples(testbed, BT_UE, 0, 2) + guard : 0);
    /* The chips of one slot are compared in phase, so no pause may part them. */
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const unsigned batch = BT_MIN(bs.batch_slots, ue.batch_slots);
    return (bt_air){.cell = cell->id,
                    .slot_samples = cell->slot_samples,
                    .symbol_samples = cell->control_samples,
                    .guard_samples = guard,
                    .margin_samples = cell->margin_samples,
                    .echo_samples = bt_testbed_samples(testbed, cell->delay_spread_ns * 1e-9),
                    .batch_slots = batch - batch % bt_chains_at_once(config.scheme, &config),
                    .turnaround_samples =
                        bt_testbed_samples(testbed, cell->turnaround_ms * 1e-3) + turning,
                    .amplitude = testbed->policy.amplitude,
                    .bs_pace = BT_PACE_AS_FILED,
                    .ue_pace = BT_PACE_AS_FILED};
}
