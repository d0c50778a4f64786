#include "emulator/client.h"

#include "emulator/idle.h"
#include "emulator/wire.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BUFFER_SAMPLES = 1 << 19, MAX_QUEUE_DEPTH = 1024 };

/* How long the air is held for a host that stays busy, and how long the host waits for the air. */
static const double busy_limit_s = 0.5;
static const double starved_limit_s = 8;
static const double slow_air_limit_s = 2;
static const double command_limit_s = 60;

struct bt_client {
    int socket;
    bt_usrp_model usrp;
    size_t chains;
    bool real_time;
    pthread_t pump;
    bool has_pump;
    pthread_mutex_t sending; /* taken after `lock`, never before */
    pthread_mutex_t reading; /* one read at a time */

    pthread_mutex_t lock; /* guards all below */
    pthread_cond_t samples_came;
    pthread_cond_t host_fetched;
    pthread_cond_t commands_moved;
    pthread_cond_t events_came;
    bool gone;
    bool clock_runs;
    bt_tick now;
    unsigned events;
    bool events_ignored;
    unsigned hindrances;

    uint64_t commands_sent;
    uint64_t commands_run;
    uint64_t timed_sent;
    uint64_t timed_commands[MAX_QUEUE_DEPTH]; /* which command each recent timed write was */
    bt_gpio_reply reply;

    bt_tick stream_start;
    bt_tick stream_end;
    bt_tick packet_samples;
    bt_tick first_packet;
    bt_tick buffer_start;
    bt_tick buffer_end;
    bool overflow;
    bool being_read;
    bt_complex (*buffers)[BUFFER_SAMPLES]; /* a ring for each chain, by tick */
    bt_complex incoming[BT_WIRE_MAX_BYTES / sizeof(bt_complex) + 1];
};

static bool send_message(bt_client *client, const bt_wire_message *message, const void *bytes)
{
    pthread_mutex_lock(&client->sending);
    const bool sent = bt_wire_send(client->socket, message, bytes);
    pthread_mutex_unlock(&client->sending);
    return sent;
}

/* With the lock held. False once the deadline has passed. */
static bool wait_until(bt_client *client, pthread_cond_t *condition, double deadline_s)
{
    const struct timespec deadline = {(time_t)deadline_s, (long)(fmod(deadline_s, 1) * 1e9)};
    return pthread_cond_clockwait(condition, &client->lock, CLOCK_MONOTONIC, &deadline) == 0;
}

/* What a timeout is lengthened by, for an air that may be standing still. */
static double allowance_s(const bt_client *client)
{
    return client->real_time ? 0 : slow_air_limit_s;
}

static void keep_samples(bt_client *client, bt_tick tick, size_t count)
{
    const bt_tick first = BT_MAX(tick, client->stream_start);
    const bt_tick end = BT_MIN(tick + (bt_tick)count, client->stream_end);
    if (first >= end)
        return;
    if (client->stream_end == INT64_MAX)
        client->stream_start = BT_AT_ONCE; /* in case the time is set back */
    if (first != client->buffer_end || end - client->buffer_start > BUFFER_SAMPLES) {
        client->overflow = client->buffer_end != BT_AT_ONCE;
        client->buffer_start = client->first_packet = first;
    }
    for (size_t chain = 0; chain < client->chains; chain++)
        for (bt_tick at = first; at < end; at++)
            client->buffers[chain][(uint64_t)at % BUFFER_SAMPLES] =
                client->incoming[chain * count + (at - tick)];
    client->buffer_end = end;
    pthread_cond_broadcast(&client->samples_came);
}

static void take_message(bt_client *client, const bt_wire_message *message)
{
    pthread_mutex_lock(&client->lock);
    if (message->kind == BT_WIRE_REPLY) {
        client->reply = (bt_gpio_reply){.pins = (uint32_t)message->value, .tick = message->tick};
    } else {
        const size_t count = message->size / sizeof(bt_complex) / client->chains;
        client->now = message->tick + (bt_tick)count;
        client->clock_runs = true;
        keep_samples(client, message->tick, count);
        const bool changed = client->hindrances != (message->detail & BT_HINDRANCES);
        client->hindrances = message->detail & BT_HINDRANCES;
        if (changed || client->commands_run != message->value)
            pthread_cond_broadcast(&client->commands_moved);
        client->commands_run = message->value;
        client->events = bt_tx_events_add(client->events, message->detail & ~BT_HINDRANCES);
        if (client->events)
            pthread_cond_broadcast(&client->events_came);
    }
    pthread_mutex_unlock(&client->lock);
}

static bt_tick packets_end(const bt_client *client)
{
    const bt_tick end = client->buffer_end;
    if (end == client->buffer_start || end == client->stream_end)
        return end;
    return end - (end - client->first_packet) % client->packet_samples;
}

static bool has_samples(const bt_client *client)
{
    return client->buffer_start < packets_end(client) && !(client->hindrances & BT_SAMPLES_HELD);
}

/* GNU Radio's source and sink nap after a timeout, and would look idle with samples or events still
 * to fetch. */
static void wait_for_readers(bt_client *client)
{
    const double deadline_s = bt_wall_time_s() + busy_limit_s;
    pthread_mutex_lock(&client->lock);
    while (client->being_read && has_samples(client))
        client->being_read = wait_until(client, &client->host_fetched, deadline_s);
    while (client->events && !client->events_ignored)
        client->events_ignored = !wait_until(client, &client->host_fetched, deadline_s);
    pthread_mutex_unlock(&client->lock);
}

/* Asks for the next block whenever the host has done all it can with the last. */
static void *pump(void *context)
{
    bt_client *client = context;
    bt_idle_watch watch;
    bt_idle_watch_init(&watch);
    bt_wire_message message = {.kind = BT_WIRE_BLOCK};
    for (;;) {
        if (message.kind == BT_WIRE_BLOCK && !client->real_time) {
            wait_for_readers(client);
            bt_idle_watch_wait(&watch, busy_limit_s, starved_limit_s);
            send_message(client, &(bt_wire_message){.kind = BT_WIRE_READY}, NULL);
        }
        if (!bt_wire_receive(client->socket, &message, client->incoming))
            break;
        take_message(client, &message);
    }
    bt_idle_watch_free(&watch);
    pthread_mutex_lock(&client->lock);
    client->gone = true;
    pthread_cond_broadcast(&client->samples_came);
    pthread_cond_broadcast(&client->commands_moved);
    pthread_mutex_unlock(&client->lock);
    return NULL;
}

static bool introduce(bt_client *client, const char *path, const char *serial,
                      double master_clock_hz, bt_error *error)
{
    struct sockaddr_un address;
    if (!bt_wire_address(path, &address, error))
        return false;
    client->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (client->socket < 0 ||
        connect(client->socket, (struct sockaddr *)&address, sizeof address) != 0)
        return bt_fail(error, "no air at %s (%s): start `beamtrain air` first", address.sun_path,
                       strerror(errno));
    bt_wire_message message = {.kind = BT_WIRE_HELLO,
                               .value = BT_WIRE_VERSION,
                               .tick = llround(master_clock_hz),
                               .size = strlen(serial)};
    if (!send_message(client, &message, serial) ||
        !bt_wire_receive(client->socket, &message, client->incoming))
        return bt_fail(error, "the air at %s hung up", address.sun_path);
    if (message.kind != BT_WIRE_WELCOME)
        return bt_refuse(error, "%.300s", (const char *)client->incoming);
    memcpy(&client->usrp, client->incoming, sizeof client->usrp);
    client->usrp.queue_depth = BT_MIN(BT_MAX(client->usrp.queue_depth, 1), MAX_QUEUE_DEPTH);
    client->now = message.tick;
    client->real_time = message.value;
    client->chains = BT_MIN(BT_MAX(message.detail, 1), BT_MAX_CHAINS);
    client->buffers = bt_part(client, client->chains, sizeof *client->buffers, error);
    if (!client->buffers)
        return false;
    client->has_pump = pthread_create(&client->pump, NULL, pump, client) == 0;
    return client->has_pump || bt_fail(error, "cannot start a thread");
}

static void disconnect(void *object)
{
    bt_client *client = object;
    if (client->has_pump) {
        bt_client_stop_stream(client);
        shutdown(client->socket, SHUT_RDWR);
        pthread_join(client->pump, NULL);
    }
    if (client->socket >= 0)
        close(client->socket);
}

bt_client *bt_client_connect(const char *path, const char *serial, double master_clock_hz,
                             bt_error *error)
{
    BT_SCOPED bt_client *client = bt_allocate(1, sizeof *client, error);
    if (!client)
        return NULL;
    client->socket = -1;
    bt_on_free(client, disconnect);
    pthread_mutex_init(&client->lock, NULL);
    pthread_mutex_init(&client->sending, NULL);
    pthread_mutex_init(&client->reading, NULL);
    pthread_cond_init(&client->samples_came, NULL);
    pthread_cond_init(&client->host_fetched, NULL);
    pthread_cond_init(&client->commands_moved, NULL);
    pthread_cond_init(&client->events_came, NULL);
    return introduce(client, path, serial, master_clock_hz, error) ? bt_keep(&client) : NULL;
}

const bt_usrp_model *bt_client_usrp(const bt_client *client)
{
    return &client->usrp;
}

size_t bt_client_chains(const bt_client *client)
{
    return client->chains;
}

bool bt_client_is_real_time(const bt_client *client)
{
    return client->real_time;
}

/* These three with the lock held. */
static bool wait_for_commands(bt_client *client, uint64_t count, bt_error *error)
{
    const double deadline_s = bt_wall_time_s() + command_limit_s;
    while (!client->gone && (client->commands_run < count || client->hindrances & BT_COMMANDS_HELD))
        if (!wait_until(client, &client->commands_moved, deadline_s))
            return bt_fail(error, "the radio's command queue has not moved for %g s",
                           command_limit_s);
    return !client->gone || bt_fail(error, "the air has gone");
}

static bool is_accepted(const bt_client *client, bt_error *error)
{
    return !(client->hindrances & BT_COMMANDS_REFUSED) ||
           bt_fail(error, "the radio takes no commands");
}

static void send_command(bt_client *client, bt_gpio_kind kind, uint64_t value, bt_tick tick)
{
    client->commands_sent++;
    /* The air may be busy sending to the pump, which needs the lock. */
    pthread_mutex_lock(&client->sending);
    pthread_mutex_unlock(&client->lock);
    bt_wire_send(client->socket, &(bt_wire_message){BT_WIRE_GPIO, kind, value, tick, 0}, NULL);
    pthread_mutex_unlock(&client->sending);
    pthread_mutex_lock(&client->lock);
}

/* Which command must have run before there is room for another timed one. */
static uint64_t *oldest_timed(bt_client *client)
{
    return &client->timed_commands[client->timed_sent % client->usrp.queue_depth];
}

bt_tick bt_client_elapsed(bt_client *client)
{
    pthread_mutex_lock(&client->lock);
    const bt_tick now = client->now;
    pthread_mutex_unlock(&client->lock);
    return now;
}

bool bt_client_command(bt_client *client, const bt_gpio_operation *command, bt_error *error)
{
    const bool timed = command->tick != BT_AT_ONCE;
    pthread_mutex_lock(&client->lock);
    bool done = wait_for_commands(client, timed ? *oldest_timed(client) : 0, error) &&
                is_accepted(client, error);
    if (done && timed) {
        *oldest_timed(client) = client->commands_sent + 1;
        client->timed_sent++;
    }
    if (done)
        send_command(client, command->kind, (uint64_t)command->select << 32 | command->value,
                     command->tick);
    /* Over USB, a call sends its command and then waits until there is room for the next. */
    if (done && timed && client->usrp.is_usb)
        done = wait_for_commands(client, *oldest_timed(client), error);
    pthread_mutex_unlock(&client->lock);
    return done;
}

void bt_client_set_ports(bt_client *client, double volts, const bt_engine_setup *engine)
{
    const bt_wire_message message = {
        .kind = BT_WIRE_PORTS, .value = lround(1e3 * volts), .size = sizeof *engine};
    send_message(client, &message, engine);
}

bool bt_client_read(bt_client *client, bt_gpio_kind kind, bt_gpio_reply *reply, bt_error *error)
{
    pthread_mutex_lock(&client->reading);
    pthread_mutex_lock(&client->lock);
    bool answered =
        (!client->hindrances || wait_for_commands(client, 0, error)) && is_accepted(client, error);
    *reply = (bt_gpio_reply){.tick = client->now};
    /* The time is known here if the air is standing still for this host, and nothing is queued. */
    const bool moves_on = client->real_time || client->commands_run < client->commands_sent;
    if (answered && (kind == BT_GPIO_READ_PINS || (client->clock_runs && moves_on))) {
        const uint64_t position = client->commands_sent + 1;
        send_command(client, kind, 0, BT_AT_ONCE);
        answered = wait_for_commands(client, position, error);
        *reply = client->reply;
    }
    pthread_mutex_unlock(&client->lock);
    pthread_mutex_unlock(&client->reading);
    return answered;
}

void bt_client_start_stream(bt_client *client, bt_tick start, uint64_t count, size_t packet_samples)
{
    pthread_mutex_lock(&client->lock);
    client->packet_samples = (bt_tick)BT_MAX(packet_samples, 1);
    client->stream_start = BT_MAX(start, client->now);
    client->stream_end = count ? client->stream_start + (bt_tick)count : INT64_MAX;
    client->buffer_start = client->buffer_end = BT_AT_ONCE;
    client->overflow = false;
    client->being_read = true;
    pthread_mutex_unlock(&client->lock);
    send_message(client, &(bt_wire_message){.kind = BT_WIRE_STREAMING}, NULL);
}

void bt_client_stop_stream(bt_client *client)
{
    pthread_mutex_lock(&client->lock);
    client->stream_end = BT_AT_ONCE;
    client->buffer_start = client->buffer_end;
    pthread_cond_broadcast(&client->host_fetched);
    pthread_cond_broadcast(&client->events_came);
    pthread_mutex_unlock(&client->lock);
}

bt_received bt_client_receive(bt_client *client, bt_complex *const *chains, size_t capacity,
                              double timeout_s)
{
    const double start_s = bt_wall_time_s();
    pthread_mutex_lock(&client->lock);
    while (!has_samples(client)) {
        /* A real radio's stream never pauses, so a slow air should not time the host out. */
        const bool more_to_come =
            !client->gone && client->now < client->stream_end && timeout_s > 0;
        if (!wait_until(client, &client->samples_came,
                        start_s + timeout_s + (more_to_come ? allowance_s(client) : 0)))
            break;
    }
    bt_received received = {0, client->buffer_start, client->overflow};
    if (!received.overflow && has_samples(client))
        received.count = BT_MIN(capacity, (size_t)(packets_end(client) - client->buffer_start));
    for (size_t chain = 0; chain < client->chains; chain++)
        for (size_t i = 0; chains[chain] && i < received.count; i++)
            chains[chain][i] = client->buffers[chain][(client->buffer_start + i) % BUFFER_SAMPLES];
    client->buffer_start += (bt_tick)received.count;
    client->overflow = false;
    client->being_read = true;
    pthread_cond_broadcast(&client->host_fetched);
    pthread_mutex_unlock(&client->lock);
    return received;
}

size_t bt_client_transmit(bt_client *client, bt_tick tick, const bt_complex *const *chains,
                          size_t n, bool ends_burst)
{
    const size_t most = BT_MIN(n, BT_WIRE_MAX_BYTES / sizeof(bt_complex) / client->chains);
    BT_SCOPED bt_complex *samples = bt_allocate(client->chains * most + 1, sizeof *samples, NULL);
    size_t sent = 0;
    for (bool more = samples; more; more = more && sent < n) {
        const size_t count = BT_MIN(n - sent, most);
        for (size_t chain = 0; chain < client->chains; chain++)
            for (size_t i = 0; i < count; i++)
                samples[chain * count + i] = chains[chain] ? chains[chain][sent + i] : 0;
        const bt_wire_message message = {.kind = BT_WIRE_TRANSMIT,
                                         .detail = ends_burst && sent + count == n,
                                         .tick = tick == BT_AT_ONCE ? tick : tick + (bt_tick)sent,
                                         .size = client->chains * count * sizeof *samples};
        more = send_message(client, &message, samples);
        sent += more ? count : 0;
    }
    return sent;
}

unsigned bt_client_wait_for_events(bt_client *client, double timeout_s)
{
    const double deadline_s = bt_wall_time_s() + timeout_s;
    pthread_mutex_lock(&client->lock);
    while (!client->events) {
        /* Each timeout costs a nap, and so holds the air up. */
        const bool running = !client->gone && client->stream_end == INT64_MAX && timeout_s > 0;
        if (!wait_until(client, &client->events_came,
                        deadline_s + (running ? allowance_s(client) : 0)))
            break;
    }
    const unsigned waiting = client->events;
    const unsigned event = waiting & BT_TX_LATE        ? BT_TX_LATE
                           : waiting & BT_TX_UNDERFLOW ? BT_TX_UNDERFLOW
                                                       : BT_MIN(waiting, BT_TX_ACK);
    client->events -= event;
    client->events_ignored = false;
    pthread_cond_broadcast(&client->host_fetched);
    pthread_mutex_unlock(&client->lock);
    return event;
}
