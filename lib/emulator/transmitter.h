/* A radio's transmit chains: queues packets, and puts them on the air at their times. */
#ifndef BT_TRANSMITTER_H
#define BT_TRANSMITTER_H

#include "base/random.h"
#include "phy/air.h"

/* A word of events has two flags, plus BT_TX_ACK for each burst that was sent to its end. */
enum { BT_TX_LATE = 1, BT_TX_UNDERFLOW = 2, BT_TX_ACK = 4 };

static inline unsigned bt_tx_events_add(unsigned events, unsigned more)
{
    const unsigned most_acks = 1 << 16;
    return (events | more) % BT_TX_ACK +
           BT_MIN(events / BT_TX_ACK + more / BT_TX_ACK, most_acks) * BT_TX_ACK;
}

/* Symbols to leave out of each burst that opens with a frame, counted from its start. */
typedef struct {
    size_t from;
    size_t until;
    size_t pilot_period; /* by which a burst of slots is told from a frame */
    size_t symbol_samples;
    size_t short_samples;
} bt_frame_damage;

typedef struct bt_tx_packet bt_tx_packet;

typedef struct {
    /* What went out lately: `length` samples that end just before `now`. */
    bt_complex *aired; /* [chain][length] */
    size_t chains;
    bool *active; /* for each: was a burst under way? */
    size_t length;
    bt_tick now;
    bt_tick silent_since;
    unsigned events; /* BT_TX_..., until the caller clears them */

    bt_complex image; /* see bt_mirror */
    size_t lost_tail; /* of each burst: it is still in the filters when the radio stops sending */
    bt_tick host_delay;
    double host_lead; /* how far past `now` the host was when it sent the next packet */
    bool starved;     /* no samples reach the radio */
    bt_frame_damage damage;
    bt_frame_damage burst_damage; /* that of the burst under way */
    size_t burst_samples;
    bt_random random;
    bt_complex burst_phase;
    bool in_burst;
    bt_tx_packet *first;
    bt_tx_packet *last;
    size_t queued_samples;
} bt_transmitter;

bool bt_transmitter_init(bt_transmitter *transmitter, void *owner, size_t chains, size_t length,
                         bt_tick now, bt_random random, bt_error *error);

/* Drops the packets not yet sent. */
void bt_transmitter_flush(bt_transmitter *transmitter);

/* The radio's time has been set. Packets keep the times that they were given. */
void bt_transmitter_shift(bt_transmitter *transmitter, bt_tick by);

/* samples[chain][n] are for the first `chains`, and any others send zeros. With BT_AT_ONCE they
 * follow those before them. False if the queue is full. */
bool bt_transmitter_submit(bt_transmitter *transmitter, bt_tick tick, const bt_complex *samples,
                           size_t chains, size_t n, bool ends_burst);

/* Airs the samples before `tick`, which is at most `length` ahead. */
void bt_transmitter_run(bt_transmitter *transmitter, bt_tick tick);

#endif
