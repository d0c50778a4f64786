/* The guards, batches and pauses that follow from a testbed's arrays and radios. */
#include "testbed/testbed.h"

#include "array/spi.h"

#include <math.h>
#include <string.h>

enum {
    FEWEST_BATCH_SLOTS = 2, /* a user's uplink slots cannot pause */
    PACED_BATCH_SLOTS = 4,  /* and with no more than this, a pause follows each user's */
};

bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds)
{
    return (bt_tick)ceil(seconds * testbed->sample_rate_hz - 1e-6);
}

bt_tick bt_testbed_period_samples(const bt_testbed *testbed)
{
    return bt_testbed_samples(testbed, testbed->data.period_ms * 1e-3);
}

static double least_write_us(const bt_end *end)
{
    const bool is_real = bt_radio_profile_at(end->radio)->family != BT_RADIO_VIRTUAL;
    return is_real ? bt_driver_at(end->array.driver)->least_write_us : 0;
}

static double untimed_seconds(const bt_end *end, size_t steps)
{
    const double host_s = steps * end->array.write_repeats * end->write_us * 1e-6;
    return fmax(host_s,
                steps * fmax(least_write_us(end) * 1e-6, bt_spi_engine_frame_s(&end->array)));
}

/* An array that polls its pins would miss writes that reach the radio in a bunch. An RFNoC radio
 * can be told to wait after each. A B2xx takes no more until the first of a queueful has been
 * acknowledged, so a value that fills the queue lasts for a round trip. */
static void keep_writes_apart(const bt_end *end, bt_controller_config *config)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    if (least_write_us(end) > 0 && radio->family == BT_RADIO_USB)
        config->array.write_repeats = BT_MAX(end->array.write_repeats, radio->queue_depth);
    else if (least_write_us(end) > 0)
        config->write_hold_s = untimed_seconds(end, 1);
}

/* A batch ends with a switch back to the wide beam, and may begin with one to transmit. */
static unsigned switches_beside_slots(const bt_end *end)
{
    return 1 + bt_array_traits(&end->array).has_direction;
}

bt_controller_config bt_testbed_controller_config(const bt_testbed *testbed, bt_side side)
{
    const bt_end *end = &testbed->ends[side];
    bt_controller_config config = {
        .array = end->array,
        .queue_depth = end->queue_depth,
        .gpio_delay = llround(end->gpio_delay_us * 1e-6 * testbed->sample_rate_hz),
        .latency = bt_testbed_samples(testbed, end->latency_us * 1e-6),
        .edge_time = bt_testbed_samples(testbed, end->edge_us * 1e-6),
        .frame_time = bt_testbed_samples(testbed, bt_spi_engine_frame_s(&end->array)),
        .filling_write_waits = bt_radio_profile_at(end->radio)->family == BT_RADIO_USB};
    keep_writes_apart(end, &config);
    if (bt_controller_max_switches(&config) >= FEWEST_BATCH_SLOTS + switches_beside_slots(end))
        return config;
    /* Half a turnaround for the host to wake, and half as long again as its writes should take. */
    const double writing_s = untimed_seconds(end, bt_array_traits(&end->array).switch_writes);
    config.paced_switch_time =
        bt_testbed_samples(testbed, 0.5e-3 * testbed->turnaround_ms + 1.5 * writing_s);
    return config;
}

static unsigned batch_slots(const bt_testbed *testbed, bt_side side)
{
    const bt_end *end = &testbed->ends[side];
    const bt_controller_config config = bt_testbed_controller_config(testbed, side);
    const unsigned queued = config.paced_switch_time
                                ? PACED_BATCH_SLOTS
                                : bt_controller_max_switches(&config) - switches_beside_slots(end);
    /* An upload must leave the beam in use alone, and may include the wide one. */
    const unsigned room =
        bt_array_only_selects(&end->array) ? BT_MAX_STORED_BEAMS : end->array.stored_beams;
    return BT_MIN(queued, room - 2);
}

static bt_tick preparation_samples(const bt_testbed *testbed, bt_side side, size_t beams,
                                   size_t switches)
{
    const bt_end *end = &testbed->ends[side];
    const size_t steps = bt_array_preparation_steps(&end->array, beams, switches);
    return bt_testbed_samples(testbed, untimed_seconds(end, steps));
}

bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams)
{
    const size_t switches =
        batch_slots(testbed, side) + switches_beside_slots(&testbed->ends[side]);
    return preparation_samples(testbed, side, beams, switches);
}

static bt_tick switch_samples(const bt_testbed *testbed, bt_side side)
{
    const bt_controller_config config = bt_testbed_controller_config(testbed, side);
    return bt_controller_switch_time(&config);
}

bt_air bt_testbed_air(const bt_testbed *testbed)
{
    const bt_tick switching =
        BT_MAX(switch_samples(testbed, BT_BS), switch_samples(testbed, BT_UE));
    /* Between its last slot and its reply, a UE goes back to the wide beam, makes ready the two
     * switches around the reply, and makes the first. */
    const bt_tick guard = bt_testbed_samples(testbed, testbed->guard_us * 1e-6) + switching;
    const bool turns = bt_array_traits(&testbed->ends[BT_UE].array).has_direction;
    const bt_tick turning =
        switching + (turns ? preparation_samples(testbed, BT_UE, 0, 2) + guard : 0);
    /* The chips of one slot are compared in phase, so no pause may part them. */
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const unsigned chips = bt_chains_at_once(bt_scheme_at(testbed->scheme), &config);
    const unsigned batch = BT_MIN(batch_slots(testbed, BT_BS), batch_slots(testbed, BT_UE));
    bt_air air = {.cell = testbed->cell,
                  .fingerprint = testbed->fingerprint,
                  .slot_samples = testbed->slot_samples,
                  .symbol_samples = testbed->control_samples,
                  .guard_samples = guard,
                  .margin_samples = testbed->margin_samples,
                  .echo_samples = bt_testbed_samples(testbed, testbed->delay_spread_ns * 1e-9),
                  .batch_slots = batch - batch % chips,
                  .turnaround_samples =
                      bt_testbed_samples(testbed, testbed->turnaround_ms * 1e-3) + turning,
                  .amplitude = testbed->amplitude,
                  .bs_pace = BT_PACE_AS_FILED,
                  .ue_pace = BT_PACE_AS_FILED};
    memcpy(air.timings, testbed->timings, sizeof air.timings);
    return air;
}
