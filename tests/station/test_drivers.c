/* Whole trainings through every array driver. The loopback fails any test that overfills a queue.
 */
#include "support/check.h"
#include "support/loopback.h"

#include <beamtrain/codewords.h>

#include <stdio.h>

/* No mirror image or exchange of the ends maps this scene to itself. */
static const unsigned beams[][2] = {{2, 6}, {5, 1}, {10, 2}, {13, 5}};

/* While the speaker sent a signal, its own array must have been transmitting, and another's
 * receiving. */
static void assert_direction(const bt_radio *radio, const bt_radio *speaker, size_t recent)
{
    const bt_transmitter *sender = &speaker->transmitter;
    for (size_t age = 1; age <= recent; age++) {
        if (sender->aired[sender->length - age] == 0)
            continue;
        double end = 0;
        const double time = bt_clock_time(&speaker->clock, sender->now - age);
        const bt_beam_span *beam = bt_gpio_bank_beam_at(radio->bank, time, &end);
        assert_true(radio == speaker ? beam->transmits : beam->receives);
    }
}

static void train_and_watch_directions(loopback *loop)
{
    const size_t recent = bt_emulator_step_samples(loop->emulator) - 1;
    const loopback_station *bs = &loop->stations[0];
    for (const size_t reported = bs->log.n_reports; bs->log.n_reports == reported;) {
        loopback_step(loop);
        assert_direction(bs->radio, bs->radio, recent);
        for (unsigned user = 0; user < loop->testbed.cell.users; user++) {
            const bt_radio *ue = loop->stations[1 + user].radio;
            assert_direction(ue, ue, recent);
            assert_direction(bs->radio, ue, recent);
            /* A UE's array is first set up while the first header is on its way. */
            if (loop->stations[1 + user].log.slots_logged > 0)
                assert_direction(ue, bs->radio, recent);
        }
    }
}

static bt_testbed testbed_of(const char *scheme, const char *bs_keys, const char *ue_keys)
{
    char keys[1024];
    snprintf(keys, sizeof keys,
             "{'training': {'scheme': '%s'}, 'bs': {%s%s'antennas': 16}, 'ue': {%s}}", scheme,
             bs_keys, *bs_keys ? ", " : "", ue_keys);
    return testbed_with(keys);
}

static unsigned beam_of(const bt_testbed *testbed, bt_side side, const bt_report *report)
{
    return beamtrain_beam_of_theta(bt_testbed_array(testbed, side)->antennas,
                                   side == BT_BS ? report->bs.theta : report->ue.theta);
}

/* Trains twice, as the second time finds the arrays in another state. Returns that one's repeats:
 * the first header can come before a UE's slow array is set up. */
static unsigned train(const bt_testbed *testbed, const unsigned (*wanted)[2], double snr_db,
                      unsigned dropped_bits)
{
    bt_scene *scene = scene_at_beams(testbed, wanted);
    const bt_emulator_config world = world_of(testbed, scene, snr_db);
    loopback *loop = loopback_create(&world);
    const station_log *log = &loop->stations[0].log;
    unsigned repeats = 0;
    for (int training = 0; training < 2; training++) {
        train_and_watch_directions(loop);
        for (unsigned user = 0; user < testbed->cell.users; user++) {
            const bt_report *report = report_of(log, user);
            assert_string_equal(bt_status_name(report->status), "trained");
            assert_int_equal(beam_of(testbed, BT_BS, report) >> dropped_bits,
                             wanted[user][0] >> dropped_bits);
            assert_int_equal(beam_of(testbed, BT_UE, report), wanted[user][1]);
            assert_string_equal(loop->stations[1 + user].log.last_warning, "");
        }
        assert_int_equal(log->cost.late, 0);
        repeats = log->cost.repeats;
    }
    loopback_destroy(loop);
    bt_free(scene);
    return repeats;
}

static void assert_trains(const char *scheme, const char *bs_keys, const char *ue_keys,
                          const char *used)
{
    const bt_testbed testbed = testbed_of(scheme, bs_keys, ue_keys);
    assert_string_equal(bt_scheme_name(testbed.cell.scheme), used);
    require(train(&testbed, beams, 30, 0) == 0, "rounds were repeated with %s", bs_keys);
}

static void assert_both_ends_train(const char *keys)
{
    assert_trains("simultaneous", keys, keys, "simultaneous");
}

TEST(every_driver_trains_to_the_right_beams)
{
    for (size_t driver = 0; array_driver_name(driver); driver++) {
        char keys[64];
        snprintf(keys, sizeof keys, "'driver': '%s'", array_driver_name(driver));
        assert_both_ends_train(keys);
    }
}

TEST(each_end_picks_its_own_driver)
{
    assert_trains("simultaneous", "'driver': 'bbox'", "'driver': 'link'", "simultaneous");
    assert_trains("simultaneous", "'driver': 'link'", "'driver': 'sivers'", "simultaneous");
    assert_trains("tdma", "'driver': 'index'", "'driver': 'adar1000'", "tdma");
    assert_trains("sweep", "'driver': 'sivers'", "'driver': 'index'", "sweep");
}

TEST(every_setting_of_the_drivers_trains)
{
    assert_both_ends_train("'driver': 'index', 'index_strobe': true, 'index_direction_pins': 'tx', "
                           "'first_index': 1, 'pins': [5, 6, 7, 8, 9, 10, 1, 3], 'edge_us': 20");
    assert_both_ends_train("'driver': 'index', 'index_direction_pins': 'none'");
    assert_both_ends_train("'driver': 'bbox', 'bbox_phase_only': true, 'queue_depth': 200");
    assert_both_ends_train("'driver': 'bbox', 'gain_control': true, 'design': 'multilobe'");
    assert_both_ends_train("'driver': 'sivers', 'sivers_spi_only': true");
    assert_both_ends_train("'driver': 'adar1000', 'adar1000_invert_attenuator': true, "
                           "'gain_control': true, 'design': 'multilobe'");
    assert_both_ends_train("'write_repeats': 20");
}

TEST(a_b2xx_is_slowed_to_fit_with_every_driver)
{
    for (size_t driver = 0; array_driver_name(driver); driver++) {
        char keys[64];
        snprintf(keys, sizeof keys, "'radio': 'b2xx', 'driver': '%s'", array_driver_name(driver));
        assert_both_ends_train(keys);
    }
}

TEST(refined_runs_where_it_can_and_gives_way_elsewhere)
{
    assert_trains("refined", "'radio': 'x410', 'master_clock_rate_hz': 250e6", "'radio': 'e320'",
                  "refined");
    assert_trains("refined", "'driver': 'adar1000', 'queue_depth': 1024", "", "simultaneous");
    assert_trains("refined", "", "'radio': 'b2xx'", "simultaneous");
    assert_trains("refined", "", "'driver': 'index'", "simultaneous");
}

TEST(a_small_table_runs_the_best_scheme_that_fits)
{
    assert_trains("simultaneous", "'driver': 'index', 'stored_beams': 32", "'driver': 'index'",
                  "tdma");
    assert_trains("simultaneous", "'driver': 'index'", "'driver': 'index', 'stored_beams': 9",
                  "sweep");
    const bt_testbed coarse =
        testbed_of("simultaneous", "'driver': 'index', 'stored_beams': 10", "");
    assert_int_equal(train(&coarse, beams, 30, 1), 0);
}

TEST(the_makers_narrow_beams_are_swept)
{
    const char *with_wide = "'driver': 'sivers', 'table': 'wide-then-narrow', 'scan_deg': 60";
    assert_trains("simultaneous", with_wide, with_wide, "sweep");
    const char *without = "'driver': 'index', 'table': 'narrow', 'scan_deg': -60";
    const bt_testbed testbed = testbed_of("simultaneous", without, without);
    train(&testbed, beams, 35, 0);
}

TEST(a_host_too_slow_for_a_paced_switch_is_noticed)
{
    const bt_testbed believed = testbed_of("simultaneous", "'driver': 'bbox'", "");
    const bt_testbed actual = testbed_of("simultaneous", "'driver': 'bbox', 'write_us': 60", "");
    bt_scene *scene = scene_at_beams(&believed, beams);
    const bt_emulator_config world = world_of(&actual, scene, 30);
    loopback *loop = loopback_create(&world);
    for (unsigned station = 0; station <= believed.cell.users; station++)
        loopback_restart_station(loop, station, &believed);
    loopback_train(loop);
    for (unsigned user = 0; user < believed.cell.users; user++)
        assert_string_equal(bt_status_name(report_of(&loop->stations[0].log, user)->status),
                            "late");
    loopback_destroy(loop);
    bt_free(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_driver_trains_to_the_right_beams),
        cmocka_unit_test(each_end_picks_its_own_driver),
        cmocka_unit_test(every_setting_of_the_drivers_trains),
        cmocka_unit_test(a_b2xx_is_slowed_to_fit_with_every_driver),
        cmocka_unit_test(refined_runs_where_it_can_and_gives_way_elsewhere),
        cmocka_unit_test(a_small_table_runs_the_best_scheme_that_fits),
        cmocka_unit_test(the_makers_narrow_beams_are_swept),
        cmocka_unit_test(a_host_too_slow_for_a_paced_switch_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
