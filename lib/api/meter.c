#include <beamtrain/meter.h>

#include "base/vector.h"
#include "station/receiver.h"

struct beamtrain_meter {
    bt_air air;
    bt_receiver *receiver;
    bt_frame frame; /* the last */
    beamtrain_slot_sink *sink;
    void *context;
};

static void take_event(void *context, const bt_event *event)
{
    beamtrain_meter *meter = context;
    const bt_frame *frame = &meter->frame;
    if (event->kind == BT_EVENT_FRAME)
        meter->frame = event->reception->frame;
    const bool is_uplink = frame->kind == BT_FRAME_SOUNDING;
    if (event->kind != BT_EVENT_SLOTS || !(is_uplink || frame->kind == BT_FRAME_HEADER))
        return;
    const bt_slots *slots = event->slots;
    for (unsigned slot = 0; slot < slots->count; slot++) {
        const double power = bt_power(slots->gains[slot]);
        meter->sink(meter->context,
                    &(beamtrain_slot){frame->training, frame->round.index, frame->attempt, slot,
                                      is_uplink ? (int)frame->user : -1,
                                      slot * frame->bs_beams / slots->count, slots->starts[slot],
                                      bt_to_db(power), bt_to_db(power / slots->noise_power),
                                      cargf(slots->gains[slot]) * 180 / M_PI});
    }
}

beamtrain_meter *beamtrain_meter_create(const beamtrain_testbed *testbed, beamtrain_slot_sink *sink,
                                        void *context, beamtrain_error *error)
{
    BT_SCOPED beamtrain_meter *meter = bt_allocate(1, sizeof *meter, error);
    if (!meter)
        return NULL;
    *meter = (beamtrain_meter){testbed->air, .sink = sink, .context = context};
    meter->receiver =
        bt_adopt(meter, bt_receiver_create_for(&meter->air, take_event, meter, 1, error));
    return bt_keep(&meter);
}

void beamtrain_meter_destroy(beamtrain_meter *meter)
{
    bt_free(meter);
}

void beamtrain_meter_process(beamtrain_meter *meter, int64_t tick, const beamtrain_complex *samples,
                             size_t n)
{
    bt_receiver_process(meter->receiver, tick, samples, n);
}
