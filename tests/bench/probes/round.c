/* The samples of a downlink round, as a BS sends them. */
#include "probe.h"

#include "protocol/timeline.h"

/* Returns how many it wrote. */
PROBE probe_downlink_round(const char *keys, size_t slots, bt_complex *samples, size_t capacity,
                           bt_tick *windows)
{
    const bt_air air = air_with(keys);
    const bt_frame header = {.kind = BT_FRAME_HEADER,
                             .fingerprint = air.fingerprint,
                             .called = 1,
                             .round = {.users = 1, .slots = slots, .slot_length = 1},
                             .bs_beams = 1,
                             .pause_symbols = 2};
    const bt_slot_train train = bt_slots_after(&air, &header, 0);
    for (size_t slot = 0; slot < slots; slot++)
        windows[slot] = bt_slot_window(&train, slot);
    bt_burst burst = {.quiet_samples = train.start - bt_frame_samples(&air, &header),
                      .pilot_samples = bt_slots_end(&train) - train.start};
    bt_frame_encode(&header, &burst.frame);

    bt_burst_maker *maker = bt_burst_maker_create(&air, NULL);
    const size_t length = bt_burst_maker_load(maker, &burst) - BT_BURST_PADDING;
    require(length <= capacity, "the round has %zu samples", length);
    bt_burst_maker_write(maker, BT_BURST_PADDING, length, samples);
    bt_free(maker);
    return length;
}
