/* How the air keeps time for its hosts, over a real socket. No test needs a quiet machine. */
#include "emulator/client.h"
#include "emulator/server.h"
#include "emulator/wire.h"
#include "support/check.h"
#include "support/loopback.h"

#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

enum { RATE_HZ = 1000000, TURNAROUND = 5000, BURST = 40000, HEARD = 60000 };

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    bt_server *server;
    pthread_t thread;
    int stop[2];
} air;

static void *serve(void *context)
{
    air *a = context;
    bt_server_run(a->server, a->stop[0], NULL);
    return NULL;
}

static air *open_air(bt_server_config config)
{
    air *a = bt_allocate(1, sizeof *a, NULL);
    a->testbed = testbed_with("{'users': 1}");
    a->scene = scene_of_rows("0,0,0,0,0,0\n");
    const bt_emulator_config world = world_of(&a->testbed, a->scene, 20);
    config.path = scratch_path("air");
    bt_error error;
    assert_ok(a->server = bt_server_create(&world, &config, &error), error);
    assert_int_equal(pipe(a->stop), 0);
    assert_int_equal(pthread_create(&a->thread, NULL, serve, a), 0);
    return a;
}

static void close_air(air *a)
{
    close(a->stop[1]);
    pthread_join(a->thread, NULL);
    close(a->stop[0]);
    bt_free(a->server);
    bt_free(a->scene);
    bt_free(a);
}

static bt_client *connect_to(const air *a, const char *serial)
{
    bt_error error;
    bt_client *radio = bt_client_connect(bt_server_path(a->server), serial, 0, &error);
    assert_ok(radio, error);
    return radio;
}

static bt_tick read_time(bt_client *radio)
{
    bt_gpio_reply reply;
    bt_error error;
    assert_ok(bt_client_read(radio, BT_GPIO_READ_PINS, &reply, &error), error);
    return reply.tick;
}

static void send_burst(bt_client *radio, bt_tick tick, size_t n)
{
    static bt_complex burst[BURST];
    for (size_t i = 0; i < n; i++)
        burst[i] = 0.5F;
    assert_int_equal(bt_client_transmit(radio, tick, (const bt_complex *[]){burst}, n, true), n);
}

/* What becomes of a burst for 50 ms ahead, if the host thinks for 100 ms before it sends it. */
static unsigned fate_of_a_slow_burst(bool real_time)
{
    air *a = open_air((bt_server_config){.real_time = real_time});
    bt_client *bs = connect_to(a, "bs");
    const bt_tick start = read_time(bs) + RATE_HZ / 20;
    for (const double until_s = bt_wall_time_s() + 0.1; bt_wall_time_s() < until_s;)
        continue;
    send_burst(bs, start, 100);
    const unsigned fate = bt_client_wait_for_events(bs, 60);
    bt_free(bs);
    close_air(a);
    return fate;
}

TEST(a_busy_host_is_waited_for_but_not_in_real_time)
{
    assert_int_equal(fate_of_a_slow_burst(false), BT_TX_ACK);
    assert_int_equal(fate_of_a_slow_burst(true), BT_TX_LATE);
}

/* It says hello and half a message more, and then neither writes nor reads. */
static int connect_frozen_host(const air *a)
{
    struct sockaddr_un address;
    assert_true(bt_wire_address(bt_server_path(a->server), &address, NULL));
    const int host = socket(AF_UNIX, SOCK_STREAM, 0);
    require(host >= 0 && connect(host, (struct sockaddr *)&address, sizeof address) == 0, "no air");
    const bt_wire_message hello = {BT_WIRE_HELLO, .value = BT_WIRE_VERSION, .size = 3};
    assert_true(bt_wire_send(host, &hello, "ue0"));
    assert_int_equal(write(host, &hello, sizeof hello / 2), sizeof hello / 2);
    return host;
}

TEST(real_time_is_the_wall_clocks_though_a_host_is_frozen)
{
    air *a = open_air((bt_server_config){.real_time = true});
    const int frozen = connect_frozen_host(a);
    bt_client *bs = connect_to(a, "bs");
    const double before_first_s = bt_wall_time_s();
    const bt_tick first = read_time(bs);
    const double after_first_s = bt_wall_time_s();
    usleep(400000); /* more samples than its socket holds */
    const double before_last_s = bt_wall_time_s();
    const bt_tick last = read_time(bs);
    const double rounding_s = 1e-5;
    assert_between((double)(last - first) / RATE_HZ, before_last_s - after_first_s - rounding_s,
                   bt_wall_time_s() - before_first_s + rounding_s);
    bt_free(bs);
    close(frozen);
    close_air(a);
}

/* The UE listens to one long burst. Returns how many pieces it came in. */
static size_t listen_to_burst(bool batches, bt_complex *heard, size_t *end_of_longest)
{
    air *a = open_air((bt_server_config){.wait_for = 2, .batches = batches});
    bt_client *bs = connect_to(a, "bs");
    bt_client *ue = connect_to(a, "ue0");
    send_burst(bs, bt_client_elapsed(bs) + TURNAROUND, BURST);
    bt_client_start_stream(bs, BT_AT_ONCE, 1, 1);
    bt_client_start_stream(ue, BT_AT_ONCE, HEARD, 1);
    bt_client_stop_stream(bs);
    size_t pieces = 0;
    for (size_t got = 0, longest = 0; got < HEARD; pieces++) {
        const size_t count =
            bt_client_receive(ue, (bt_complex *[]){heard + got}, HEARD - got, 60).count;
        require(count > 0, "the samples stopped after %zu", got);
        got += count;
        *end_of_longest = count > longest ? got : *end_of_longest;
        longest = BT_MAX(longest, count);
    }
    bt_free(ue);
    bt_free(bs);
    close_air(a);
    return pieces;
}

TEST(batches_hold_the_same_samples_and_end_with_the_burst)
{
    static bt_complex stepwise[HEARD];
    static bt_complex batched[HEARD];
    const size_t step = TURNAROUND / 8;
    size_t end = 0;
    assert_near(listen_to_burst(false, stepwise, &end), (double)HEARD / step, 8);
    assert_near(listen_to_burst(true, batched, &end), (double)(HEARD - BURST) / step, 4);
    assert_near(end, TURNAROUND + BURST, step + 16);
    assert_memory_equal(stepwise, batched, sizeof batched);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_busy_host_is_waited_for_but_not_in_real_time),
        cmocka_unit_test(real_time_is_the_wall_clocks_though_a_host_is_frozen),
        cmocka_unit_test(batches_hold_the_same_samples_and_end_with_the_burst),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
