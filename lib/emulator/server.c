#include "emulator/server.h"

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

typedef struct {
    int socket;
    int station;
    bool streaming;
    bool ready;
    bool left_behind;
} client;

struct bt_server {
    bt_emulator *emulator;
    bt_cell cell;
    struct sockaddr_un address;
    int listener;
    bool owns_path;
    unsigned wait_for;
    double last_step_s;
    client clients[MAX_CLIENTS];
    size_t n_clients;
    bt_complex bytes[BT_WIRE_MAX_BYTES / sizeof(bt_complex) + 1];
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
        close(server->clients[i].socket);
    if (server->listener >= 0)
        close(server->listener);
    if (server->owns_path)
        unlink(server->address.sun_path);
}

bt_server *bt_server_create(const bt_emulator_config *config, const char *path, unsigned wait_for,
                            bt_error *error)
{
    BT_SCOPED bt_server *server = bt_allocate(1, sizeof *server, error);
    if (!server)
        return NULL;
    server->cell = config->testbed->cell;
    server->listener = -1;
    bt_on_free(server, close_sockets);
    server->wait_for = wait_for;
    server->emulator = bt_adopt(server, bt_emulator_create(config, error));
    return server->emulator && start_listening(server, path, error) ? bt_keep(&server) : NULL;
}

const char *bt_server_path(const bt_server *server)
{
    return server->address.sun_path;
}

static void accept_client(bt_server *server)
{
    const int connection = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection < 0)
        return;
    if (server->n_clients == MAX_CLIENTS) {
        close(connection);
        return;
    }
    const struct timeval limit = {.tv_sec = (time_t)patience_s};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    server->clients[server->n_clients++] = (client){.socket = connection, .station = NO_STATION};
}

/* The last client takes its place. */
static void drop_client(bt_server *server, client *gone)
{
    close(gone->socket);
    *gone = server->clients[--server->n_clients];
}

static bool find_free_station(const bt_server *server, const bt_wire_message *hello,
                              unsigned *station, bt_error *error)
{
    const char *serial = (const char *)server->bytes;
    if (hello->kind != BT_WIRE_HELLO || hello->value != BT_WIRE_VERSION)
        return bt_refuse(error, "the air and the virtual USRP are from different releases");
    if (!bt_station_of_name(serial, server->cell.users, station, error))
        return bt_locate(error, "serial");
    for (size_t i = 0; i < server->n_clients; i++)
        if (server->clients[i].station == (int)*station)
            return bt_refuse(error, "another process has the radio %.16s", serial);
    return true;
}

static bool greet(bt_server *server, client *newcomer, const bt_wire_message *hello)
{
    unsigned station = 0;
    bt_error error;
    if (!find_free_station(server, hello, &station, &error) ||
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

/* False if the client has gone, or has broken the rules. */
static bool serve_message(bt_server *server, client *from)
{
    bt_wire_message message;
    if (!bt_wire_receive(from->socket, &message, server->bytes))
        return false;
    if (from->station == NO_STATION)
        return greet(server, from, &message);
    bt_radio *radio = bt_emulator_radio(server->emulator, from->station);
    switch (message.kind) {
    case BT_WIRE_STREAMING:
        return from->streaming = true;
    case BT_WIRE_READY:
        from->left_behind = false;
        return from->ready = true;
    case BT_WIRE_GPIO:
        return bt_gpio_bank_submit(radio->bank,
                                   &(bt_gpio_operation){message.detail, (uint32_t)message.value,
                                                        message.tick, message.value >> 32});
    case BT_WIRE_PORTS:
        return set_ports(radio, &message, server->bytes);
    case BT_WIRE_TRANSMIT:
        return bt_transmitter_submit(
            &radio->transmitter, message.tick, server->bytes, radio->chains,
            message.size / sizeof(bt_complex) / radio->chains, message.detail);
    default:
        return false;
    }
}

static bool deliver(bt_server *server, client *to)
{
    bt_radio *radio = bt_emulator_radio(server->emulator, to->station);
    const bt_block block = bt_emulator_receive(server->emulator, to->station);
    bt_gpio_reply reply;
    if (bt_gpio_bank_take_reply(radio->bank, &reply) &&
        !bt_wire_send(to->socket, &(bt_wire_message){BT_WIRE_REPLY, 0, reply.pins, reply.tick, 0},
                      NULL))
        return false;
    const bt_wire_message message = {BT_WIRE_BLOCK, radio->transmitter.events | radio->hindrances,
                                     bt_gpio_bank_commands_run(radio->bank), block.tick,
                                     radio->chains * block.count * sizeof(bt_complex)};
    radio->transmitter.events = 0;
    to->ready = false;
    return bt_wire_send(to->socket, &message, block.samples);
}

static void step(bt_server *server)
{
    server->last_step_s = bt_wall_time_s();
    bt_emulator_step(server->emulator);
    for (size_t i = server->n_clients; i-- > 0;) {
        client *each = &server->clients[i];
        each->left_behind = each->station != NO_STATION && !each->ready;
        if (each->ready && !deliver(server, each))
            drop_client(server, each);
    }
}

/* How long from now the next step is due, unless a message changes that. */
static double time_to_step_s(bt_server *server)
{
    unsigned streaming = 0;
    bool all_ready = true;
    for (size_t i = 0; i < server->n_clients; i++) {
        const client *each = &server->clients[i];
        streaming += each->streaming;
        all_ready = all_ready && (each->station == NO_STATION || each->ready || each->left_behind);
    }
    if (server->wait_for > 0) {
        server->last_step_s = bt_wall_time_s();
        if (streaming < server->wait_for)
            return patience_s;
        server->wait_for = 0;
    }
    const double step_s = bt_emulator_step_samples(server->emulator) / server->cell.sample_rate_hz;
    return fmax(server->last_step_s + (all_ready ? step_s : patience_s) - bt_wall_time_s(), 0);
}

bool bt_server_run(bt_server *server, int stop, bt_error *error)
{
    for (;;) {
        const size_t n_clients = server->n_clients;
        struct pollfd watched[MAX_CLIENTS + 2];
        for (size_t i = 0; i < n_clients; i++)
            watched[i] = (struct pollfd){.fd = server->clients[i].socket, .events = POLLIN};
        watched[n_clients] = (struct pollfd){.fd = server->listener, .events = POLLIN};
        watched[n_clients + 1] = (struct pollfd){.fd = stop, .events = POLLIN};

        const double wait_s = time_to_step_s(server);
        const struct timespec wait = {(time_t)wait_s, (long)(fmod(wait_s, 1) * 1e9)};
        if (ppoll(watched, n_clients + 2, &wait, NULL) < 0 && errno != EINTR)
            return bt_fail(error, "waiting for the stations: %s", strerror(errno));
        if (watched[n_clients + 1].revents)
            return true;
        for (size_t i = n_clients; i-- > 0;)
            if (watched[i].revents && !serve_message(server, &server->clients[i]))
                drop_client(server, &server->clients[i]);
        if (watched[n_clients].revents)
            accept_client(server);
        if (time_to_step_s(server) == 0)
            step(server);
    }
}
