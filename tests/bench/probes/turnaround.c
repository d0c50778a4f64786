/* What a live BS does between a round's last answer and the next round. It listens in on the
 * station's outputs, and makes the samples and pin writes that the blocks would. */
#include "probe.h"

#include "station/role.h"

typedef struct {
    double training;
    double answered; /* the sample of the recording at which the last answer ended */
    double cpu_s;
    double burst_samples;
    double steerings;
    double untimed_writes;
} turnaround;

static struct {
    bt_station_outputs loopback_outputs;
    bt_burst_maker *maker;
    bt_controller *controller;
    double since_s;
    turnaround step;
} spy;

static void start_step(void *context, unsigned station, bt_tick tick, bt_complex *samples, size_t n)
{
    (void)context, (void)tick, (void)samples, (void)n;
    if (station == 0) {
        spy.step = (turnaround){0};
        spy.since_s = cpu_seconds();
    }
}

static void transmit(void *context, const bt_burst *burst)
{
    static bt_complex piece[4096];
    const size_t length = bt_burst_maker_load(spy.maker, burst);
    for (size_t done = 0; done < length; done += BT_COUNT(piece))
        bt_burst_maker_write(spy.maker, done, BT_MIN(length - done, BT_COUNT(piece)), piece);
    spy.step.burst_samples += length;
    const loopback_station *host = context;
    spy.step.answered = host->station->now - host->recording_start;
    spy.step.cpu_s += cpu_seconds() - spy.since_s;
    spy.loopback_outputs.transmit(context, burst);
    spy.since_s = cpu_seconds();
}

static void steer(void *context, const bt_steering *steering)
{
    bt_error error;
    assert_ok(bt_controller_load(spy.controller, steering, &error), error);
    static bt_gpio_operation operations[1 << 18];
    const size_t count = list_operations(spy.controller, operations, BT_COUNT(operations));
    require(count <= BT_COUNT(operations), "too many writes to list");
    for (const bt_gpio_operation *each = operations; each < operations + count; each++)
        spy.step.untimed_writes += each->kind == BT_GPIO_WRITE && each->tick == BT_AT_ONCE;
    spy.step.steerings++;
    spy.step.cpu_s += cpu_seconds() - spy.since_s;
    spy.loopback_outputs.steer(context, steering);
    spy.since_s = cpu_seconds();
}

/* Two trainings of new stations. Returns how many rows it wrote, one for each header and closing,
 * and writes what the BS received in the first one or two, and from which tick. */
PROBE probe_turnarounds(const char *keys, size_t trial, size_t recorded, turnaround *rows,
                        size_t most_rows, bt_complex *recording, size_t most_samples,
                        bt_tick *recording_start)
{
    loopback *loop = scattered_loopback(keys, trial);
    loopback_station *bs = &loop->stations[0];
    const bt_air air = loop->testbed.air;
    const bt_controller_config config = controller_config_of(&loop->testbed, BT_BS);
    spy.maker = bt_burst_maker_create(&air, NULL);
    spy.controller = bt_controller_create(&config, NULL);
    spy.loopback_outputs = bs->station->outputs;
    bs->station->outputs.transmit = transmit;
    bs->station->outputs.steer = steer;
    loop->watcher.hear = start_step;

    size_t count = 0;
    for (size_t training = 0; training < 2;
         training = bs->log.n_reports / loop->testbed.cell.users) {
        bs->keep_recording = training < recorded;
        loopback_step(loop);
        spy.step.training = training;
        if (spy.step.burst_samples > 0 && count < most_rows)
            rows[count++] = spy.step;
    }
    require(bs->recorded <= most_samples, "the training took %zu samples", bs->recorded);
    memcpy(recording, bs->recording, bs->recorded * sizeof *recording);
    *recording_start = bs->recording_start;
    bt_free(spy.maker);
    bt_free(spy.controller);
    scattered_loopback_destroy(loop);
    return count;
}
