/* Live stations on the emulator. */
#include "probe.h"

/* Writes the bytes that all stations and the emulator hold after each training. */
PROBE probe_station_memory(const char *keys, size_t trainings, double *bytes)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_scene *scene = bt_scene_random(testbed.users, NULL);
    const bt_emulator_config config = air_of(&testbed, scene, 30);
    const double before = heap_bytes();
    rig *bench = rig_create(&config);
    for (size_t training = 0; training < trainings; training++) {
        rig_train(bench);
        bytes[training] = heap_bytes() - before;
    }
    rig_destroy(bench);
    bt_scene_destroy(scene);
    return 0;
}
