#include "protocol/protocol.h"

extern const bt_protocol bt_protocol_1;

const bt_protocol *bt_protocol_at(size_t index)
{
    static const bt_protocol *const protocols[] = {&bt_protocol_1};
    return index < BT_COUNT(protocols) ? protocols[index] : NULL;
}

void bt_frame_encode(const bt_frame *frame, bt_payload *payload)
{
    bt_protocol_at(frame->protocol)->encode(frame, payload);
    payload->size = BT_MAX(payload->size, frame->received_bytes);
}

bool bt_frame_decode(const bt_payload *payload, bt_frame *frame)
{
    unsigned index = 0;
    while (bt_protocol_at(index) && !bt_protocol_at(index)->decode(payload, frame))
        index++;
    frame->protocol = bt_protocol_at(index) ? index : 0;
    frame->received_bytes = payload->size;
    return bt_protocol_at(index);
}
