#include "protocol/protocol.h"

#include "phy/waveform.h"

/* The stations work out the batches from their testbed files. */
static bt_pacing pacing_1(const bt_air *air, const bt_frame *frame)
{
    const unsigned pause =
        (unsigned)BT_MIN((uint64_t)frame->pause_symbols * air->symbol_samples, UINT32_MAX);
    return (bt_pacing){pause, pause, air->batch_slots};
}

static bt_tick flight_1(const bt_air *air)
{
    return air->guard_samples / 4;
}

/* With no number of its own, a batch is as long as there can be. */
static bt_pacing pacing_2(const bt_air *air, const bt_frame *frame)
{
    (void)air;
    bt_pacing pacing = frame->pacing;
    pacing.batch_slots = pacing.batch_slots ? pacing.batch_slots : BT_MAX_ROUND_SLOTS;
    return pacing;
}

static bt_tick flight_2(const bt_air *air)
{
    return air->flight_samples;
}

const bt_protocol *bt_protocol_at(size_t index)
{
    static const bt_protocol protocols[] = {
        {1, bt_beacon_waveform, bt_beacon_search_create, pacing_1, flight_1},
        {2, bt_beacon_waveform, bt_beacon_search_create, pacing_2, flight_2},
    };
    return index < BT_COUNT(protocols) ? &protocols[index] : NULL;
}
