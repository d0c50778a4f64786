/* The testbed file. One that is accepted must mean the same once a recording has stored it. */
#include "harness.h"

#include "config/testbed.h"

#include <stdlib.h>

void make_seeds(void)
{
    static bt_settings defaults;
    bt_settings_defaults(&defaults);
    json_t *keys = bt_settings_to_json(&defaults, false);
    char *every_key = json_dumps(keys, JSON_COMPACT | JSON_REAL_PRECISION(15));
    add_text_seed(every_key);
    free(every_key);
    json_decref(keys);
    add_text_seed(
        "{'users': '2', // two\n 'bs': {'antennas': 16, 'driver': 'bbox', 'radio': 'x410'},"
        "/* small */ 'ue': {'antennas': 4, 'driver': 'adar1000'},}");
    add_text_seed("{'bs': {'antennas': 8}, 'chains': {'count': 2}, 'data': {'periods': 2}}");
    add_text_seed("{'bs': {'antennas': 6, 'layout': [[1, 2, 3], [6, 5, 4]], 'dead_elements': [2]},"
                  "'ue': {'antennas': 2, 'spacing_wavelengths': 0.6},"
                  "'training': {'scheme': 'tdma'}, 'air': {'delay_spread_ns': 4000}}");
    add_text_seed("{'bs': {'antennas': 16, 'driver': 'sivers', 'table': 'narrow'},"
                  "'ue': {'antennas': 4, 'driver': 'index', 'stored_beams': 8}}");
}

bool fuzz(fuzz_input input)
{
    static bt_testbed testbed;
    static bt_testbed again;
    bt_error error = {0};
    if (!accepted_or_explained(bt_testbed_load(&testbed, scratch_file("testbed", input), &error),
                               &error))
        return false;
    const bt_air air = testbed.air;
    expect(air.batch_slots > 0 && air.turnaround_samples > 0);
    json_t *keys = bt_testbed_to_json(&testbed, false);
    static bt_settings stored;
    bt_settings_defaults(&stored);
    expect(keys && bt_settings_apply(&stored, keys, NULL, NULL) &&
           bt_testbed_resolve(&stored, &again, NULL));
    expect(again.air.fingerprint == testbed.air.fingerprint);
    json_decref(keys);
    return true;
}
