/* The slot meter and its peer. Each measures the same windows again and again. */
#include "probe.h"

#include <volk/volk.h>

PROBE probe_slot_meter(const char *keys, const bt_complex *samples, const bt_tick *starts,
                       size_t slots, size_t window, size_t repeats, bt_complex *gains)
{
    const bt_air air = air_with(keys);
    bt_meter *meter = bt_meter_create(&air, NULL);
    const bt_mark frame = {.kind = BT_MARK_FRAME, .slots = slots};
    const bt_mark slot = {
        .kind = BT_MARK_SLOT, .samples = window, .slots = slots, .period = starts[1] - starts[0]};
    const bt_slots *measured = NULL;
    /* Once it knows the noise, it also sums each slot's energy. */
    bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_QUIET, .samples = window});
    bt_meter_process(meter, samples + starts[0] - window, window);
    double seconds = -cpu_seconds();
    for (size_t repeat = 0; repeat < repeats; repeat++) {
        bt_meter_mark(meter, &frame);
        bt_meter_mark(meter, &slot);
        measured = bt_meter_process(meter, samples + starts[0], bt_mark_span(&slot));
    }
    seconds += cpu_seconds();
    require(measured, "the meter gave no slots");
    memcpy(gains, measured->gains, slots * sizeof *gains);
    bt_free(meter);
    return seconds;
}

PROBE probe_bare_dots(const bt_complex *pilot, const bt_complex *samples, const bt_tick *starts,
                      size_t slots, size_t window, size_t repeats, bt_complex *gains)
{
    double seconds = -cpu_seconds();
    for (size_t repeat = 0; repeat < repeats; repeat++)
        for (size_t i = 0; i < slots; i++)
            volk_32fc_x2_conjugate_dot_prod_32fc_u(gains + i, samples + starts[i], pilot, window);
    seconds += cpu_seconds();
    bt_scale(gains, 1.0 / window, slots);
    return seconds;
}
