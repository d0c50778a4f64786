#include "station/receiver.h"

enum { CHUNK_SAMPLES = 4096 };

struct bt_receiver {
    bt_sync *sync;
    bt_measurer *measurer;
    size_t chains;
    bt_complex synced[CHUNK_SAMPLES];
};

static void deliver(void *station, const bt_event *event)
{
    bt_station_take_event(station, event);
}

bt_receiver *bt_receiver_create(const bt_air *air, bt_station *station, size_t chains,
                                bt_error *error)
{
    return bt_receiver_create_for(air, deliver, station, chains, error);
}

bt_receiver *bt_receiver_create_for(const bt_air *air, bt_event_sink sink, void *context,
                                    size_t chains, bt_error *error)
{
    BT_SCOPED bt_receiver *receiver = bt_allocate(1, sizeof *receiver, error);
    if (!receiver)
        return NULL;
    *receiver = (bt_receiver){
        bt_adopt(receiver, bt_sync_create(air, error)),
        bt_adopt(receiver, bt_measurer_create(air, chains, sink, context, error)), chains};
    return bt_keep(&receiver);
}

void bt_receiver_process(bt_receiver *receiver, bt_tick tick, const bt_complex *samples, size_t n)
{
    if (bt_measurer_set_time(receiver->measurer, tick))
        bt_sync_restart(receiver->sync, tick);
    for (size_t done = 0, taken = 0; done < n; done += taken) {
        const bt_complex *chains[BT_MAX_CHAINS] = {receiver->synced};
        for (size_t chain = 1; chain < receiver->chains; chain++)
            chains[chain] = samples + chain * n + done;
        bt_mark mark;
        taken = bt_sync_process(receiver->sync, samples + done, receiver->synced,
                                BT_MIN(n - done, CHUNK_SAMPLES), &mark);
        bt_measurer_process(receiver->measurer, chains, taken);
        bt_measurer_mark(receiver->measurer, &mark);
    }
}
