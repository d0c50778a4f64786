/* What follows a search: the recheck of unsure results, and a closing that must arrive. */
#include "support/check.h"
#include "support/real_lab.h"

#include "station/role.h"

#include <stdio.h>

typedef struct {
    bt_report report;
    bt_cost cost;
    double loss_db;
} result;

static result train(const char *keys, const char *rows, const bt_calibration *bs_errors)
{
    const bt_testbed testbed = testbed_with(keys);
    BT_SCOPED bt_scene *scene = scene_of_rows(rows);
    bt_emulator_config world = world_of(&testbed, scene, 25);
    world.element_errors[BT_BS].responses = bs_errors;
    BT_SCOPED bt_ground_truth *truth = bt_ground_truth_create(&world, &testbed, NULL);
    loopback *loop = loopback_create(&world);
    loopback_train(loop);
    const station_log *bs = &loop->stations[0].log;
    const result got = {*report_of(bs, 0), bs->cost, reported_loss_db(&world, truth, bs, 0)};
    loopback_destroy(loop);
    return got;
}

static result descend(bool rechecks, const char *rows, const bt_calibration *bs_errors)
{
    char keys[256];
    snprintf(keys, sizeof keys,
             "{'version': 2, 'users': 1, 'bs': {'antennas': 8}, 'ue': {'antennas': 4}, "
             "'training': {'scheme': 'tdma', 'recheck': %s}}",
             rechecks ? "true" : "false");
    return train(keys, rows, bs_errors);
}

TEST(a_cross_doubts_the_wrong_beams_that_a_check_passes_and_changes_none)
{
    static bt_calibration errors = {.elements = 8};
    bt_random random = bt_random_stream(1, 0);
    unsigned wrongly_trusted[2] = {0}, rightly_trusted[2] = {0};
    for (int trial = 0; trial < 80; trial++) {
        for (size_t n = 0; n < errors.elements; n++)
            errors.responses[n] = bt_phasor(bt_random_uniform(&random, -1.8, 1.8));
        char rows[64];
        snprintf(rows, sizeof rows, "0,0,0,%.1f,15,0\n", bt_random_uniform(&random, -60, 60));
        const result got[] = {descend(false, rows, &errors), descend(true, rows, &errors)};
        assert_near(got[1].report.bs.theta, got[0].report.bs.theta, 0);
        assert_near(got[1].report.ue.theta, got[0].report.ue.theta, 0);
        assert_int_equal(got[1].report.slots, got[0].report.slots);
        assert_int_equal(got[1].cost.feedback_bits, got[0].cost.feedback_bits);
        assert_in_range(got[1].cost.rounds - got[0].cost.rounds, got[1].report.status == BT_TRAINED,
                        1);
        for (int i = 0; i < 2; i++) {
            wrongly_trusted[i] += got[i].report.status == BT_TRAINED && got[i].loss_db > 6;
            rightly_trusted[i] += got[i].report.status == BT_TRAINED && got[i].loss_db < 3;
        }
    }
    assert_true(wrongly_trusted[0] >= 5);
    assert_int_equal(wrongly_trusted[1], 0);
    assert_true(4 * rightly_trusted[1] >= 3 * rightly_trusted[0]);
}

static unsigned steered_rounds(const char *rows)
{
    return train("{'version': 2, 'users': 1, 'bs': {'antennas': 32}, 'ue': {'antennas': 4}, "
                 "'training': {'scheme': 'steered-sweep'}}",
                 rows, NULL)
        .cost.rounds;
}

/* At 44 degrees a second, the user crosses a third of a beam between the sweep and its check. */
TEST(only_a_pair_whose_power_has_changed_is_measured_again)
{
    char rows[4096] = "user,gain_db,phase_deg,aod_deg,aoa_deg,time_s\n";
    for (int step = 0; step < 60; step++)
        snprintf(rows + strlen(rows), sizeof rows - strlen(rows), "0,0,0,%.2f,14,%.3f\n",
                 0.22 * step, 0.005 * step);
    assert_int_equal(steered_rounds(rows), steered_rounds("0,0,0,5,14,0\n") + 1);
}

/* With data no round closes, and the header must still say that it is a check. */
TEST(split_is_checked_when_data_follows)
{
    const result got =
        train("{'version': 2, 'users': 1, 'chains': {'count': 2}, 'data': {'periods': "
              "1}, 'training': {'scheme': 'split'}}",
              "0,0,0,20,14,0\n", NULL);
    assert_int_equal(got.report.status, BT_TRAINED);
    assert_true(got.loss_db < 1);
}

/* Two elements in phase send 32 dB less towards 82 degrees than towards the echo. */
TEST(a_user_in_the_null_of_two_elements_is_not_trained_on_its_echo)
{
    static const char *const tables[] = {"", ", 'table': 'wide-then-narrow', 'stored_beams': 32"};
    for (size_t i = 0; i < BT_COUNT(tables); i++) {
        char keys[256];
        snprintf(keys, sizeof keys,
                 "{'version': 2, 'users': 1, 'bs': {'antennas': 2, 'driver': 'index'%s}, 'ue': "
                 "{'antennas': 8}, 'training': {'scheme': 'probe'}}",
                 tables[i]);
        assert_true(train(keys, "0,0,0,82,30,0\n0,-18,0,0,-30,0\n", NULL).loss_db < 3);
    }
}

/* A first run shows when the closing comes. In a second, the UE misses it. */
static bool is_told_after_a_lost_closing(double snr_db)
{
    const bt_testbed testbed =
        testbed_with("{'version': 2, 'users': 1, 'bs': {'antennas': 8}, 'ue': {'antennas': 8}, "
                     "'training': {'scheme': 'sweep', 'interval_ms': 1000}}");
    BT_SCOPED bt_scene *scene = scene_of_rows("0,0,0,22.0,22.0,0\n");
    const bt_emulator_config world = world_of(&testbed, scene, snr_db);
    loopback *loop = loopback_create(&world);
    loopback_train(loop);
    const double closed_s = loop->stations[0].log.cost.effect_time_s;
    loopback_destroy(loop);

    loop = loopback_create(&world);
    for (double to_go_s = 1; to_go_s > -0.1;) {
        to_go_s = closed_s - (double)loop->stations[0].station->now / testbed.cell.sample_rate_hz;
        loop->stations[1].deaf = to_go_s < 4e-3 && to_go_s > 1e-3;
        loopback_step(loop);
    }
    assert_int_equal(report_of(&loop->stations[0].log, 0)->status, BT_TRAINED);
    const bool is_told = loop->stations[1].log.n_reports > 0;
    loopback_destroy(loop);
    return is_told;
}

TEST(a_faint_user_is_sent_its_closing_again)
{
    assert_true(is_told_after_a_lost_closing(0));
    assert_false(is_told_after_a_lost_closing(12));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cross_doubts_the_wrong_beams_that_a_check_passes_and_changes_none),
        cmocka_unit_test(only_a_pair_whose_power_has_changed_is_measured_again),
        cmocka_unit_test(split_is_checked_when_data_follows),
        cmocka_unit_test(a_user_in_the_null_of_two_elements_is_not_trained_on_its_echo),
        cmocka_unit_test(a_faint_user_is_sent_its_closing_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
