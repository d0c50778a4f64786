/* A radio's transmit chain: queues packets, and puts them on the air at their times. */
#ifndef BT_TRANSMITTER_H
#define BT_TRANSMITTER_H

#include "air/air.h"
#include "base/random.h"

enum { BT_TX_LATE = 1, BT_TX_UNDERFLOW = 2 };

typedef struct bt_tx_packet bt_tx_packet;

typedef struct {
    /* What went out lately: `length` samples that end just before `now`. */
    bt_complex *aired;
    bool *active; /* for each: was a burst under way? */
    size_t length;
    bt_tick now;
    bt_tick silent_since;
    unsigned events; /* BT_TX_..., until the caller clears them */

    bt_tick host_delay;
    bt_random random;
    bt_complex burst_phase;
    bool in_burst;
    bt_tx_packet *first;
    bt_tx_packet *last;
    size_t queued_samples;
} bt_transmitter;

bool bt_transmitter_init(bt_transmitter *transmitter, size_t length, bt_tick now, bt_random random,
                         bt_error *error);
void bt_transmitter_free(bt_transmitter *transmitter);

/* Drops the packets not yet sent. */
void bt_transmitter_flush(bt_transmitter *transmitter);

/* With BT_AT_ONCE the samples follow those before them. False if the queue is full. */
bool bt_transmitter_submit(bt_transmitter *transmitter, bt_tick tick, const bt_complex *samples,
                           size_t n, bool ends_burst);

/* Airs the samples before `tick`, which is at most `length` ahead. */
void bt_transmitter_run(bt_transmitter *transmitter, bt_tick tick);

/* A converter's full scale is 1 in each part. NaN comes out as full scale too. */
void bt_clip(bt_complex *samples, size_t n);

#endif
