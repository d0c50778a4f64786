#include "emulator/transmitter.h"

#include "array/driver.h"
#include "base/vector.h"
#include "emulator/converter.h"
#include "protocol/burst.h"

#include <string.h>

enum { MAX_QUEUED_SAMPLES = 1 << 26 };

struct bt_tx_packet {
    bt_tx_packet *next;
    bt_tick tick;
    bt_tick arrival;
    bool ends_burst;
    size_t sent;
    size_t count;
    size_t chains;
    bt_complex samples[]; /* [chain][count] */
};

bool bt_transmitter_init(bt_transmitter *transmitter, void *owner, size_t chains, size_t length,
                         bt_tick now, bt_random random, bt_error *error)
{
    *transmitter =
        (bt_transmitter){.aired = bt_part(owner, chains * length, sizeof(bt_complex), error),
                         .chains = chains,
                         .active = bt_part(owner, length, sizeof(bool), error),
                         .length = length,
                         .now = now,
                         .silent_since = now - (bt_tick)length,
                         .random = random};
    return transmitter->aired && transmitter->active;
}

static void drop_first(bt_transmitter *transmitter)
{
    bt_tx_packet *packet = transmitter->first;
    transmitter->first = packet->next;
    transmitter->queued_samples -= packet->chains * packet->count;
    bt_free(packet);
}

void bt_transmitter_flush(bt_transmitter *transmitter)
{
    while (transmitter->first)
        drop_first(transmitter);
    transmitter->in_burst = false;
}

void bt_transmitter_shift(bt_transmitter *transmitter, bt_tick by)
{
    transmitter->now += by;
    transmitter->silent_since += by;
    for (bt_tx_packet *packet = transmitter->first; packet; packet = packet->next)
        packet->arrival += by;
}

bool bt_transmitter_submit(bt_transmitter *transmitter, bt_tick tick, const bt_complex *samples,
                           size_t chains, size_t n, bool ends_burst)
{
    const size_t total = chains * n;
    bt_tx_packet *packet =
        transmitter->queued_samples + total <= MAX_QUEUED_SAMPLES
            ? bt_adopt(transmitter->aired,
                       bt_resize(NULL, 1, sizeof *packet + total * sizeof *samples, NULL))
            : NULL;
    if (!packet)
        return false;
    const bt_tick sent = transmitter->now + llround(transmitter->host_lead);
    *packet = (bt_tx_packet){NULL, tick, sent + transmitter->host_delay, ends_burst, 0, n, chains};
    memcpy(packet->samples, samples, total * sizeof *samples);
    bt_clip(packet->samples, total);
    bt_mirror(packet->samples, total, &transmitter->image);
    const size_t lost = ends_burst ? BT_MIN(transmitter->lost_tail, n) : 0;
    for (size_t chain = 1; chain <= chains; chain++)
        memset(packet->samples + chain * n - lost, 0, lost * sizeof *samples);
    *(transmitter->first ? &transmitter->last->next : &transmitter->first) = packet;
    transmitter->last = packet;
    transmitter->queued_samples += total;
    return true;
}

/* A pilot repeats, and a beacon's chirp does not. */
static bool opens_with_frame(const bt_tx_packet *packet, size_t pilot_period)
{
    const bt_complex *signal = packet->samples + BT_BURST_PADDING;
    return packet->sent == 0 && packet->count > 2 * BT_BURST_PADDING + pilot_period &&
           signal[0] != signal[pilot_period];
}

/* A chirp is the same on both sides of its middle. */
static size_t symbol_samples_of(const bt_tx_packet *packet, const bt_frame_damage *damage)
{
    const bt_complex *chirp = packet->samples + BT_BURST_PADDING;
    const size_t length = 2 * damage->short_samples;
    const bool is_short = length > 0 && packet->count > BT_BURST_PADDING + length &&
                          chirp[1] == chirp[length - 1] && chirp[2] == chirp[length - 2];
    return is_short ? damage->short_samples : damage->symbol_samples;
}

static void begin_burst(bt_transmitter *transmitter)
{
    const bt_frame_damage *damage = &transmitter->damage;
    const bool hit =
        damage->until > 0 && opens_with_frame(transmitter->first, damage->pilot_period);
    transmitter->burst_damage = hit ? *damage : (bt_frame_damage){0};
    if (hit)
        transmitter->burst_damage.symbol_samples = symbol_samples_of(transmitter->first, damage);
    transmitter->burst_samples = 0;
    transmitter->burst_phase = bt_phasor(bt_random_uniform(&transmitter->random, 0, 2 * M_PI));
}

/* `aired` holds the burst's next samples. */
static void damage_burst(bt_transmitter *transmitter, bt_complex *aired, size_t count)
{
    const size_t first = transmitter->burst_samples;
    const bt_frame_damage *damage = &transmitter->burst_damage;
    const size_t from = BT_BURST_PADDING + damage->from * damage->symbol_samples;
    const size_t until =
        BT_MIN(BT_BURST_PADDING + damage->until * damage->symbol_samples, first + count);
    for (size_t at = BT_MAX(from, first); at < until; at++)
        aired[at - first] = 0;
    transmitter->burst_samples += count;
}

/* Sends what fits of the first packet, from `at`, and returns where that ends. */
static bt_tick air_packet(bt_transmitter *transmitter, bt_tick at)
{
    bt_tx_packet *packet = transmitter->first;
    if (!transmitter->in_burst)
        begin_burst(transmitter);
    const size_t room = transmitter->now - at;
    const size_t count = BT_MIN(room, packet->count - packet->sent);
    for (size_t chain = 0; chain < packet->chains; chain++) {
        bt_complex *aired = transmitter->aired + (chain + 1) * transmitter->length - room;
        const bt_complex *samples = packet->samples + chain * packet->count + packet->sent;
        for (size_t i = 0; i < count; i++)
            aired[i] = samples[i] * transmitter->burst_phase;
    }
    memset(transmitter->active + transmitter->length - room, true, count);
    packet->sent += count;
    damage_burst(transmitter, transmitter->aired + transmitter->length - room, count);
    transmitter->in_burst = packet->sent < packet->count || !packet->ends_burst;
    if (!transmitter->in_burst)
        transmitter->events = bt_tx_events_add(transmitter->events, BT_TX_ACK);
    if (packet->sent == packet->count)
        drop_first(transmitter);
    return transmitter->silent_since = at + (bt_tick)count;
}

void bt_transmitter_run(bt_transmitter *transmitter, bt_tick tick)
{
    bt_tick at = transmitter->now;
    const size_t fresh = tick - at;
    const size_t kept = transmitter->length - fresh;
    if (at - transmitter->silent_since < (bt_tick)transmitter->length) {
        for (size_t chain = 0; chain < transmitter->chains; chain++) {
            bt_complex *aired = transmitter->aired + chain * transmitter->length;
            memmove(aired, aired + fresh, kept * sizeof *aired);
            memset(aired + kept, 0, fresh * sizeof *aired);
        }
        memmove(transmitter->active, transmitter->active + fresh, kept * sizeof(bool));
        memset(transmitter->active + kept, 0, fresh * sizeof(bool));
    }
    transmitter->now = tick;

    while (at < tick) {
        const bt_tx_packet *packet = transmitter->starved ? NULL : transmitter->first;
        const bt_tick earliest = packet ? BT_MAX(at, packet->arrival) : tick;
        const bool timed = packet && packet->sent == 0 && packet->tick != BT_AT_ONCE;
        const bt_tick start = timed ? BT_MAX(packet->tick, earliest) : earliest;
        if (start > at && transmitter->in_burst) {
            transmitter->events |= BT_TX_UNDERFLOW;
            transmitter->in_burst = false;
        }
        if (start >= tick)
            break;
        if (timed && packet->tick < earliest) {
            transmitter->events |= BT_TX_LATE;
            drop_first(transmitter);
        } else {
            at = air_packet(transmitter, start);
        }
    }
}
