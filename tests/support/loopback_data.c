#include "support/loopback_data.h"

#include "protocol/data_window.h"
#include "support/check.h"

static bt_complex *fill_period(bt_station *bs, const bt_air *air, const bt_burst *burst,
                               size_t length)
{
    bt_complex *streams = bt_allocate(burst->n_users * length, sizeof *streams, NULL);
    const unsigned packets = burst->quiet_samples / BT_TEST_PACKET_SAMPLES;
    for (size_t stream = 0; stream < burst->n_users; stream++) {
        bt_complex *first = streams + stream * length + BT_BURST_PADDING;
        for (size_t packet = 0; packet < packets; packet++)
            bt_test_packet(air, burst->users[stream], first + packet * BT_TEST_PACKET_SAMPLES);
        bt_station_take_tally(bs, burst->users[stream], &(bt_tally){.packets_sent = packets});
    }
    return streams;
}

bt_complex *loopback_drive_chains(bt_station *bs, const bt_air *air, const bt_burst *burst,
                                  bt_complex *samples, size_t length)
{
    if (burst->n_users > 0) {
        bt_free(samples);
        samples = fill_period(bs, air, burst, length);
    }
    if (burst->n_mixes == 0)
        return samples;
    const size_t n_streams = BT_MAX(burst->n_users, 1);
    bt_mixer *mixer = bt_mixer_create(n_streams, burst->chains, 1, NULL);
    bt_complex *driven = bt_allocate(burst->chains * length, sizeof *driven, NULL);
    for (const bt_burst_mix *each = burst->mixes; each < burst->mixes + burst->n_mixes; each++) {
        const size_t from = BT_BURST_PADDING + each->offset;
        const bool last = each + 1 == burst->mixes + burst->n_mixes;
        const bt_complex *streams[BT_MAX_CHAINS];
        bt_complex *chains[BT_MAX_CHAINS];
        for (size_t i = 0; i < burst->chains; i++) {
            streams[i] = samples + i % n_streams * length + from;
            chains[i] = driven + i * length + from;
        }
        const size_t count = last ? length - from : each[1].offset - each->offset;
        assert_true(bt_mixer_set(mixer, &each->mix, NULL));
        assert_int_equal(bt_mixer_process(mixer, streams, chains, count), 0);
    }
    for (size_t i = 0; i < burst->chains * length; i++)
        assert_between(bt_power(driven[i]), 0, 1);
    bt_free(mixer);
    bt_free(samples);
    return driven;
}

enum { CHUNK_SAMPLES = 1024 };

struct loopback_listener {
    bt_sync *sync;
    bt_data_window window;
    bt_packet_counter *counter;
};

loopback_listener *loopback_listener_create(const bt_air *air, unsigned user)
{
    loopback_listener *listener = bt_allocate(1, sizeof *listener, NULL);
    *listener = (loopback_listener){
        bt_sync_create(air, NULL), {*air, user}, bt_packet_counter_create(user, NULL)};
    return listener;
}

void loopback_listener_destroy(loopback_listener *listener)
{
    if (!listener)
        return;
    bt_free(listener->sync);
    bt_free(listener->counter);
    bt_free(listener);
}

static void count_packets(loopback_listener *listener, bt_tick tick, const bt_complex *samples,
                          size_t n, bt_tally *tally)
{
    const bt_data_span *span = &listener->window.span;
    for (size_t done = 0; done < n;) {
        bt_complex data[CHUNK_SAMPLES];
        const bt_window_cut cut = bt_data_window_process(&listener->window, tick + (bt_tick)done,
                                                         samples + done, data, n - done);
        if (cut.opened)
            bt_packet_counter_begin(listener->counter, BT_WINDOW_LEAD, span->end - span->start);
        bt_packet_counter_process(listener->counter, data, cut.written, tally);
        done += cut.taken;
    }
}

void loopback_listen(loopback_listener *listener, bt_station *ue, bt_tick tick,
                     const bt_complex *samples, size_t n)
{
    if (tick != listener->window.now)
        bt_sync_restart(listener->sync, tick);
    bt_tally tally = {0};
    for (size_t done = 0, taken = 0; done < n; done += taken) {
        bt_complex synced[CHUNK_SAMPLES];
        bt_mark mark;
        taken = bt_sync_process(listener->sync, samples + done, synced,
                                BT_MIN(n - done, CHUNK_SAMPLES), &mark);
        count_packets(listener, tick + (bt_tick)done, synced, taken, &tally);
        if (mark.kind == BT_MARK_FRAME)
            bt_data_window_take_frame(&listener->window, mark.reception);
    }
    if (tally.error_energy > 0)
        bt_station_take_tally(ue, listener->window.user, &tally);
}
