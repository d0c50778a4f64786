/* Air frames. The input is tried as a frame's bytes, and as the symbols of a packet, which is also
 * what a side-channel message is. */
#include "harness.h"

#include "protocol/timeline.h"

#include <stdlib.h>
#include <string.h>

void make_seeds(void)
{
    for (unsigned i = 0; i < 2 * BT_FRAME_UNKNOWN; i++) {
        const bt_frame frame = {.kind = i / 2,
                                .protocol = i % 2,
                                .training = 7,
                                .attempt = 1,
                                .called = 5,
                                .round = {.users = 7,
                                          .slots = 8,
                                          .slot_length = 1.5,
                                          .feedback_bits = 3,
                                          .notice_bytes = 2},
                                .bs_beams = 2};
        bt_payload payload;
        uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
        bt_frame_encode(&frame, &payload);
        add_seed(payload.bytes, payload.size);
        add_seed(symbols, bt_symbols_encode(&payload, 8, symbols));
    }
}

/* What was read can be sent again, and the times that it announces run forwards. */
static bool try_frame(const bt_payload *payload)
{
    bt_frame frame;
    bt_frame again;
    bt_payload sent[2];
    if (!bt_frame_decode(payload, &frame))
        return false;
    bt_frame_encode(&frame, &sent[0]);
    expect(bt_frame_decode(&sent[0], &again));
    bt_frame_encode(&again, &sent[1]);
    expect(sent[0].size == sent[1].size && memcmp(sent[0].bytes, sent[1].bytes, sent[0].size) == 0);

    const bt_air air = {.protocol = frame.protocol > 0,
                        .short_samples = frame.protocol > 0 ? 32 : 0,
                        .slot_samples = 32,
                        .symbol_samples = 512,
                        .guard_samples = 16,
                        .batch_slots = 62,
                        .turnaround_samples = 5000};
    const bt_slot_train train = bt_slots_after(&air, &frame, 0);
    expect(train.slots == 0 || bt_slots_end(&train) > train.start);
    if (bt_frame_is_from_bs(&frame))
        expect(bt_timeline_of(&air, &frame, 0).end >= bt_frame_samples(&air, &frame));
    return true;
}

bool fuzz(fuzz_input input)
{
    bt_payload payload = {BT_MIN(input.size, BT_MAX_PAYLOAD_BYTES)};
    memcpy(payload.bytes, input.bytes, payload.size);
    const bool is_frame = try_frame(&payload);
    return (bt_symbols_decode_whole(input.bytes, input.size, &payload) && try_frame(&payload)) ||
           is_frame;
}
