/* Stations that run on at sample level: moving and blocked users, late UEs, and echoes. */
#include "support/check.h"
#include "support/loopback.h"

#include <stdio.h>

#define TRACKING "'training': {'tracking': true, 'interval_ms': 0}"

enum { TRACKING_SLOTS = 6 };

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config world;
    loopback *loop;
} lab;

static void open_lab(lab *l, const char *keys, bt_scene *scene, double snr_db, int absent_user)
{
    *l = (lab){testbed_with(keys), scene};
    l->world = world_of(&l->testbed, scene, snr_db);
    if (absent_user >= 0)
        l->world.faults[1 + absent_user].absent = 1;
    l->loop = loopback_create(&l->world);
}

static void close_lab(lab *l)
{
    loopback_destroy(l->loop);
    bt_free(l->scene);
}

static const bt_report *latest(const lab *l, unsigned user)
{
    return report_of(&l->loop->stations[0].log, user);
}

static size_t step_now(const lab *l)
{
    return bt_emulator_scene_step(&l->world, l->loop->stations[0].log.cost.end_time_s);
}

/* Below the best pair of DFT beams, on the channel as it is when the training ends. */
static double loss_db(const lab *l, unsigned user)
{
    const size_t bs = bt_testbed_array(&l->testbed, BT_BS)->antennas;
    const size_t ue = bt_testbed_array(&l->testbed, BT_UE)->antennas;
    bt_path *paths = bt_allocate(bt_scene_max_paths(l->scene), sizeof *paths, NULL);
    const bt_channel channel =
        bt_scene_draw(l->scene, l->world.seed, l->world.trial, step_now(l), user, paths);
    const bt_report *report = latest(l, user);
    const double loss =
        isnan(report->bs.theta)
            ? INFINITY
            : bt_to_db(bt_channel_best_pair(channel, bs, ue).power /
                       bt_channel_steered_power(channel, bs, report->bs, ue, report->ue));
    bt_free(paths);
    return loss;
}

static void assert_on_beam(const lab *l, unsigned user)
{
    assert_string_equal(bt_status_name(latest(l, user)->status), "trained");
    assert_between(loss_db(l, user), -8, 1);
}

static bt_scene *scene_of_text(const char *text)
{
    const bt_scene_options options = bt_scene_default_options();
    bt_error error;
    bt_scene *scene = bt_scene_load(scratch_text("moving.csv", text), &options, &error);
    assert_ok(scene, error);
    return scene;
}

/* User 0 crosses six BS beams in 3 s, and then only an echo reaches it. User 1 stands still. */
static bt_scene *walker_and_bystander(void)
{
    char text[8192] = "time_s,user,gain_db,phase_deg,aod_deg,aoa_deg\n";
    for (int step = 0; step <= 30; step++) {
        const size_t used = strlen(text);
        snprintf(text + used, sizeof text - used,
                 "%1$g,0,%2$d,0,%3$g,%4$g\n%1$g,0,-9,50,48,-41\n%1$g,1,0,0,20,30\n", 0.1 * step,
                 step < 30 ? 0 : -60, -30 + 0.75 * step, 10.0 + step);
    }
    return scene_of_text(text);
}

TEST(a_walker_is_followed_on_few_slots_and_found_again_when_blocked)
{
    lab l;
    open_lab(&l, "{'users': 2, " TRACKING "}", walker_and_bystander(), 25, -1);
    loopback_train(l.loop);
    unsigned followed = 0;
    for (loopback_train(l.loop); step_now(&l) < 30; loopback_train(l.loop), followed++) {
        assert_on_beam(&l, 0);
        assert_on_beam(&l, 1);
        assert_int_equal(latest(&l, 0)->slots, TRACKING_SLOTS);
    }
    assert_in_range(followed, 15, 60);

    /* The training just ended may have made its slots before the path went. */
    loopback_train(l.loop);
    assert_on_beam(&l, 0);
    assert_on_beam(&l, 1);
    assert_near(bt_theta_to_degrees(latest(&l, 0)->bs.theta), 48, 1);
    loopback_train(l.loop);
    assert_int_equal(latest(&l, 0)->slots, TRACKING_SLOTS);
    close_lab(&l);
}

static const char three_users[] = "0,0,0,-40,12,0\n1,0,0,-3,-35,0\n2,0,0,31,50,0\n";

static void assert_joins_while_the_others_hold(lab *l, unsigned user)
{
    loopback_restart_station(l->loop, 1 + user, &l->testbed);
    for (int training = 0; training < 3; training++) {
        loopback_train(l->loop);
        for (unsigned each = 0; each < 3; each++)
            assert_on_beam(l, each);
    }
    assert_int_equal(latest(l, user)->slots, TRACKING_SLOTS);
}

TEST(a_ue_that_is_switched_on_late_or_restarted_joins)
{
    lab l;
    open_lab(&l, "{'users': 3, " TRACKING "}", scene_of_rows(three_users), 20, 1);
    loopback_train(l.loop);
    loopback_train(l.loop);
    assert_int_equal(latest(&l, 1)->status, BT_MISSING);
    assert_joins_while_the_others_hold(&l, 1);
    assert_joins_while_the_others_hold(&l, 2);
    close_lab(&l);
}

/* Seven equal paths leave no pair that is surely the best. */
TEST(a_doubtful_user_is_trained_again_alone)
{
    lab l;
    open_lab(
        &l, "{'users': 2, 'training': {'retrain_doubtful': true, 'min_confidence': 0.9}}",
        scene_of_rows("0,0,0,-40,12,0\n1,-9,0,-3,-35,0\n1,-9,90,35,20,0\n1,-9,200,-50,60,0\n"
                      "1,-9,30,15,-5,0\n1,-9,310,60,-60,0\n1,-9,140,-22,35,0\n1,-9,250,48,-20,0\n"),
        20, -1);
    const station_log *bs = &l.loop->stations[0].log;
    loopback_train(l.loop);
    assert_on_beam(&l, 0);
    assert_int_equal(latest(&l, 1)->status, BT_DOUBTFUL);
    loopback_train(l.loop);
    assert_int_equal(bs->n_reports, 2 + 1);
    assert_int_equal(latest(&l, 1)->training, 1);
    assert_int_equal(l.loop->stations[1].log.n_reports, 1);
    /* Once only: next comes everyone again. */
    loopback_train(l.loop);
    assert_int_equal(bs->n_reports, 2 + 1 + 2);
    close_lab(&l);
}

/* At 100 MS/s the echo is 4 samples late, where the narrowband pilot meets it in antiphase. */
static double snr_of_two_taps_db(const char *scheme, unsigned delay_spread_ns)
{
    char keys[256];
    snprintf(keys, sizeof keys,
             "{'users': 1, 'training': {'scheme': '%s'}, 'bs': {'antennas': 8, 'write_us': 0.1}, "
             "'ue': {'antennas': 4, 'write_us': 0.1}, 'air': {'sample_rate_hz': 1e8, "
             "'turnaround_ms': 0.5, 'control_samples': 2048, 'delay_spread_ns': %u}}",
             scheme, delay_spread_ns);
    lab l;
    open_lab(&l, keys, scene_of_rows("0,0,0,22.024,-14.478,0\n0,-3,0,22.024,-14.478,40\n"), 20, -1);
    loopback_train(l.loop);
    const bt_report report = *latest(&l, 0);
    close_lab(&l);
    assert_near(report.bs.theta, 0.375, 0.06);
    assert_near(report.ue.theta, -0.25, 0.12);
    return report.snr_db;
}

TEST(a_wideband_training_gathers_the_energy_of_echoes)
{
    const double array_gain_db = bt_to_db(8 * 4);
    const double echo = bt_from_db(-3);
    const double left_in_antiphase_db = bt_to_db(pow(1 - sqrt(echo), 2) / (1 + echo));
    assert_near(snr_of_two_taps_db("simultaneous", 60), 20 + array_gain_db, 1);
    assert_near(snr_of_two_taps_db("refined", 60), 20 + array_gain_db, 2);
    assert_near(snr_of_two_taps_db("simultaneous", 0), 20 + array_gain_db + left_in_antiphase_db,
                1.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_walker_is_followed_on_few_slots_and_found_again_when_blocked),
        cmocka_unit_test(a_ue_that_is_switched_on_late_or_restarted_joins),
        cmocka_unit_test(a_doubtful_user_is_trained_again_alone),
        cmocka_unit_test(a_wideband_training_gathers_the_energy_of_echoes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
