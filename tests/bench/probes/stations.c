/* Live stations on the emulator. */
#include "probe.h"

#include "base/random.h"

#include <stdio.h>

static bt_testbed testbed;
static bt_scene *scene;

loopback *scattered_loopback(const char *keys, size_t trial)
{
    testbed = testbed_with(keys);
    bt_random random = bt_random_stream(1, trial);
    char rows[4096] = "";
    for (unsigned user = 0; user < testbed.cell.users; user++) {
        const double departure = bt_random_uniform(&random, -60, 60);
        const double arrival = bt_random_uniform(&random, -60, 60);
        const size_t used = strlen(rows);
        snprintf(rows + used, sizeof rows - used, "%u,0,0,%.2f,%.2f,0\n", user, departure, arrival);
    }
    scene = scene_of_rows(rows);
    bt_emulator_config config = world_of(&testbed, scene, 20);
    config.trial = trial;
    return loopback_create(&config);
}

void scattered_loopback_destroy(loopback *loop)
{
    loopback_destroy(loop);
    bt_free(scene);
}

/* Writes the bytes that all stations and the emulator hold after each training. */
PROBE probe_station_memory(const char *keys, size_t trainings, double *bytes)
{
    const double before = heap_bytes();
    loopback *loop = scattered_loopback(keys, 0);
    for (size_t training = 0; training < trainings; training++) {
        loopback_train(loop);
        bytes[training] = heap_bytes() - before;
    }
    scattered_loopback_destroy(loop);
    return 0;
}

/* Returns the seconds that a training takes by the BS's clock, or NAN if the radios cannot run the
 * scheme. */
PROBE probe_duration(const char *keys)
{
    const bt_testbed asked = testbed_with(keys);
    if (asked.cell.scheme != asked.settings.cell.scheme)
        return NAN;
    loopback *loop = scattered_loopback(keys, 0);
    loopback_train(loop);
    const station_log *log = &loop->stations[0].log;
    const bt_cost cost = log->cost;
    for (unsigned user = 0; user < testbed.cell.users; user++)
        require(!isnan(report_of(log, user)->bs.theta) && cost.repeats == 0,
                "the training did not go smoothly: %s", keys);
    scattered_loopback_destroy(loop);
    return cost.duration_s;
}
