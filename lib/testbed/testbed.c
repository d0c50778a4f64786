#include "testbed/testbed.h"

#include "air/waveform.h"
#include "base/crc.h"
#include "base/names.h"
#include "base/relaxed_json.h"
#include "base/text.h"

#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const side_keys[] = {[BT_BS] = "bs", [BT_UE] = "ue"};

static bt_pin_map default_pins(const bt_end *end)
{
    const bt_driver *driver = bt_driver_at(end->array.driver);
    if (driver->x410_pins.count && strcmp(bt_radio_profile_name(end->radio), "x410") == 0)
        return driver->x410_pins;
    if (driver->pins.count)
        return driver->pins;
    bt_array_config unwired = end->array;
    unwired.pins.count = 0;
    bt_pin_map pins = {BT_MIN(bt_array_traits(&unwired).lines, BT_MAX_ARRAY_PINS)};
    for (unsigned line = 0; line < pins.count; line++)
        pins.bits[line] = line;
    return pins;
}

void bt_testbed_default_end(bt_end *end)
{
    bt_array_config *array = &end->array;
    const bt_driver *driver = bt_driver_at(array->driver);
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    if (!(end->given & BT_GIVEN_PINS))
        array->pins = default_pins(end);
    if (!(end->given & BT_GIVEN_PHASE_BITS))
        array->phase_bits = driver->phase_bits;
    if (!(end->given & BT_GIVEN_STORED_BEAMS)) {
        const int places_left =
            (int)bt_array_traits(array).capacity - (int)array->table.first_index;
        array->stored_beams = BT_MIN((int)driver->stored_beams, BT_MAX(places_left, 2));
    }
    if (!(end->given & BT_GIVEN_LOGIC_VOLTS))
        end->logic_volts = driver->logic_volts;
    if (!(end->given & BT_GIVEN_GPIO_VOLTS))
        end->gpio_volts = radio->volts;
    if (!(end->given & BT_GIVEN_GPIO_BANK))
        snprintf(end->gpio_bank, sizeof end->gpio_bank, "%s", radio->bank);
    if (!(end->given & BT_GIVEN_QUEUE_DEPTH))
        end->queue_depth = radio->queue_depth;
}

void bt_testbed_defaults(bt_testbed *testbed)
{
    bt_end end = {.array = {.antennas = 8,
                            .chains = 1,
                            .write_repeats = 1,
                            .geometry.spacing_wavelengths = 0.5,
                            .table.scan_deg = 45,
                            .index_direction_pins = BT_INDEX_TX_AND_RX_PINS},
                  .design = BT_DESIGN_AMCF,
                  .device_args = "type=beamtrain,serial=ue{user}",
                  .frequency_hz = 2e9,
                  .rx_gain_db = 20,
                  .write_us = 5,
                  .latency_us = 200,
                  .edge_us = 1};
    bt_testbed_default_end(&end);
    *testbed = (bt_testbed){
        .users = 4,
        .first_layer = 1,
        .layers_per_round = 1,
        .min_confidence = BT_DOUBTFUL_BELOW,
        .interval_ms = 20,
        .sample_rate_hz = 1e6,
        .slot_samples = 32,
        .control_samples = 512,
        .guard_us = 16,
        .turnaround_ms = 5,
        .clock_ppm = 20,
        .max_repeats = 4,
        .amplitude = 0.5,
        .side_channel_address = "tcp://127.0.0.1:5730",
        .data = {.period_ms = 50, .rule = {.min_sinr_db = 10, .peak = 1}, .max_age_ms = 2000},
        .ends = {end, end}};
    bt_name_find(bt_scheme_name, "refined", &testbed->scheme, NULL);
    testbed->ends[BT_BS].array.antennas = 32;
    testbed->ends[BT_BS].design = BT_DESIGN_PHASE_ONLY;
    snprintf(testbed->ends[BT_BS].device_args, BT_TESTBED_TEXT_BYTES, "type=beamtrain,serial=bs");
}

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

bt_bank_setup bt_testbed_bank_setup(const bt_testbed *testbed, bt_side side)
{
    const bt_end *end = &testbed->ends[side];
    return bt_bank_setup_of(&end->array, bt_radio_profile_at(end->radio));
}

bool bt_testbed_level_warning(const bt_testbed *testbed, bt_side side,
                              char warning[BT_TESTBED_NOTE_BYTES])
{
    const double tolerance = 0.1; /* as a share, as logic supplies have */
    const bt_end *end = &testbed->ends[side];
    const char *name = side_keys[side];
    const double volts =
        end->gpio_volts > 0 ? end->gpio_volts : bt_radio_profile_at(end->radio)->volts;
    *warning = '\0';
    if (volts == 0 && strstr(end->device_args, "type=beamtrain"))
        return false;
    if (volts == 0)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the device address is a real radio's, whose logic level, pins and queue are not "
                 "known until %s.radio names it",
                 name);
    else if (end->logic_volts == 0)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the radio's pins are at %g V, and the array's level is not known: look it up "
                 "before connecting them, and set %s.logic_volts",
                 volts, name);
    else if (fabs(volts / end->logic_volts - 1) > tolerance)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the radio's pins are at %g V and the array's at %g V, which can harm either: fit "
                 "a level shifter, and set %s.gpio_volts to the level that reaches the array",
                 volts, end->logic_volts, name);
    return *warning != '\0';
}

static bool check_radio(const bt_end *end, bt_error *error)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    const bool is_virtual = end->radio == 0;
    for (unsigned line = 0; line < end->array.pins.count; line++)
        if (end->array.pins.bits[line] >= radio->pins)
            return bt_refuse(error, "pins lists %u, and the %s radio has only 0 to %u",
                             end->array.pins.bits[line], radio->name, radio->pins - 1);
    return is_virtual || end->queue_depth <= radio->queue_depth ||
           bt_refuse(error, "queue_depth is %u, and the %s radio holds only %u timed writes",
                     end->queue_depth, radio->name, radio->queue_depth);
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
    if (!bt_array_config_check(&end->array, error) || !check_radio(end, error))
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
    const bool chains_make_it = end == &testbed->ends[BT_BS] && bt_testbed_is_hybrid(testbed);
    if (needs_gain_control && !end->array.gain_control && !chains_make_it)
        return bt_refuse(error,
                         "the %s codewords need gain_control; phase shifters alone can make amcf, "
                         "ejoint and phase-only ones",
                         config.file ? "file's" : bt_design_name(end->design));
    return true;
}

/* Stations may differ in their arrays, but not in the timing that follows from them. The link's
 * follows from shared keys alone. */
static void hash_timing(bt_testbed *testbed)
{
    if (testbed->ends[BT_BS].array.driver == 0 && testbed->ends[BT_UE].array.driver == 0)
        return;
    const bt_air air = bt_testbed_air(testbed);
    char text[64];
    snprintf(text, sizeof text, "%u %u %lld", air.guard_samples, air.batch_slots,
             (long long)air.turnaround_samples);
    testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, text, strlen(text));
}

/* The codewords follow from how many live elements each column has, and not from their order. A row
 * with none dead is told by `antennas` alone. */
static void hash_columns(bt_testbed *testbed, bt_side side)
{
    const bt_array_config *array = &testbed->ends[side].array;
    const unsigned beams = bt_array_beams(array);
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(&array->geometry, array->antennas, elements_at);
    for (unsigned column = 0; column < beams; column++) {
        const uint8_t bytes[] = {side, column >> 8, column, elements_at[column] >> 8,
                                 elements_at[column]};
        if (elements_at[column] != (column < array->antennas))
            testbed->fingerprint = bt_crc16_continue(testbed->fingerprint, bytes, sizeof bytes);
    }
}

static bool check_geometry(const bt_testbed *testbed, bt_error *error)
{
    unsigned columns[2];
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_array_config *array = &testbed->ends[side].array;
        if (!bt_geometry_check(&array->geometry, array->antennas, error))
            return bt_locate(error, "%s", side_keys[side]);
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
    testbed->fingerprint = bt_testbed_hash_shared_keys(testbed);
    hash_timing(testbed);
    hash_columns(testbed, BT_BS);
    hash_columns(testbed, BT_UE);
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        if (!check_end(testbed, &testbed->ends[side], error))
            return bt_locate(error, "%s", side_keys[side]);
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
