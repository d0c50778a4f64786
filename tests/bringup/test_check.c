/* Faults are planted in the emulator, and the check must name them from the pins and the air. */
#include "bringup/check.h"
#include "bringup/lab.h"

enum { MAX_FINDINGS = 16 };

typedef struct {
    const char *bs_keys;
    const char *faults;
    const char *keys;
    const char *paths;
    bool no_partner;
    bool random_phases;
    unsigned slowness;
    double real_write_us;
    double cfo; /* 0 for the usual */
    double linewidth_hz;
    double spur_power;
    bt_check_options options;
} setting;

typedef struct {
    bt_finding findings[MAX_FINDINGS];
    size_t count;
    char faults[256]; /* their words, each followed by a space */
    uint32_t pins;
    bt_suggestions suggested;
    bt_check_figures figures;
    unsigned bursts_sent;
} outcome;

static void keep(void *context, const bt_finding *finding)
{
    outcome *seen = context;
    require(seen->count < MAX_FINDINGS, "too many findings");
    seen->findings[seen->count++] = *finding;
    seen->pins |= finding->pins;
    const size_t used = strlen(seen->faults);
    if (finding->fault)
        snprintf(seen->faults + used, sizeof seen->faults - used, "%s ", finding->fault);
}

static outcome check(setting set)
{
    const bt_testbed testbed = lab_testbed(set.bs_keys ? set.bs_keys : "", set.keys);
    bt_scene *scene = scene_of_rows(set.paths ? set.paths : "0,0,0,17,0,0\n0,-20,70,-40,5,0\n");
    bt_testbed real = testbed;
    if (set.real_write_us > 0)
        real.equipment[BT_BS].write_us = set.real_write_us;
    bt_emulator_config world = world_of(&real, scene, 20);
    world.element_errors[BT_BS].random_phases = set.random_phases;
    world.cfo = set.cfo > 0 ? set.cfo : world.cfo;
    world.linewidth_hz = set.linewidth_hz;
    world.flaws.spur_power = set.spur_power;
    bt_error error;
    assert_ok(!set.faults || bt_faults_parse(set.faults, 1, world.faults, &error), error);
    const bt_beam broadside = bt_beam_pencil(bt_in_plane(0));
    lab *l = lab_create(&world, 0, set.no_partner ? NULL : &broadside);
    lab_take_station(l, &testbed, 0);
    l->slowness = set.slowness;
    outcome seen = {0};
    set.options.context = &seen;
    set.options.report = keep;
    assert_ok(bt_check(l->session, &set.options, &seen.suggested, &seen.figures, &error), error);
    seen.bursts_sent = l->bursts_sent;
    assert_int_equal(
        l->ever_high & ~bt_bank_setup_of(bt_testbed_equipment(&testbed, BT_BS)).outputs, 0);
    lab_destroy(l);
    bt_free(scene);
    return seen;
}

static outcome assert_names(setting set, const char *faults, uint32_t pins)
{
    const outcome seen = check(set);
    const bool right = strcmp(seen.faults, faults) == 0 && seen.pins == pins;
    for (size_t i = 0; i < seen.count && !right; i++)
        print_message("%s: %s\n", seen.findings[i].step, seen.findings[i].text);
    require(right, "{%s} with %s gives \"%s\" on pins %#x", set.bs_keys ? set.bs_keys : "",
            set.faults ? set.faults : "no fault", seen.faults, seen.pins);
    return seen;
}

static const bt_finding *finding_of(const outcome *seen, const char *step)
{
    for (size_t i = 0; i < seen->count; i++)
        if (strcmp(seen->findings[i].step, step) == 0)
            return &seen->findings[i];
    require(false, "there is no step %s", step);
}

static const char *const drivers[] = {"'driver': 'link'", "'driver': 'index'", "'driver': 'bbox'",
                                      "'driver': 'sivers'", "'driver': 'adar1000'"};

TEST(a_sound_station_passes_with_every_driver)
{
    for (size_t i = 0; i < BT_COUNT(drivers); i++) {
        const outcome seen = assert_names((setting){drivers[i]}, "", 0);
        assert_int_equal(seen.findings[seen.count - 1].outcome, BT_STEP_PASSED);
        assert_between(seen.suggested.write_us, 5, 7);
    }
}

TEST(so_does_one_with_a_short_queue_other_pins_or_an_odd_shape)
{
    const char *const kinds[] = {
        "'radio': 'b2xx'",
        "'radio': 'x410', 'master_clock_rate_hz': 250e6, 'pins': [20, 3, 9, 14, 1, 22, 7, 12]",
        "'driver': 'index', 'table': 'narrow', 'stored_beams': 21",
        ("'antennas': 12, 'spacing_wavelengths': 0.55, 'dead_elements': [7], 'phase_bits': 3, "
         "'layout': [[1, 4, 5, 8, 9, 12], [2, 3, 6, 7, 10, 11]]"),
    };
    for (size_t i = 0; i < BT_COUNT(kinds); i++) {
        const outcome seen =
            assert_names((setting){kinds[i], .keys = "'ue': {'antennas': 4}"}, "", 0);
        const char *from = strstr(finding_of(&seen, "beams")->text, "from ");
        require(from, "no direction is given");
        assert_near(strtod(from + strlen("from "), NULL), 17, 1);
    }
}

TEST(every_swapped_pair_of_the_links_outputs_is_named_without_a_partner)
{
    for (unsigned a = 0; a < 7; a++) {
        for (unsigned b = a + 1; b < 7; b++) {
            char fault[32];
            snprintf(fault, sizeof fault, "swap-pins@bs=%u:%u", a, b);
            const outcome seen =
                assert_names((setting){.faults = fault, .no_partner = true, .options.alone = true},
                             "swapped-pins ", 1U << a | 1U << b);
            assert_int_equal(seen.suggested.pins.bits[a], b);
            assert_int_equal(seen.suggested.pins.bits[b], a);
        }
    }
}

TEST(swapped_pins_of_arrays_with_no_status_are_named_over_the_air)
{
    assert_names((setting){drivers[1], "swap-pins@bs=0:3"}, "swapped-pins ", 0x09);
    assert_names((setting){drivers[1], "swap-pins@bs=2:5"}, "swapped-pins ", 0x24);
    assert_names((setting){drivers[1], "swap-pins@bs=1:6", .options.try_swaps = true},
                 "swapped-pins ", 0x42);
    assert_names((setting){drivers[1], "swap-pins@bs=6:7", .options.try_swaps = true},
                 "swapped-pins ", 0xC0);
    assert_names((setting){drivers[2], "swap-pins@bs=3:4", .options.try_swaps = true},
                 "swapped-pins ", 0x18);
    assert_names((setting){drivers[3], "swap-pins@bs=1:2", .options.try_swaps = true},
                 "swapped-pins ", 0x06);
    assert_names((setting){drivers[4], "swap-pins@bs=0:1", .options.try_swaps = true},
                 "swapped-pins ", 0x03);
}

TEST(a_shorted_pin_is_named_with_every_driver)
{
    for (size_t i = 0; i < BT_COUNT(drivers); i++) {
        assert_names((setting){drivers[i], "stuck-low@bs=1"}, "stuck-pin ", 0x02);
        assert_names((setting){drivers[i], "stuck-high@bs=3"}, "stuck-pin ", 0x08);
    }
    assert_names((setting){.faults = "stuck-high@bs=7"}, "stuck-pin ", 0x80);
}

TEST(a_broken_data_wire_is_named_though_the_radio_reads_it_back)
{
    for (unsigned pin = 0; pin < 4; pin++) {
        char fault[32];
        snprintf(fault, sizeof fault, "broken-wire@bs=%u", pin);
        if (pin > 0)
            assert_names((setting){drivers[0], fault}, "stuck-pin ", 1U << pin);
        assert_names((setting){drivers[1], fault}, "stuck-pin ", 1U << pin);
    }
    /* No upload for 16 elements can do without the link's first data line. */
    const outcome seen =
        assert_names((setting){drivers[0], "broken-wire@bs=0"}, "no-answer miswired ", 0);
    assert_non_null(strstr(seen.findings[4].text, "among GPIO 0, 4, 5, 6, 7,"));
}

TEST(an_unpowered_array_is_told_from_a_cut_cable_and_a_silent_partner)
{
    assert_names((setting){.faults = "unpowered@bs"}, "no-answer unpowered ", 0);
    assert_names((setting){.faults = "cut-gpio@bs"}, "no-answer miswired ", 0);
    assert_names((setting){.no_partner = true}, "no-pilot ", 0);
    for (size_t i = 1; i < BT_COUNT(drivers); i++)
        assert_names((setting){drivers[i], "unpowered@bs"}, "unpowered ", 0);
}

TEST(uncalibrated_elements_are_not_taken_for_a_wiring_fault)
{
    assert_names((setting){drivers[0], .random_phases = true}, "misshapen ", 0);
    assert_names((setting){drivers[1], .random_phases = true}, "misshapen ", 0);
}

TEST(a_short_guard_is_named_and_the_suggested_values_cure_it)
{
    const char *faults = "gpio-delay-us@bs=30,settle-us@bs=40";
    const outcome seen = assert_names((setting){.faults = faults}, "short-guard ", 0);
    /* The emulator's arrays take 5 us before any fault. */
    assert_near(seen.suggested.gpio_delay_us, -35, 1);
    assert_between(seen.suggested.guard_us, 40, 60);
    char bs_keys[64];
    char keys[64];
    snprintf(bs_keys, sizeof bs_keys, "'gpio_delay_us': %g", seen.suggested.gpio_delay_us);
    snprintf(keys, sizeof keys, "'air': {'guard_us': %g}", seen.suggested.guard_us);
    assert_names((setting){bs_keys, faults, keys}, "", 0);

    assert_names((setting){.faults = "gpio-delay-us@bs=9"}, "", 0);
    assert_names((setting){.faults = "gpio-delay-us@bs=13"}, "short-guard ", 0);
    assert_names((setting){drivers[3], "settle-us@bs=40"}, "short-guard ", 0);
    assert_near(
        assert_names((setting){"'gpio_delay_us': -25"}, "early-pins ", 0).suggested.gpio_delay_us,
        -5, 1);
}

TEST(a_slow_host_is_named)
{
    const outcome seen = assert_names((setting){.faults = "slow-host-ms@bs=8"}, "slow-host ", 0);
    assert_between(seen.suggested.turnaround_ms, 16, 20);
    assert_between(
        assert_names((setting){.real_write_us = 12}, "slow-writes ", 0).suggested.write_us, 12, 16);
}

TEST(so_is_one_that_writes_faster_than_the_firmware_reads)
{
    assert_between(
        assert_names((setting){.slowness = 7}, "fast-writes ", 0).suggested.write_repeats, 7, 9);
}

TEST(a_real_radio_is_not_said_to_have_sound_pins)
{
    const outcome seen = check((setting){"'radio': 'x3x0'", "stuck-low@bs=1"});
    assert_int_equal(finding_of(&seen, "pins")->outcome, BT_STEP_SKIPPED);
    assert_string_equal(seen.faults, "stuck-pin "); /* as the array's answers show */
    assert_int_equal(seen.pins, 0x02);
}

TEST(the_partner_is_found_anywhere_in_the_band_and_not_taken_for_a_spur)
{
    for (int step = 0; step < 3; step++) {
        const double cfo = 0.1 + 0.15 * step;
        const outcome seen =
            assert_names((setting){.cfo = cfo, .spur_power = 10}, "carrier-offset ", 0);
        assert_near(fabs(seen.figures.carrier_offset_hz), cfo * 1e6, 100);
    }
    assert_names((setting){.no_partner = true, .spur_power = 0.3}, "no-pilot ", 0);
}

/* Two random walks of linewidth L differ by a radian, rms, after 1 / (4 pi L). */
TEST(the_coherence_time_is_that_of_the_oscillators)
{
    const outcome usable = assert_names((setting){.linewidth_hz = 80}, "phase-noise ", 0);
    assert_int_equal(finding_of(&usable, "phase")->outcome, BT_STEP_DOUBTFUL);
    assert_near(usable.suggested.coherence_us / (1e6 / (4 * M_PI * 80)), 1, 0.25);
    const outcome hopeless = check((setting){.linewidth_hz = 400});
    assert_int_equal(finding_of(&hopeless, "phase")->outcome, BT_STEP_FAULTY);
    assert_near(hopeless.figures.coherence_us / (1e6 / (4 * M_PI * 400)), 1, 0.15);
}

/* An X3x0's filters take 20.4 samples to send and 24.4 to receive at this rate. */
TEST(both_delays_are_measured_when_they_are_30_percent_from_the_defaults)
{
    const char *x3x0 = "'radio': 'x3x0'";
    const outcome usual = assert_names((setting){x3x0}, "", 0);
    assert_near(usual.figures.tx_delay_samples, 20.4, 1.5);
    assert_near(usual.figures.rx_delay_samples, 24.4, 1.5);

    const char *faults = "tx-delay-scale@bs=1.3,rx-delay-scale@bs=0.7";
    const outcome seen = assert_names((setting){x3x0, faults}, "wrong-delays ", 0);
    assert_near(seen.suggested.delays.tx_samples, 1.3 * 20.4, 1.5);
    assert_near(seen.suggested.delays.rx_samples, 0.7 * 24.4, 1.5);
    assert_near(seen.suggested.gpio_delay_us, -5, 1.5);

    const outcome two_ports = check((setting){"'radio': 'x3x0', 'rx_antenna': 'RX2'", faults});
    assert_near(two_ports.figures.tx_delay_samples + two_ports.figures.rx_delay_samples,
                1.3 * 20.4 + 0.7 * 24.4, 1.5);
    assert_non_null(strstr(finding_of(&two_ports, "delays")->text, "Only their sum"));
}

TEST(a_silent_check_sends_nothing)
{
    assert_true(check((setting){0}).bursts_sent > 0);
    assert_int_equal(check((setting){.options.silent = true}).bursts_sent, 0);
    assert_int_equal(check((setting){.options.alone = true}).bursts_sent, 0);
}

TEST(a_real_address_needs_its_radio_named)
{
    const bt_testbed testbed = lab_testbed("'device_args': 'type=x300'", NULL);
    char warning[BT_TESTBED_NOTE_BYTES];
    assert_false(bt_testbed_level_warning(&testbed, BT_UE, warning));
    assert_true(bt_testbed_level_warning(&testbed, BT_BS, warning));
    assert_non_null(strstr(warning, "bs.radio"));
}

TEST(bad_faults_are_refused)
{
    const char *const texts[] = {"swap-pins@bs",       "swap-pins@bs=1",  "swap-pins@bs=1:1",
                                 "swap-pins@bs=1:2:3", "stuck-low@bs=32", "stuck-low@bs=-1",
                                 "broken-wire@bs=1x"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        bt_faults faults[BT_MAX_STATIONS] = {0};
        bt_error error;
        assert_refused(bt_faults_parse(texts[i], 1, faults, &error), error, "from 0 to 31");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_station_passes_with_every_driver),
        cmocka_unit_test(so_does_one_with_a_short_queue_other_pins_or_an_odd_shape),
        cmocka_unit_test(every_swapped_pair_of_the_links_outputs_is_named_without_a_partner),
        cmocka_unit_test(swapped_pins_of_arrays_with_no_status_are_named_over_the_air),
        cmocka_unit_test(a_shorted_pin_is_named_with_every_driver),
        cmocka_unit_test(a_broken_data_wire_is_named_though_the_radio_reads_it_back),
        cmocka_unit_test(an_unpowered_array_is_told_from_a_cut_cable_and_a_silent_partner),
        cmocka_unit_test(uncalibrated_elements_are_not_taken_for_a_wiring_fault),
        cmocka_unit_test(a_short_guard_is_named_and_the_suggested_values_cure_it),
        cmocka_unit_test(a_slow_host_is_named),
        cmocka_unit_test(so_is_one_that_writes_faster_than_the_firmware_reads),
        cmocka_unit_test(a_real_radio_is_not_said_to_have_sound_pins),
        cmocka_unit_test(the_partner_is_found_anywhere_in_the_band_and_not_taken_for_a_spur),
        cmocka_unit_test(the_coherence_time_is_that_of_the_oscillators),
        cmocka_unit_test(both_delays_are_measured_when_they_are_30_percent_from_the_defaults),
        cmocka_unit_test(a_silent_check_sends_nothing),
        cmocka_unit_test(a_real_address_needs_its_radio_named),
        cmocka_unit_test(bad_faults_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
