/* The running schedule: runners, fades, latecomers, and data between the updates. */
#include "support/check.h"
#include "support/real_lab.h"

#include <stdarg.h>
#include <stdio.h>

#define TRACKING "'training': {'tracking': true}"

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config world;
    bt_ground_truth *truth;
    loopback *loop;
    const station_log *bs;
} lab;

static char rows[1 << 17];

BT_PRINTF(1) static void add_row(const char *format, ...)
{
    const size_t used = strlen(rows);
    BT_FORMAT(rows + used, sizeof rows - used, format);
}

static void begin_rows(void)
{
    snprintf(rows, sizeof rows, "time_s,user,gain_db,phase_deg,aod_deg,aoa_deg\n");
}

static void open_lab(lab *l, bt_testbed testbed, const char *faults)
{
    *l = (lab){testbed, scene_of_rows(rows)};
    l->world = world_of(&l->testbed, l->scene, 20);
    bt_error error;
    assert_ok(!faults || bt_faults_parse(faults, testbed.cell.users, l->world.faults, &error),
              error);
    l->truth = bt_ground_truth_create(&l->world, &l->testbed, NULL);
    l->loop = loopback_create(&l->world);
    l->bs = &l->loop->stations[0].log;
}

static void close_lab(lab *l)
{
    loopback_destroy(l->loop);
    bt_free(l->truth);
    bt_free(l->scene);
}

/* Since the emulator began, as the channel's rows count. */
static double effect_s(const lab *l)
{
    const double rate_hz = l->testbed.cell.sample_rate_hz;
    return bt_clock_time(&l->loop->stations[0].radio->clock, l->bs->cost.effect_time_s * rate_hz) /
           rate_hz;
}

static double loss_db(const lab *l, unsigned user)
{
    return reported_loss_db(&l->world, l->truth, l->bs, user);
}

static bool is_served(const lab *l, unsigned user)
{
    return report_of(l->bs, user)->status == BT_TRAINED && loss_db(l, user) <= 3;
}

/* Four users cross the scan in both directions, as both ends see it. */
static void make_runners(double degrees_per_s, double seconds)
{
    begin_rows();
    for (int step = 0; step <= seconds * 250; step++) {
        const double angle_deg = degrees_per_s * (step / 250.0 - seconds / 2);
        for (int user = 0; user < 4; user++)
            add_row("%g,%d,0,0,%.3f,%.3f\n", step / 250.0, user,
                    (user % 2 ? 1 : -1) * angle_deg + 9 * user - 14,
                    (user % 2 ? -1 : 1) * angle_deg + 3 * user);
    }
}

static void follow_runners(const char *bs, const char *ue, double degrees_per_s)
{
    const double seconds = 1;
    lab l;
    make_runners(degrees_per_s, seconds);
    open_lab(&l, real_lab("x410", bs, ue, TRACKING), NULL);
    unsigned reports = 0, within_3_db = 0, trained = 0, updates_on_time = 0;
    double last_s = 0;
    for (loopback_train(l.loop); effect_s(&l) < seconds; loopback_train(l.loop)) {
        for (unsigned user = 0; user < 4; user++, reports++) {
            const bool trusted = report_of(l.bs, user)->status == BT_TRAINED;
            within_3_db += loss_db(&l, user) <= 3;
            trained += trusted;
            require(!trusted || loss_db(&l, user) < 6, "user %u is trusted, %.1f dB off", user,
                    loss_db(&l, user));
        }
        updates_on_time += fabs(l.bs->cost.effect_time_s - last_s - 0.02) < 2e-4;
        last_s = l.bs->cost.effect_time_s;
    }
    const bt_cost *cost = &l.bs->cost;
    const double air_ms =
        (cost->slot_air_time + cost->control_air_time + cost->feedback_air_time) * 128 / 15.36e3;
    print_message("%s, %g deg/s: %u reports, %u within 3 dB, %u trained; %u updates on time, of "
                  "%.2f ms of air\n",
                  bs, degrees_per_s, reports, within_3_db, trained, updates_on_time, air_ms);
    assert_true(within_3_db >= 0.95 * reports && trained >= 0.95 * reports);
    assert_in_range(updates_on_time, 40, 50);
    assert_true(air_ms <= 20.0 / 10 || l.testbed.cell.short_samples > 64);
    close_lab(&l);
}

TEST(walkers_and_runners_are_updated_every_20_ms)
{
    follow_runners(BBOX_KEYS, BBOX_KEYS, 60);
    follow_runners("'antennas': 32", "'antennas': 8", 20);
    follow_runners("'antennas': 32", "'antennas': 8", 60);
}

/* Its beams are 0.9 degrees wide, and the users cross three in a training. */
TEST(a_training_that_is_too_slow_for_the_motion_is_doubted_and_tells_its_age)
{
    lab l;
    make_runners(60, 0.5);
    open_lab(
        &l,
        real_lab("x410", "'antennas': 128", "'antennas': 8", "'training': {'scheme': 'refined'}"),
        NULL);
    loopback_train(l.loop); /* which cannot know of the motion */
    for (int training = 0; training < 3; training++) {
        loopback_train(l.loop);
        const double duration_ms = 1e3 * l.bs->cost.duration_s;
        double youngest_ms = INFINITY;
        for (unsigned user = 0; user < 4; user++) {
            const bt_report *report = report_of(l.bs, user);
            assert_int_equal(report->status, BT_DOUBTFUL);
            assert_true(report->age_ms < duration_ms);
            youngest_ms = fmin(youngest_ms, report->age_ms);
        }
        /* That user was in every round. One who sat out a second look has an older result. */
        assert_between(youngest_ms, 0.3 * duration_ms, 0.7 * duration_ms);
    }
    close_lab(&l);
}

/* User 0 has a wall's echo, 9 dB down. `fade_db` is a sample each ms, with the drop at 100. The
 * time is until the BS's report. */
static double ms_to_recover(const double fade_db[300], double delay_ms)
{
    begin_rows();
    for (int ms = 0; ms < 300; ms++)
        add_row("%1$g,0,%2$g,0,-20,10\n%1$g,0,-9,50,35,-41\n%1$g,1,0,0,20,30\n", 1e-3 * ms,
                fade_db[(int)fmax(ms - delay_ms, 0)]);
    lab l;
    open_lab(&l, real_lab("x410", BBOX_KEYS, BBOX_KEYS, "'users': 2, " TRACKING), NULL);
    const double drop_ms = 100 + delay_ms;
    do {
        loopback_train(l.loop);
        assert_true(is_served(&l, 1));
    } while (1e3 * effect_s(&l) < drop_ms || (!is_served(&l, 0) && effect_s(&l) < 0.29));
    assert_near(bt_azimuth_deg(report_of(l.bs, 0)->bs), 35, 12);
    const double ms =
        1e3 * (effect_s(&l) - (l.bs->cost.effect_time_s - l.bs->cost.end_time_s)) - drop_ms;
    close_lab(&l);
    return ms;
}

/* As a pedestrian's shadow looks in the IMMERSE data set of TU Dortmund: a drop of 17 to 25 dB in
 * one or two steps. */
TEST(a_blocked_user_is_on_its_second_path_within_60_ms)
{
    static const double steps_db[][3] = {{-1, -19, -15}, {-7, -25, -25}, {0, -17, -21}};
    double longest_ms = 0;
    for (int trial = 0; trial < 12; trial++) {
        double fade_db[300];
        for (int ms = 0; ms < 300; ms++)
            fade_db[ms] = ms < 70 ? 0 : steps_db[trial % 3][(ms >= 100) + (ms >= 135)];
        longest_ms = fmax(longest_ms, ms_to_recover(fade_db, 1.7 * trial));
    }
    print_message("the slowest recovery took %.1f ms\n", longest_ms);
    assert_true(longest_ms <= 60);
}

static void make_bystanders(void)
{
    snprintf(rows, sizeof rows, "0,0,0,-40,12,0\n1,0,0,-3,-35,0\n2,0,0,31,50,0\n");
}

/* A search for the newcomer is an update for the rest too, and takes two periods. */
static void assert_others_served(lab *l, unsigned newcomer, int trainings)
{
    for (int training = 0; training < trainings; training++) {
        const double last_s = l->bs->cost.effect_time_s;
        loopback_train(l->loop);
        for (unsigned user = 0; user < 3; user++)
            assert_true(user == newcomer || is_served(l, user));
        assert_true(last_s == 0 || l->bs->cost.effect_time_s - last_s < 0.045);
    }
}

TEST(a_late_or_restarted_ue_joins_and_the_rest_keep_their_beams)
{
    lab l;
    make_bystanders();
    open_lab(&l, real_lab("x410", BBOX_KEYS, BBOX_KEYS, "'users': 3, " TRACKING), "absent@ue1");
    assert_others_served(&l, 1, 4);
    assert_int_equal(report_of(l.bs, 1)->status, BT_MISSING);
    for (unsigned user = 1; user < 3; user++) {
        loopback_restart_station(l.loop, 1 + user, &l.testbed);
        assert_others_served(&l, user, 4);
        assert_true(is_served(&l, user));
    }
    close_lab(&l);
}

TEST(data_goes_to_every_user_between_the_updates)
{
    static const char *const arrays[] = {BBOX_KEYS, "'antennas': 16"};
    for (size_t i = 0; i < BT_COUNT(arrays); i++) {
        lab l;
        make_bystanders();
        open_lab(
            &l,
            real_lab("x410", arrays[i], arrays[i], "'users': 3, 'data': {'periods': 1}, " TRACKING),
            NULL);
        for (int training = 0; training < 3; training++)
            loopback_train(l.loop);
        const double last_s = l.bs->cost.effect_time_s;
        loopback_train(l.loop);
        assert_near(l.bs->cost.effect_time_s - last_s, 0.04, 1e-4);
        for (unsigned user = 0; user < 3; user++) {
            const bt_delivery *got = &l.bs->deliveries[user];
            assert_near(got->packets_sent, floor(4 * 15.36e3 / BT_TEST_PACKET_SAMPLES), 0);
            assert_near(got->packets_ok, got->packets_sent, 0);
            assert_near(got->sinr_db, 20 + bt_to_db(16 * 16 / 128.0) - 1.5, 2);
        }
        assert_string_equal(l.bs->warnings, "");
        close_lab(&l);
    }
}

TEST(data_that_does_not_fit_is_named)
{
    lab l;
    make_bystanders();
    open_lab(&l,
             real_lab("x410", BBOX_KEYS, BBOX_KEYS,
                      "'users': 1, 'data': {'periods': 1, 'period_ms': 30}, " TRACKING),
             NULL);
    for (int training = 0; training < 4; training++)
        loopback_train(l.loop);
    assert_true(l.bs->deliveries[0].packets_ok > 0);
    assert_non_null(strstr(l.bs->warnings, "raise training.period_ms"));
    close_lab(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walkers_and_runners_are_updated_every_20_ms),
        cmocka_unit_test(a_training_that_is_too_slow_for_the_motion_is_doubted_and_tells_its_age),
        cmocka_unit_test(a_blocked_user_is_on_its_second_path_within_60_ms),
        cmocka_unit_test(a_late_or_restarted_ue_joins_and_the_rest_keep_their_beams),
        cmocka_unit_test(data_goes_to_every_user_between_the_updates),
        cmocka_unit_test(data_that_does_not_fit_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
