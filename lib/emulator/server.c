#include "emulator/server.h"

#include "emulator/batching.h"
#include "emulator/wire.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_CLIENTS = BT_MAX_STATIONS + 8, NO_STATION = -1 };

/* A host that is silent for this long is left behind, and meets an overflow when it is back. */
static const double patience_s = 10;

/* In real time, an air that is this far behind makes no samples until it has caught up. */
static const double hopeless_lag_s = 0.25;

static const double status_step_s = 0.1;

typedef struct {
    int socket;
    int station;
    bool streaming;
    bool ready;
    bool left_behind;
    size_t gathered; /* samples in the outbox that are not yet posted */
    bt_wire_inbox inbox;
    bt_wire_outbox outbox;
} client;

struct bt_server {
    bt_server_config config;
    bt_server_status status;
    bt_emulator *emulator;
    bt_cell cell;
    bt_batching batching;
    bool is_faulty[BT_MAX_STATIONS]; /* at times, which it must hear of at once */
    struct sockaddr_un address;
    int listener;
    bool owns_path;
    double start_s; /* these two by the wall clock */
    double last_step_s;
    client *clients[MAX_CLIENTS];
    size_t n_clients;
};

/* A socket that nobody answers at was left by an air that was killed. Nothing else is removed. */
static void remove_if_stale(const struct sockaddr_un *address)
{
    struct stat status;
    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return;
    if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
        connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(probe);
}

static bool start_listening(bt_server *server, const char *path, bt_error *error)
{
    const struct sockaddr_un *address = &server->address;
    if (!bt_wire_address(path, &server->address, error))
        return false;
    remove_if_stale(address);
    server->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (server->listener < 0)
        return bt_fail(error, "no socket: %s", strerror(errno));
    fchmod(server->listener, S_IRUSR | S_IWUSR); /* bind gives the file this mode */
    server->owns_path =
        bind(server->listener, (const struct sockaddr *)address, sizeof *address) == 0;
    if (server->owns_path && listen(server->listener, MAX_CLIENTS) == 0)
        return true;
    return bt_refuse(error, "%s: %s", address->sun_path,
                     errno == EADDRINUSE ? "another air, or another file, is there"
                                         : strerror(errno));
}

static void close_sockets(void *object)
{
    const bt_server *server = object;
    for (size_t i = 0; i < server->n_clients; i++)
        close(server->clients[i]->socket);
    if (server->listener >= 0)
        close(server->listener);
    if (server->owns_path)
        unlink(server->address.sun_path);
}

bt_server *bt_server_create(const bt_emulator_config *world, const bt_server_config *config,
                            bt_error *error)
{
    BT_SCOPED bt_server *server = bt_allocate(1, sizeof *server, error);
    if (!server)
        return NULL;
    server->config = *config;
    server->status.awaited = config->wait_for;
    server->cell = world->testbed->cell;
    server->batching = (bt_batching){world->testbed->air.turnaround_samples, server->cell.users};
    for (unsigned station = 0; station <= server->cell.users; station++)
        server->is_faulty[station] = world->faults[station].schedule.count > 0;
    server->listener = -1;
    bt_on_free(server, close_sockets);
    server->emulator = bt_adopt(server, bt_emulator_create(world, error));
    return server->emulator && start_listening(server, config->path, error) ? bt_keep(&server)
                                                                            : NULL;
}

const char *bt_server_path(const bt_server *server)
{
    return server->address.sun_path;
}

const bt_server_status *bt_server_status_of(const bt_server *server)
{
    return &server->status;
}

static void tell_status(const bt_server *server)
{
    if (server->config.watch)
        server->config.watch(&server->status);
}

static void accept_client(bt_server *server)
{
    const int connection = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection < 0)
        return;
    client *newcomer =
        server->n_clients < MAX_CLIENTS ? bt_part(server, 1, sizeof *newcomer, NULL) : NULL;
    if (!newcomer) {
        close(connection);
        return;
    }
    setsockopt(connection, SOL_SOCKET, SO_SNDBUF, &(int){BT_WIRE_MAX_BYTES}, sizeof(int));
    newcomer->socket = connection;
    newcomer->station = NO_STATION;
    server->clients[server->n_clients++] = newcomer;
}

/* The last client takes its place. */
static void drop_client(bt_server *server, size_t index)
{
    client *gone = server->clients[index];
    server->status.streaming -= gone->streaming;
    close(gone->socket);
    bt_free(gone);
    server->clients[index] = server->clients[--server->n_clients];
}

static bool find_free_station(const bt_server *server, const bt_wire_inbox *inbox,
                              unsigned *station, bt_error *error)
{
    const bt_wire_message *hello = &inbox->message;
    const char *serial = (const char *)inbox->bytes;
    if (hello->kind != BT_WIRE_HELLO || hello->value != BT_WIRE_VERSION)
        return bt_refuse(error, "the air and the virtual USRP are from different releases");
    if (!bt_station_of_name(serial, server->cell.users, station, error))
        return bt_locate(error, "serial");
    for (size_t i = 0; i < server->n_clients; i++)
        if (server->clients[i]->station == (int)*station)
            return bt_refuse(error, "another process has the radio %.16s", serial);
    return true;
}

static bool greet(bt_server *server, client *newcomer)
{
    const bt_wire_message *hello = &newcomer->inbox.message;
    unsigned station = 0;
    bt_error error;
    if (!find_free_station(server, &newcomer->inbox, &station, &error) ||
        !bt_emulator_open_radio(server->emulator, station, (double)hello->tick, &error)) {
        const bt_wire_message refusal = {.kind = BT_WIRE_REFUSAL, .size = strlen(error.message)};
        bt_wire_send(newcomer->socket, &refusal, error.message);
        return false;
    }
    bt_radio *radio = bt_emulator_radio(server->emulator, station);
    newcomer->station = (int)station;
    server->last_step_s = bt_wall_time_s();
    const bt_wire_message welcome = {.kind = BT_WIRE_WELCOME,
                                     .detail = radio->chains,
                                     .value = server->config.real_time,
                                     .tick = radio->transmitter.now,
                                     .size = sizeof radio->usrp};
    return bt_wire_send(newcomer->socket, &welcome, &radio->usrp);
}

static bool set_ports(bt_radio *radio, const bt_wire_message *message, const void *bytes)
{
    bt_engine_setup engine;
    memcpy(&engine, bytes, sizeof engine);
    unsigned highest_pin = BT_MAX(engine.clock_pin, engine.data_pin);
    for (size_t i = 0; i < BT_SPI_ENGINE_SELECTS; i++)
        highest_pin = BT_MAX(highest_pin, engine.select_pins[i]);
    if (message->size != sizeof engine || engine.selects > BT_SPI_ENGINE_SELECTS ||
        highest_pin >= BT_GPIO_BITS || engine.frame_bits > 32)
        return false;
    bt_gpio_bank_set_up(radio->bank, 1e-3 * (double)message->value, &engine);
    return true;
}

static void begin_stream(bt_server *server, client *from)
{
    bt_server_status *status = &server->status;
    status->streaming += !from->streaming;
    from->streaming = true;
    if (status->awaited == 0)
        return;
    server->start_s = server->last_step_s = bt_wall_time_s();
    tell_status(server);
    if (status->streaming < status->awaited)
        return;
    status->awaited = 0;
    tell_status(server);
}

/* How far the wall clock is past the air's time. */
static double lead_s(const bt_server *server, double wall_s)
{
    const bool runs = server->config.real_time && server->status.awaited == 0;
    return runs ? wall_s - server->start_s - server->status.time_s : 0;
}

/* False if the client has broken the rules. */
static bool serve_message(bt_server *server, client *from)
{
    if (from->station == NO_STATION)
        return greet(server, from);
    const bt_wire_message *message = &from->inbox.message;
    bt_radio *radio = bt_emulator_radio(server->emulator, from->station);
    const double sent_s = fmin(message->sent_s, bt_wall_time_s());
    radio->transmitter.host_lead = fmax(lead_s(server, sent_s), 0) * server->cell.sample_rate_hz;
    bt_gpio_bank_set_host_lead(radio->bank, radio->transmitter.host_lead);
    if (from->station > 0 && message->kind != BT_WIRE_READY)
        bt_batching_alert(&server->batching, from->station);
    switch (message->kind) {
    case BT_WIRE_STREAMING:
        begin_stream(server, from);
        return true;
    case BT_WIRE_READY:
        from->left_behind = false;
        return from->ready = true;
    case BT_WIRE_GPIO:
        return bt_gpio_bank_submit(radio->bank,
                                   &(bt_gpio_operation){message->detail, (uint32_t)message->value,
                                                        message->tick, message->value >> 32});
    case BT_WIRE_PORTS:
        return set_ports(radio, message, from->inbox.bytes);
    case BT_WIRE_TRANSMIT:
        return bt_transmitter_submit(
            &radio->transmitter, message->tick, from->inbox.bytes, radio->chains,
            message->size / sizeof(bt_complex) / radio->chains, message->detail);
    default:
        return false;
    }
}

/* False if the client has gone, or must. One that never pauses does not keep the others waiting. */
static bool serve_client(bt_server *server, client *each)
{
    enum { MOST_MESSAGES = 1024 };
    if (each->outbox.left > 0 && !bt_wire_post_more(each->socket, &each->outbox))
        return false;
    for (int served = 0; served < MOST_MESSAGES; served++) {
        const bt_wire_result result = bt_wire_collect(each->socket, &each->inbox);
        if (result != BT_WIRE_WHOLE)
            return result == BT_WIRE_PART;
        if (!serve_message(server, each))
            return false;
    }
    return true;
}

static bool can_gather_more(bt_server *server, const client *to, bool has_news)
{
    if (!server->config.batches || server->config.real_time || server->is_faulty[to->station])
        return false;
    if (has_news && to->station > 0)
        bt_batching_alert(&server->batching, to->station);
    return bt_batching_can_wait(&server->batching, to->station) &&
           to->gathered + bt_emulator_most_block_samples(server->emulator) <=
               BT_COUNT(to->outbox.samples);
}

static bool deliver(bt_server *server, client *to)
{
    bt_radio *radio = bt_emulator_radio(server->emulator, to->station);
    bt_wire_outbox *outbox = &to->outbox;
    const bt_block block = bt_emulator_receive(server->emulator, to->station);
    const bt_tick first = to->gathered > 0 ? outbox->block.tick : block.tick;
    const size_t count = radio->chains * block.count;
    memcpy(outbox->samples + to->gathered, block.samples, count * sizeof *block.samples);
    to->gathered += count;

    const uint64_t commands_run = bt_gpio_bank_commands_run(radio->bank);
    const bool has_news = commands_run != outbox->block.value || radio->transmitter.events;
    outbox->block = (bt_wire_message){BT_WIRE_BLOCK, radio->transmitter.events | radio->hindrances,
                                      commands_run, first, to->gathered * sizeof(bt_complex)};
    if (can_gather_more(server, to, has_news))
        return true;
    bt_gpio_reply reply;
    const bool has_reply = bt_gpio_bank_take_reply(radio->bank, &reply);
    outbox->reply = (bt_wire_message){BT_WIRE_REPLY, 0, reply.pins, reply.tick};
    radio->transmitter.events = 0;
    to->gathered = 0;
    to->ready = false;
    return bt_wire_post(to->socket, outbox, has_reply);
}

static double next_step_s(const bt_server *server)
{
    return (double)bt_emulator_next_step_samples(server->emulator) / server->cell.sample_rate_hz;
}

static void keep_time(bt_server *server)
{
    bt_server_status *status = &server->status;
    const double step_s = bt_emulator_step_samples(server->emulator) / server->cell.sample_rate_hz;
    const double steps_told = floor(status->time_s / status_step_s);
    status->time_s += step_s;
    if (lead_s(server, server->last_step_s) > 0.5e-3 * server->cell.turnaround_ms)
        status->lagging_s += step_s;
    if (floor(status->time_s / status_step_s) > steps_told)
        tell_status(server);
}

/* A host that gets no samples meets an overflow later. */
static void step(bt_server *server)
{
    server->last_step_s = bt_wall_time_s();
    bt_emulator_step(server->emulator);
    keep_time(server);
    if (server->config.batches)
        bt_batching_follow(&server->batching, server->emulator);
    if (lead_s(server, server->last_step_s) > hopeless_lag_s)
        return;
    for (size_t i = server->n_clients; i-- > 0;) {
        client *each = server->clients[i];
        if (each->station == NO_STATION)
            continue;
        each->left_behind = each->outbox.left > 0 || !(each->ready || server->config.real_time);
        if (!each->left_behind && !deliver(server, each))
            drop_client(server, i);
    }
}

/* How long from now the next step is due, unless a message changes that. */
static double time_to_step_s(const bt_server *server)
{
    if (server->status.awaited > 0)
        return patience_s;
    if (server->config.real_time)
        return fmax(next_step_s(server) - lead_s(server, bt_wall_time_s()), 0);
    bool all_ready = true;
    for (size_t i = 0; i < server->n_clients; i++) {
        const client *each = server->clients[i];
        all_ready = all_ready && (each->station == NO_STATION || each->ready || each->left_behind);
    }
    const double step_s = bt_emulator_step_samples(server->emulator) / server->cell.sample_rate_hz;
    return fmax(server->last_step_s + (all_ready ? step_s : patience_s) - bt_wall_time_s(), 0);
}

bool bt_server_run(bt_server *server, int stop, bt_error *error)
{
    server->start_s = bt_wall_time_s();
    for (;;) {
        const size_t n_clients = server->n_clients;
        struct pollfd watched[MAX_CLIENTS + 2];
        for (size_t i = 0; i < n_clients; i++) {
            const client *each = server->clients[i];
            watched[i] = (struct pollfd){each->socket, POLLIN | (each->outbox.left ? POLLOUT : 0)};
        }
        watched[n_clients] = (struct pollfd){.fd = server->listener, .events = POLLIN};
        watched[n_clients + 1] = (struct pollfd){.fd = stop, .events = POLLIN};

        const double wait_s = time_to_step_s(server);
        const struct timespec wait = {(time_t)wait_s, (long)(fmod(wait_s, 1) * 1e9)};
        if (ppoll(watched, n_clients + 2, &wait, NULL) < 0 && errno != EINTR)
            return bt_fail(error, "waiting for the stations: %s", strerror(errno));
        if (watched[n_clients + 1].revents)
            return true;
        for (size_t i = n_clients; i-- > 0;)
            if (watched[i].revents && !serve_client(server, server->clients[i]))
                drop_client(server, i);
        if (watched[n_clients].revents)
            accept_client(server);
        if (time_to_step_s(server) == 0)
            step(server);
    }
}
