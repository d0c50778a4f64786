#include "testbed/testbed.h"

#include "air/waveform.h"
#include "base/crc.h"
#include "base/text.h"

#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const side_keys[] = {[BT_BS] = "bs", [BT_UE] = "ue"};

void bt_testbed_defaults(bt_testbed *testbed)
{
    const bt_end end = {.array = {.antennas = 8,
                                  .phase_bits = 6,
                                  .stored_beams = BT_MAX_STORED_BEAMS,
                                  .pins = {8, {0, 1, 2, 3, 4, 5, 6, 7}}},
                        .design = BT_DESIGN_AMCF,
                        .device_args = "type=beamtrain,serial=ue{user}",
                        .frequency_hz = 2e9,
                        .rx_gain_db = 20,
                        .gpio_bank = "FP0",
                        .queue_depth = 85,
                        .write_us = 4,
                        .latency_us = 200};
    *testbed = (bt_testbed){.users = 4,
                            .first_layer = 1,
                            .layers_per_round = 1,
                            .min_confidence = 0.5,
                            .interval_ms = 20,
                            .sample_rate_hz = 1e6,
                            .slot_samples = 32,
                            .control_samples = 512,
                            .guard_us = 16,
                            .turnaround_ms = 5,
                            .clock_ppm = 20,
                            .max_repeats = 4,
                            .amplitude = 0.5,
                            .ends = {end, end}};
    testbed->ends[BT_BS].array.antennas = 32;
    testbed->ends[BT_BS].design = BT_DESIGN_PHASE_ONLY;
    snprintf(testbed->ends[BT_BS].device_args, BT_TESTBED_TEXT_BYTES, "type=beamtrain,serial=bs");
}

static bt_codebook_config codebook_config(const bt_end *end)
{
    return (bt_codebook_config){.antennas = end->array.antennas,
                                .design = end->design,
                                .phase_bits = end->array.phase_bits,
                                .file = *end->codebook ? end->codebook : NULL};
}

bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed)
{
    return (bt_scheme_config){.bs = codebook_config(&testbed->ends[BT_BS]),
                              .ue = codebook_config(&testbed->ends[BT_UE]),
                              .users = testbed->users,
                              .first_layer = testbed->first_layer,
                              .layers_per_round = testbed->layers_per_round,
                              .air_time_scale = testbed->air_time_scale,
                              .tracking = testbed->tracking};
}

bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds)
{
    return (bt_tick)ceil(seconds * testbed->sample_rate_hz - 1e-6);
}

bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams)
{
    const bt_end *end = &testbed->ends[side];
    const size_t steps = bt_driver_at(end->array.driver)->upload_steps(&end->array, beams);
    return bt_testbed_samples(testbed, steps * end->write_us * 1e-6);
}

/* A batch ends with a switch back to the wide beam, and must not overwrite the beam in use. */
static unsigned batch_slots(const bt_end *end)
{
    return BT_MIN(end->queue_depth, end->array.stored_beams - 1) - 1;
}

bt_air bt_testbed_air(const bt_testbed *testbed)
{
    return (bt_air){
        .cell = testbed->cell,
        .fingerprint = testbed->fingerprint,
        .slot_samples = testbed->slot_samples,
        .symbol_samples = testbed->control_samples,
        .guard_samples = bt_testbed_samples(testbed, testbed->guard_us * 1e-6),
        .echo_samples = bt_testbed_samples(testbed, testbed->delay_spread_ns * 1e-9),
        .batch_slots =
            BT_MIN(batch_slots(&testbed->ends[BT_BS]), batch_slots(&testbed->ends[BT_UE])),
        .turnaround_samples = bt_testbed_samples(testbed, testbed->turnaround_ms * 1e-3),
        .amplitude = testbed->amplitude};
}

bt_controller_config bt_testbed_controller_config(const bt_testbed *testbed, bt_side side)
{
    const bt_end *end = &testbed->ends[side];
    return (bt_controller_config){.array = end->array,
                                  .queue_depth = end->queue_depth,
                                  .gpio_delay =
                                      llround(end->gpio_delay_us * 1e-6 * testbed->sample_rate_hz),
                                  .latency = bt_testbed_samples(testbed, end->latency_us * 1e-6)};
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
    if (!bt_array_config_check(&end->array, error))
        return false;
    if (end->latency_us * 1e-3 >= testbed->turnaround_ms)
        return bt_refuse(error, "latency_us is %g, which leaves nothing of air.turnaround_ms",
                         end->latency_us);
    const bt_codebook_config config = codebook_config(end);
    bt_codebook *codebook = bt_codebook_create(&config, error);
    if (!codebook)
        return false;
    const bool needs_gain_control = bt_codebook_needs_gain_control(codebook);
    const uint32_t contents = bt_codebook_fingerprint(codebook);
    bt_codebook_destroy(codebook);
    const uint8_t bytes[] = {contents >> 24, contents >> 16, contents >> 8, contents};
    testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, bytes, sizeof bytes);
    if (needs_gain_control && !end->array.gain_control)
        return bt_refuse(error,
                         "the %s codewords need gain_control; phase shifters alone can make amcf, "
                         "ejoint and phase-only ones",
                         config.file ? "file's" : bt_design_name(end->design));
    return true;
}

bool bt_testbed_check(bt_testbed *testbed, bt_error *error)
{
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    if (!bt_scheme_config_check(&config, error) || !check_air(testbed, error))
        return false;
    if (strcmp(bt_scheme_name(testbed->scheme), "split") == 0)
        return bt_refuse(error, "the split scheme needs several RF chains, and a station has one; "
                                "beamtrain simulate runs it");
    testbed->fingerprint = bt_testbed_hash_shared_keys(testbed);
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        if (!check_end(testbed, &testbed->ends[side], error))
            return bt_locate(error, "%s", side_keys[side]);
    return true;
}

bool bt_testbed_load(bt_testbed *testbed, const char *path, bt_error *error)
{
    char *text = bt_text_read(path, error);
    if (!text)
        return false;
    json_error_t fault;
    json_t *root = json_loads(text, JSON_REJECT_DUPLICATES, &fault);
    free(text);
    if (!root)
        return bt_refuse(error, "%s: line %d, column %d: %s", path, fault.line, fault.column,
                         fault.text);
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    bt_testbed_defaults(testbed);
    const bool read =
        bt_testbed_apply(testbed, root, dirname(folder), error) && bt_testbed_check(testbed, error);
    json_decref(root);
    return read || bt_locate(error, "%s", path);
}
