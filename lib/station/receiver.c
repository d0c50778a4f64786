#include "station/receiver.h"

#include "air/chain_meter.h"

#include <stdlib.h>

enum { CHUNK_SAMPLES = 4096 };

struct bt_receiver {
    bt_sync *sync;
    bt_meter *meter;
    bt_chain_meter *other_chains;
    size_t chains;
    bt_station *station;
    bt_air air;
    bt_complex synced[CHUNK_SAMPLES];
};

bt_receiver *bt_receiver_create(const bt_air *air, bt_station *station, bt_error *error)
{
    return bt_receiver_create_for_chains(air, station, 1, error);
}

bt_receiver *bt_receiver_create_for_chains(const bt_air *air, bt_station *station, size_t chains,
                                           bt_error *error)
{
    bt_receiver *receiver = bt_allocate(1, sizeof *receiver, error);
    if (!receiver)
        return NULL;
    receiver->station = station;
    receiver->air = *air;
    receiver->sync = bt_sync_create(air, error);
    receiver->meter = bt_meter_create(air, error);
    receiver->chains = chains;
    receiver->other_chains = bt_chain_meter_create(air, chains, error);
    if (!receiver->sync || !receiver->meter || !receiver->other_chains) {
        bt_receiver_destroy(receiver);
        return NULL;
    }
    return receiver;
}

void bt_receiver_destroy(bt_receiver *receiver)
{
    if (!receiver)
        return;
    bt_sync_destroy(receiver->sync);
    bt_meter_destroy(receiver->meter);
    bt_chain_meter_destroy(receiver->other_chains);
    free(receiver);
}

void bt_receiver_process(bt_receiver *receiver, bt_tick tick, const bt_complex *samples, size_t n)
{
    if (tick != bt_meter_now(receiver->meter)) {
        bt_station_take_gap(receiver->station, bt_meter_now(receiver->meter), tick);
        bt_sync_restart(receiver->sync, tick);
        bt_meter_restart(receiver->meter, tick);
        bt_chain_meter_restart(receiver->other_chains, tick);
    }
    const bt_complex *chains[BT_MAX_CHAINS] = {samples};
    for (size_t chain = 1; chain < receiver->chains; chain++)
        chains[chain] = samples + chain * n;
    for (const bt_tick end = tick + (bt_tick)n; tick < end;) {
        const bt_tick next_step = bt_next_time_step(&receiver->air, tick);
        const size_t wanted = BT_MIN(BT_MIN(end, next_step) - tick, CHUNK_SAMPLES);
        bt_mark mark;
        const size_t taken =
            bt_sync_process(receiver->sync, samples, receiver->synced, wanted, &mark);
        tick += (bt_tick)taken;
        const bt_slots *slots = bt_meter_process(receiver->meter, receiver->synced, taken);
        slots = bt_chain_meter_process(receiver->other_chains, chains, samples - chains[0], taken,
                                       slots);
        samples += taken;
        if (slots)
            bt_station_take_slots(receiver->station, slots);
        if (tick == next_step)
            bt_station_take_time(receiver->station, tick);
        if (mark.kind == BT_MARK_GARBLED || mark.kind == BT_MARK_FOREIGN)
            bt_station_take_stray(receiver->station, mark.reception, mark.kind == BT_MARK_FOREIGN);
        bt_meter_mark(receiver->meter, &mark);
        bt_chain_meter_mark(receiver->other_chains, &mark,
                            mark.kind == BT_MARK_FRAME ? mark.reception->carrier_offset : 0);
        if (mark.kind == BT_MARK_FRAME)
            bt_station_take_frame(receiver->station, mark.reception);
    }
}
