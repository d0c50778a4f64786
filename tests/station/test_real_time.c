/* Nothing between the samples and the next burst allocates or locks. This program stands between
 * the C library and its callers, FFTW and VOLK among them, and counts. */
#include "support/check.h"
#include "support/loopback.h"

#include <dlfcn.h>
#include <pthread.h>

static bool counting;
static unsigned long calls;

#ifdef BT_SANITIZED /* the sanitizer stands there itself */
#define skip_if_sanitized() skip()
#else
#define skip_if_sanitized() (void)0
#define COUNTED(type, name, parameters, arguments)                                                 \
    __attribute__((visibility("default"))) type name parameters                                    \
    {                                                                                              \
        static __typeof__(name) *real;                                                             \
        if (!real)                                                                                 \
            *(void **)&real = dlsym(RTLD_NEXT, #name);                                             \
        calls += counting;                                                                         \
        return real arguments;                                                                     \
    }

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, realloc, (void *old, size_t size), (old, size))
COUNTED(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
COUNTED(int, posix_memalign, (void **made, size_t alignment, size_t size), (made, alignment, size))
COUNTED(void *, memalign, (size_t alignment, size_t size), (alignment, size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(int, pthread_mutex_lock, (pthread_mutex_t * mutex), (mutex))
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
#endif

/* A live station, with the work of Burst Source and Array Control done as it is asked for. */
typedef struct {
    station_log log; /* first, as in the loopback */
    bt_station *station;
    bt_burst_maker *maker;
    bt_controller *controller;
    uint64_t steerings;
} host;

static void transmit(void *context, const bt_burst *burst)
{
    const host *self = context;
    bt_complex sample;
    const size_t length = bt_burst_maker_load(self->maker, burst);
    for (size_t offset = 0; offset < length; offset += 100)
        bt_burst_maker_write(self->maker, offset, 1, &sample);
}

static void steer(void *context, const bt_steering *steering)
{
    host *self = context;
    assert_true(bt_controller_load(self->controller, steering, NULL));
    list_operations(self->controller, NULL, 0);
    self->steerings = steering->id;
}

/* Gives a new station what one on the loopback received. Returns the calls that it made meanwhile.
 */
static unsigned long calls_in_training(const loopback *loop, unsigned index)
{
    const bt_station_config config = {index ? BT_UE : BT_BS};
    const bt_air air = loop->testbed.air;
    const bt_controller_config pins = controller_config_of(&loop->testbed, config.side);
    static host self;
    self = (host){.maker = bt_burst_maker_create(&air, NULL),
                  .controller = bt_controller_create(&pins, NULL)};
    bt_station_outputs outputs = log_outputs(&self.log);
    outputs.transmit = transmit;
    outputs.steer = steer;
    self.station = bt_station_create(&loop->testbed, &config, &outputs, NULL);
    bt_receiver *receiver = bt_receiver_create(&air, self.station, 1, NULL);

    const loopback_station *heard = &loop->stations[index];
    calls = 0;
    counting = true;
    for (size_t done = 0, judged = 0; done < heard->recorded; done += 500) {
        bt_receiver_process(receiver, heard->recording_start + (bt_tick)done,
                            heard->recording + done, BT_MIN(500, heard->recorded - done));
        while (judged < self.steerings)
            bt_station_take_verdict(self.station,
                                    &(bt_verdict){++judged, BT_STEERED, 0, BT_AT_ONCE});
    }
    counting = false;

    assert_int_equal(report_of(&self.log, 0)->status, BT_TRAINED);
    bt_free(receiver);
    bt_free(self.station);
    bt_free(self.controller);
    bt_free(self.maker);
    return calls;
}

TEST(the_count_sees_what_the_library_does)
{
    skip_if_sanitized();
    calls = 0;
    counting = true;
    bt_meter *meter = bt_meter_create(&(bt_air){0}, NULL);
    counting = false;
    bt_free(meter);
    assert_true(calls > 0);
}

TEST(a_training_neither_allocates_nor_locks)
{
    skip_if_sanitized();
    const char *testbeds[] = {"{'users': 2, 'bs': {'antennas': 128}, 'ue': {'antennas': 16}}",
                              "{'users': 2, 'training': {'scheme': 'simultaneous'},"
                              "'air': {'control_samples': 4096, 'delay_spread_ns': 9000}}"};
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        const bt_testbed testbed = testbed_with(testbeds[i]);
        bt_scene *scene = scene_at_beams(&testbed, (const unsigned[][2]){{5, 2}, {20, 6}});
        const bt_emulator_config world = world_of(&testbed, scene, 25);
        loopback *loop = loopback_create(&world);
        loop->stations[0].keep_recording = loop->stations[1].keep_recording = true;
        loopback_train(loop);
        assert_int_equal(calls_in_training(loop, 0), 0);
        assert_int_equal(calls_in_training(loop, 1), 0);
        loopback_destroy(loop);
        bt_free(scene);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_count_sees_what_the_library_does),
        cmocka_unit_test(a_training_neither_allocates_nor_locks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
