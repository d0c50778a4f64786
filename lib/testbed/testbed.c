#include "testbed/testbed.h"

#include "air/waveform.h"
#include "base/relaxed_json.h"
#include "base/text.h"

#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bt_codebook_config codebook_config(const bt_end *end)
{
    return bt_array_codebook_config(&end->array, end->design, end->codebook);
}

bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed)
{
    return (bt_scheme_config){.bs = codebook_config(&testbed->ends[BT_BS]),
                              .ue = codebook_config(&testbed->ends[BT_UE]),
                              .users = testbed->users,
                              .first_layer = testbed->first_layer,
                              .chains = bt_array_chains(&testbed->ends[BT_BS].array),
                              .layers_per_round = testbed->layers_per_round,
                              .air_time_scale = testbed->air_time_scale,
                              .tracking = testbed->tracking,
                              .inner = bt_scheme_at(testbed->scheme),
                              .hybrid = bt_testbed_is_hybrid(testbed)};
}

static bool check_air(const bt_testbed *testbed, bt_error *error)
{
    const bt_air air = bt_testbed_air(testbed);
    if (!bt_is_power_of_two(air.symbol_samples))
        return bt_refuse(error, "air.control_samples is %u, and must be a power of two",
                         air.symbol_samples);
    /* Longer echoes would also smear one control symbol into the next. */
    const unsigned longest_echo = BT_MIN(BT_MAX_ECHO_SAMPLES, air.symbol_samples / 8);
    if (air.echo_samples > longest_echo)
        return bt_refuse(error,
                         "air.delay_spread_ns is %u samples, and can be at most %d, and an eighth "
                         "of air.control_samples",
                         air.echo_samples, BT_MAX_ECHO_SAMPLES);
    return true;
}

static bool check_end(bt_testbed *testbed, const bt_end *end, bt_error *error)
{
    if (!bt_array_config_check(&end->array, error) || !bt_testbed_check_radio(end, error))
        return false;
    if (end->latency_us * 1e-3 >= testbed->turnaround_ms)
        return bt_refuse(error, "latency_us is %g, which leaves nothing of air.turnaround_ms",
                         end->latency_us);
    const bt_codebook_config config = codebook_config(end);
    bt_codebook *codebook = bt_codebook_create(&config, error);
    if (!codebook)
        return false;
    const bool needs_gain_control = bt_codebook_needs_gain_control(codebook);
    testbed->codebook_hashes[end - testbed->ends] = bt_codebook_fingerprint(codebook);
    bt_codebook_destroy(codebook);
    const bool chains_make_it = end == &testbed->ends[BT_BS] && bt_testbed_is_hybrid(testbed);
    if (needs_gain_control && !end->array.gain_control && !chains_make_it)
        return bt_refuse(error,
                         "the %s codewords need gain_control; phase shifters alone can make amcf, "
                         "ejoint and phase-only ones",
                         config.file ? "file's" : bt_design_name(end->design));
    return true;
}

static bool check_geometry(const bt_testbed *testbed, bt_error *error)
{
    unsigned columns[2];
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_array_config *array = &testbed->ends[side].array;
        if (!bt_geometry_check(&array->geometry, array->antennas, error))
            return bt_locate(error, "%s", bt_side_key(side));
        columns[side] = bt_geometry_columns(&array->geometry, array->antennas);
    }
    const unsigned bs_beams = bt_array_beams(&testbed->ends[BT_BS].array);
    return columns[BT_UE] <= bs_beams ||
           bt_refuse(
               error,
               "the UE has %u columns of antennas, and cannot have more than the BS's %u beams",
               columns[BT_UE], bs_beams);
}

bool bt_testbed_check(bt_testbed *testbed, bt_error *error)
{
    bt_testbed_unfit_scheme(testbed);
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    if (!check_geometry(testbed, error) || !bt_scheme_config_check(&config, error) ||
        !bt_testbed_check_chains(testbed, error) || !check_air(testbed, error))
        return false;
    bt_testbed_fit_scheme(testbed);
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        if (!check_end(testbed, &testbed->ends[side], error))
            return bt_locate(error, "%s", bt_side_key(side));
    bt_testbed_set_fingerprint(testbed);
    bt_testbed_list_timings(testbed);
    return true;
}

bool bt_testbed_load(bt_testbed *testbed, const char *path, bt_error *error)
{
    char *text = bt_settings_read(path, error);
    if (!text)
        return false;
    json_t *root = bt_json_parse(text, 0, error);
    free(text);
    if (!root)
        return bt_locate(error, "%s", path);
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    bt_testbed_defaults(testbed);
    const bool read =
        bt_testbed_apply(testbed, root, dirname(folder), error) && bt_testbed_check(testbed, error);
    json_decref(root);
    return read || bt_locate(error, "%s", path);
}
