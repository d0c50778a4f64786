/* Live stations on the emulator. */
#include "probe.h"

#include "protocol/timeline.h"
#include "support/real_lab.h"

static bt_testbed testbed;
static bt_scene *scene;

loopback *scattered_loopback(const char *keys, size_t trial)
{
    testbed = testbed_with(keys);
    bt_random random = bt_random_stream(1, trial);
    scene = scattered_users(testbed.cell.users, &random);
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

/* Returns the ms that a training takes by the BS's clock, or NAN if the radios cannot run the
 * scheme. Writes the ms of its slots with their guards, and of its control and feedback. */
PROBE probe_duration(const char *keys, double *parts_ms)
{
    const bt_testbed asked = testbed_with(keys);
    if (asked.cell.scheme != asked.settings.cell.scheme &&
        !bt_scheme_at(asked.settings.cell.scheme)->choices)
        return NAN;
    loopback *loop = scattered_loopback(keys, 0);
    loopback_train(loop);
    const station_log *log = &loop->stations[0].log;
    const bt_cost cost = log->cost;
    for (unsigned user = 0; user < testbed.cell.users; user++)
        require(bt_report_has_beams(report_of(log, user)), "user %u is not found: %s", user, keys);
    const double unit_ms = 1e3 * testbed.cell.slot_samples / testbed.cell.sample_rate_hz;
    const bt_slot_train bare =
        bt_slots_after(&testbed.air, &(bt_frame){.round = {.slots = 1, .slot_length = 1}}, 0);
    const double guards = (double)(bare.period - bare.window) / testbed.cell.slot_samples;
    parts_ms[0] = (cost.slot_air_time + report_of(log, 0)->slots * guards) * unit_ms;
    parts_ms[1] = (cost.control_air_time + cost.feedback_air_time) * unit_ms;
    scattered_loopback_destroy(loop);
    return 1e3 * cost.duration_s;
}
