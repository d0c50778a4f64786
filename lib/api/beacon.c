/* Other signals can look like a beacon, so one counts only if a frame's tones follow it. */
#include <beamtrain/beacon.h>

#include "station/receiver.h"

struct beamtrain_beacon_search {
    bt_air air;
    double sample_rate_hz;
    beamtrain_beacon_sink *sink;
    void *context;
    bt_receiver *receiver;
};

static void take_event(void *context, const bt_event *event)
{
    const beamtrain_beacon_search *search = context;
    if (event->kind == BT_EVENT_FRAME || event->kind == BT_EVENT_FOREIGN ||
        event->kind == BT_EVENT_GARBLED)
        search->sink(search->context,
                     &(beamtrain_beacon){event->reception->start,
                                         event->reception->carrier_offset * search->sample_rate_hz,
                                         event->kind != BT_EVENT_GARBLED,
                                         event->kind == BT_EVENT_FRAME});
}

beamtrain_beacon_search *beamtrain_beacon_search_create(const beamtrain_testbed *testbed,
                                                        beamtrain_beacon_sink *sink, void *context,
                                                        beamtrain_error *error)
{
    BT_SCOPED beamtrain_beacon_search *search = bt_allocate(1, sizeof *search, error);
    if (!search)
        return NULL;
    *search = (beamtrain_beacon_search){testbed->air, testbed->cell.sample_rate_hz, sink, context};
    search->receiver =
        bt_adopt(search, bt_receiver_create_for(&search->air, take_event, search, 1, error));
    return bt_keep(&search);
}

void beamtrain_beacon_search_destroy(beamtrain_beacon_search *search)
{
    bt_free(search);
}

void beamtrain_beacon_search_process(beamtrain_beacon_search *search, int64_t tick,
                                     const beamtrain_complex *samples, size_t n)
{
    bt_receiver_process(search->receiver, tick, samples, n);
}
