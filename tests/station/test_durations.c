/* How long a training lasts in device time, and what its control costs. `./run soak` gives it a
 * number of seeds. */
#include <beamtrain/simulation.h>

#include "support/check.h"
#include "support/real_lab.h"

#include <limits.h>
#include <stdio.h>

#define LINK(antennas) "'antennas': " #antennas
#define SCHEME(name) "'training': {'scheme': '" name "'}"

static int effort = 1;

typedef struct {
    double duration_ms; /* the mean */
    double control_ms;  /* and feedback */
    double repeats;
    double reached;
    double told; /* by a closing */
    double within_3_db;
    char warnings[2048];
} means;

static means train(const bt_testbed *testbed, double snr_db, double linewidth_hz, int seeds)
{
    means sum = {0};
    const unsigned users = testbed->cell.users;
    bt_random random = bt_random_stream(7, 0);
    for (int seed = 1; seed <= seeds; seed++) {
        BT_SCOPED bt_scene *scene = scattered_users(users, &random);
        bt_emulator_config world = world_of(testbed, scene, snr_db);
        world.seed = seed;
        world.linewidth_hz = linewidth_hz;
        BT_SCOPED bt_ground_truth *truth = bt_ground_truth_create(&world, testbed, NULL);
        loopback *loop = loopback_create(&world);
        loopback_train(loop);
        const station_log *bs = &loop->stations[0].log;
        const double unit_ms = 1e3 * testbed->cell.slot_samples / testbed->cell.sample_rate_hz;
        sum.duration_ms += 1e3 * bs->cost.duration_s / seeds;
        sum.repeats += (double)bs->cost.repeats / seeds;
        sum.control_ms +=
            (bs->cost.control_air_time + bs->cost.feedback_air_time) * unit_ms / seeds;
        for (unsigned user = 0; user < users; user++) {
            sum.reached += (double)bt_report_has_beams(report_of(bs, user)) / users / seeds;
            sum.within_3_db +=
                (double)(reported_loss_db(&world, truth, bs, user) <= 3) / users / seeds;
        }
        const double step_ms =
            1e3 * bt_emulator_step_samples(loop->emulator) / testbed->cell.sample_rate_hz;
        for (int step = 0; step * step_ms < 3 * testbed->cell.turnaround_ms; step++)
            loopback_step(loop);
        for (unsigned user = 0; user < users; user++) {
            const station_log *ue = &loop->stations[1 + user].log;
            sum.told +=
                (double)(ue->n_reports > 0 && bt_report_has_beams(ue->reports)) / users / seeds;
        }
        memcpy(sum.warnings, bs->warnings, sizeof sum.warnings);
        loopback_destroy(loop);
    }
    return sum;
}

static double simulated_ms(const bt_testbed *testbed)
{
    json_auto_t *file = bt_testbed_to_json(testbed, false);
    beamtrain_simulation_config config = beamtrain_simulation_defaults();
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", scratch_path("timed.json"));
    config.testbed = path;
    config.users = testbed->cell.users;
    config.channel = scratch_path("paths.csv"); /* of the last scene that was made */
    config.trials = 10;
    config.snrs_db = (const double[]){20};
    config.n_snrs = 1;
    config.schemes = NULL;
    assert_int_equal(json_dump_file(file, config.testbed, 0), 0);
    size_t count = 0;
    bt_error error;
    beamtrain_simulation_result *results = beamtrain_simulate(&config, &count, &error);
    assert_ok(results, error);
    const double ms = results->duration_ms;
    free(results);
    return ms;
}

static double checked_ms(const char *radio, const char *bs, const char *ue, const char *more)
{
    const bt_testbed testbed = real_lab(radio, bs, ue, more);
    const means got = train(&testbed, 20, 0, 1);
    assert_near(got.within_3_db, 1, 1e-9);
    assert_string_equal(got.warnings, "");
    assert_near(simulated_ms(&testbed) / got.duration_ms, 1, 0.1);
    return got.duration_ms;
}

TEST(bboxes_train_in_five_turnarounds_and_a_little)
{
    const double four_users = checked_ms("x410", BBOX_KEYS, BBOX_KEYS, "");
    assert_between(four_users, 25, 30);
    assert_between(checked_ms("x410", BBOX_KEYS, BBOX_KEYS, "'air': {'turnaround_ms': 1}"), 5, 10);
    assert_between(checked_ms("x410", BBOX_KEYS, BBOX_KEYS, "'users': 32"), 25, 1.5 * four_users);
    assert_between(checked_ms("x3x0", BBOX_KEYS, BBOX_KEYS, ""), 25, 150);
}

/* At 1 MS/s a header outlasts the turnaround, and the UE must stay on its beam for all of it. */
TEST(a_quick_host_needs_no_repeat_at_a_low_rate)
{
    bt_settings settings;
    bt_settings_defaults(&settings);
    apply_keys(&settings, "{'version': 2, 'users': 1, 'air': {'turnaround_ms': 2}, 'bs': {'rows': "
                          "4, 'columns': 4, 'driver': 'index'}, 'ue': {'antennas': 4}}");
    const bt_testbed testbed = resolved(&settings);
    assert_near(train(&testbed, 20, 0, 2).repeats, 0, 0);
}

TEST(the_simulator_times_every_kind_of_round_as_the_air_does)
{
    assert_between(checked_ms("x410", LINK(128), LINK(16), "'users': 8, " SCHEME("refined")), 40,
                   80);
    checked_ms("x410", LINK(32), LINK(8), SCHEME("simultaneous"));
    checked_ms("b2xx", LINK(32), LINK(8), SCHEME("probe"));
    checked_ms("x3x0", LINK(16), LINK(4), "'users': 2, 'air': {'protocol': 1}, " SCHEME("refined"));
}

TEST(auto_is_no_slower_than_the_sweep)
{
    static const char *const arrays[][2] = {{LINK(8), LINK(8)}, {LINK(64), LINK(8)}};
    for (size_t i = 0; i < BT_COUNT(arrays); i++)
        assert_true(checked_ms("x410", arrays[i][0], arrays[i][1], "'users': 2") <=
                    checked_ms("x410", arrays[i][0], arrays[i][1], "'users': 2, " SCHEME("sweep")));
}

/* The radio queues 85 switches. A slot has a guard of 16 us, 128 samples and two margins. */
TEST(a_long_sweep_runs_without_a_pause)
{
    const char *stored = "'driver': 'index', 'rows': 4, 'columns': 4, 'stored_beams': 64";
    const bt_testbed testbed = real_lab("x410", stored, stored, "'users': 1, " SCHEME("sweep"));
    const double beams = testbed.ue_beams;
    const double slot_ms = 0.016 + (128 + 2 * (32 + 2 + 61)) / 15.36e3;
    const means got = train(&testbed, 20, 0, 1);
    assert_near(got.within_3_db, 1, 0);
    assert_between(got.duration_ms, beams * beams * slot_ms, 1.3 * beams * beams * slot_ms + 4 * 5);
}

/* Each with the symbols that `init` gives it. Both have the same unit slot at the same rate, and so
 * the same transmit power. */
TEST(at_10_db_control_reaches_everyone_on_a_fraction_of_protocol_1s_air)
{
    const bt_testbed first =
        real_lab("x410", BBOX_KEYS, BBOX_KEYS,
                 "'air': {'protocol': 1, 'control_samples': 2048}, " SCHEME("probe"));
    const bt_testbed second = real_lab("x410", BBOX_KEYS, BBOX_KEYS, SCHEME("probe"));
    const means before = train(&first, 10, 0, effort), after = train(&second, 10, 0, 40 * effort);
    print_message(
        "at 10 dB: %.2f ms of control against %.2f, %.4f reached, %.4f within 3 dB, %.1f ms\n",
        after.control_ms, before.control_ms, after.reached, after.within_3_db, after.duration_ms);
    assert_true(after.control_ms < before.control_ms / 10);
    assert_true(after.reached >= 0.99);
    assert_near(after.told, after.reached, 0.002);
}

/* A symbol of 8192 samples lasts 0.5 ms, and the two carriers hold their phase for a fifth of it.
 */
TEST(long_symbols_reach_weak_users_through_phase_noise)
{
    double reached[2];
    for (int i = 0; i < 2; i++) {
        char more[256];
        snprintf(more, sizeof more,
                 "'users': 2, 'training': {'scheme': 'probe', 'air_time_scale': 8}, 'air': "
                 "{'short_samples': 0, "
                 "'coherence_us': 100, 'control_samples': %d}",
                 i ? 8192 : 1024);
        const bt_testbed testbed = real_lab("x410", BBOX_KEYS, BBOX_KEYS, more);
        reached[i] = train(&testbed, -2, 1500, (i ? 3 : 16) * effort).reached;
    }
    print_message("at -2 dB, symbols of 1024 reach %.3f and of 8192 %.3f\n", reached[0],
                  reached[1]);
    assert_true(reached[0] < 0.5 && reached[1] > 0.95);
}

int main(int argc, char **argv)
{
    effort = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 1;
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bboxes_train_in_five_turnarounds_and_a_little),
        cmocka_unit_test(a_quick_host_needs_no_repeat_at_a_low_rate),
        cmocka_unit_test(the_simulator_times_every_kind_of_round_as_the_air_does),
        cmocka_unit_test(auto_is_no_slower_than_the_sweep),
        cmocka_unit_test(a_long_sweep_runs_without_a_pause),
        cmocka_unit_test(at_10_db_control_reaches_everyone_on_a_fraction_of_protocol_1s_air),
        cmocka_unit_test(long_symbols_reach_weak_users_through_phase_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
