/* Data on the trained beams, sample by sample, with the widest clock and carrier offsets. */
#include "support/check.h"
#include "support/loopback.h"

#include <stdio.h>

enum { PERIOD_PACKETS = 50000 / BT_TEST_PACKET_SAMPLES };

/* Beams 20 and 21 of 32, and 0.7 of a beam apart. */
#define NEIGHBOURS "0,0,0,16.90,10,0\n1,0,70,19.54,-35,0\n"
static const double neighbours_overlap = 0.368;

static bt_delivery got[BEAMTRAIN_MAX_USERS];

static void finish_training(loopback *loop)
{
    loopback_train(loop);
    memcpy(got, loop->stations[0].log.deliveries, sizeof got);
}

static void deliver_in(const char *keys, bt_scene *scene, double snr_db, uint64_t seed)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_emulator_config config = world_of(&testbed, scene, snr_db);
    config.seed = seed;
    loopback *loop = loopback_create(&config);
    finish_training(loop);
    loopback_destroy(loop);
    bt_free(scene);
}

static void deliver(const char *keys, const char *rows, double snr_db)
{
    deliver_in(keys, scene_of_rows(rows), snr_db, 1);
}

static void assert_served(unsigned user, unsigned turn, unsigned streams, const char *held_back)
{
    assert_int_equal(got[user].turn, turn);
    assert_int_equal(got[user].streams, streams);
    assert_string_equal(got[user].held_back ? got[user].held_back : "", held_back);
    assert_between(got[user].packets_ok, PERIOD_PACKETS, got[user].packets_sent);
}

/* In one sample, on perfect beams of 32 and 8 antennas. */
static double lone_snr_db(double snr_db)
{
    return snr_db + bt_to_db(32 * 8 / 32.0);
}

TEST(neighbours_get_their_packets_at_once_on_either_architecture)
{
    for (int panels = 0; panels < 2; panels++) {
        deliver(panels ? "{'users': 2, 'chains': {'count': 2, 'architecture': 'panels'},"
                         " 'data': {'periods': 4}}"
                       : "{'users': 2, 'chains': {'count': 2}, 'data': {'periods': 4}}",
                NEIGHBOURS, 20);
        for (unsigned user = 0; user < 2; user++) {
            assert_served(user, 0, 2, "");
            assert_near(got[user].packets_sent, 4 * PERIOD_PACKETS, 0);
            assert_near(got[user].packets_ok, 4 * PERIOD_PACKETS, 0);
            assert_int_equal(got[user].sounding_slots, (1 + 4) * 2 * 2);
            /* What zero forcing within full scale leaves. Panels side by side can do better. */
            const double expected = lone_snr_db(20) + 2 * bt_to_db(1 - neighbours_overlap);
            assert_between(got[user].sinr_db, expected - 1.5, expected + (panels ? 4 : 1.5));
        }
    }
}

TEST(with_the_precoder_off_they_interfere)
{
    deliver("{'users': 2, 'chains': {'count': 2}, 'data': {'periods': 1, 'precoder': 'off'}}",
            NEIGHBOURS, 20);
    for (unsigned user = 0; user < 2; user++) {
        assert_int_equal(got[user].streams, 2);
        assert_near(got[user].sinr_db, -2 * bt_to_db(neighbours_overlap), 1.5);
        assert_near(got[user].sinr_db, got[user].predicted_sinr_db, 1);
    }
}

TEST(the_sinr_is_as_predicted_from_the_sounding)
{
    static const char *const rules[] = {"'precoder': 'zf'", "'precoder': 'rzf'",
                                        "'power': 'water-filling', 'peak': 0.8"};
    for (int snr_db = 5; snr_db <= 25; snr_db += 5) {
        char keys[256];
        snprintf(
            keys, sizeof keys,
            "{'users': 3, 'chains': {'count': 3}, 'air': {'control_samples': %d},"
            " 'training': {'air_time_scale': 8}, 'data': {'periods': 1, 'min_sinr_db': 0, %s}}",
            snr_db < 10 ? 1024 : 512, rules[snr_db % 3]);
        deliver(keys, NEIGHBOURS "2,-3,0,-40,0,300\n2,-12,90,18,25,900\n", snr_db);
        for (unsigned user = 0; user < 3; user++) {
            assert_int_equal(got[user].streams, 3);
            assert_near(got[user].sinr_db, got[user].predicted_sinr_db, 1);
        }
    }
}

TEST(four_users_share_four_chains_in_the_hotspot)
{
    bt_scene_options options = bt_scene_default_options();
    options.users = 4;
    bt_error error;
    bt_scene *scene = bt_scene_load(data_path("nist-qd/OpenAreaHotspot.json"), &options, &error);
    assert_ok(scene, error);
    deliver_in("{'chains': {'count': 4}, 'bs': {'design': 'hybrid'}, 'data': {'periods': 1}}",
               scene, 24, 1); /* at 20 dB the weakest user is on the edge of losing packets */
    for (unsigned user = 0; user < 4; user++) {
        assert_served(user, 0, 4, "");
        assert_near(got[user].sinr_db, got[user].predicted_sinr_db, 2);
    }
}

TEST(users_in_one_direction_take_turns)
{
    deliver("{'users': 3, 'chains': {'count': 3}, 'data': {'periods': 1}}",
            "0,-2,0,20,10,0\n1,0,70,20,-35,0\n2,0,0,-30,0,0\n", 20);
    assert_served(1, 0, 2, "");
    assert_served(2, 0, 2, "");
    assert_served(0, 1, 1, "inseparable");
    assert_near(got[0].sinr_db, lone_snr_db(18), 1);
}

TEST(so_do_more_users_than_chains)
{
    deliver("{'users': 3, 'chains': {'count': 2}, 'data': {'periods': 1}}",
            NEIGHBOURS "2,0,0,-30,0,0\n", 20);
    assert_served(0, 0, 2, "");
    assert_served(1, 0, 2, "");
    assert_served(2, 1, 1, "no_chain");
}

TEST(one_chain_serves_them_in_turn_through_any_driver)
{
    static const char *const drivers[] = {"link", "index", "bbox", "sivers", "adar1000"};
    for (size_t i = 0; i < BT_COUNT(drivers); i++) {
        char keys[256];
        snprintf(keys, sizeof keys,
                 "{'users': 2, 'data': {'periods': 1}, 'bs': {'antennas': 16, 'driver': '%s'},"
                 " 'ue': {'driver': '%s'}}",
                 drivers[i], drivers[i]);
        deliver(keys, "0,0,0,18.21,7.18,0\n1,0,0,-34.23,-22.02,0\n", 20);
        assert_served(0, 0, 1, "");
        assert_served(1, 1, 1, "no_chain");
        assert_near(got[1].sinr_db, lone_snr_db(20) - 3, 1);
    }
}

TEST(gains_that_are_too_old_are_not_used)
{
    deliver("{'users': 2, 'chains': {'count': 2}, 'data': {'periods': 1, 'max_age_ms': 10}}",
            NEIGHBOURS, 20);
    assert_served(0, 0, 1, "stale");
    assert_served(1, 1, 1, "stale");
}

/* User 1's echo comes from user 0's direction, and turns by two radians every 40 ms. */
static bt_scene *restless_scene(void)
{
    char text[16384] = "time_s,user,gain_db,phase_deg,aod_deg,aoa_deg\n";
    for (int step = 0; step < 40; step++)
        snprintf(text + strlen(text), sizeof text - strlen(text),
                 "%1$g,0,0,0,20,10\n%1$g,1,0,0,-30,0\n%1$g,1,-5,%2$d,20,0\n", 0.04 * step,
                 115 * step % 360);
    const bt_scene_options options = bt_scene_default_options();
    return bt_scene_load(scratch_text("restless.csv", text), &options, NULL);
}

TEST(a_channel_that_outruns_its_sounding_is_found_out)
{
    deliver_in("{'users': 2, 'chains': {'count': 2}, 'data': {'periods': 2, 'min_sinr_db': 20}}",
               restless_scene(), 20, 1);
    assert_served(0, 0, 1, "");
    assert_served(1, 1, 1, "stale");
    assert_int_equal(got[1].periods, 1 + 2);
    assert_between(got[1].packets_ok, 2 * PERIOD_PACKETS, got[1].packets_sent - 1);
}

TEST(a_user_that_falls_silent_is_left_out_until_the_next_training)
{
    const bt_testbed testbed =
        testbed_with("{'users': 2, 'chains': {'count': 2}, 'data': {'periods': 1}}");
    bt_scene *scene = scene_of_rows(NEIGHBOURS);
    const bt_emulator_config config = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&config);
    while (loop->stations[2].log.n_reports == 0)
        loopback_step(loop);
    loop->stations[2].deaf = true;
    finish_training(loop);
    assert_served(0, 0, 1, "");
    assert_true(got[1].periods == 0 && got[1].packets_sent == 0 && isnan(got[1].sinr_db));
    assert_string_equal(got[1].held_back, "lost");

    loop->stations[2].deaf = false;
    finish_training(loop);
    assert_served(0, 0, 2, "");
    assert_served(1, 0, 2, "");
    assert_near(got[0].packets_ok, PERIOD_PACKETS, 0);
    loopback_destroy(loop);
    bt_free(scene);
}

TEST(a_period_that_meets_a_fault_is_reported_and_made_up_for)
{
    /* The training takes 160 ms, and each period about 70. */
    static const char *const faults[] = {
        "overflow@ue0:260+70",     "underflow@bs:260+70",        "late-bursts-ms@bs=20:260+70",
        "late-gpio@ue0:260+70",    "stall@bs:260+200",           "lost-frames@bs:260+70",
        "lost-frames@ue1:260+70",  "array-reset@bs:260+70",      "array-reset@ue1:260+70",
        "time-jump-ms@bs=-50:280", "interferer-db@ue0=40:260+70"};
    const bt_testbed testbed = testbed_with("{'users': 2, 'chains': {'count': 2},"
                                            " 'data': {'periods': 3, 'period_ms': 16}}");
    bt_scene *scene = scene_of_rows(NEIGHBOURS);
    for (size_t i = 0; i < BT_COUNT(faults); i++) {
        const char *fault = faults[i];
        bt_emulator_config config = world_of(&testbed, scene, 20);
        bt_error error;
        assert_ok(bt_faults_parse(fault, 2, config.faults, &error), error);
        loopback *loop = loopback_create(&config);
        finish_training(loop);
        require(got[0].held_back || got[1].held_back, "%s left no trace", fault);
        require(got[0].packets_ok >= 30 && got[1].packets_ok >= 30, "%s cost a period", fault);
        finish_training(loop);
        for (unsigned user = 0; user < 2; user++)
            require(got[user].streams == 2 && !got[user].held_back && got[user].packets_ok == 30,
                    "user %u has not got over %s", user, fault);
        loopback_destroy(loop);
    }
    bt_free(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neighbours_get_their_packets_at_once_on_either_architecture),
        cmocka_unit_test(with_the_precoder_off_they_interfere),
        cmocka_unit_test(the_sinr_is_as_predicted_from_the_sounding),
        cmocka_unit_test(four_users_share_four_chains_in_the_hotspot),
        cmocka_unit_test(users_in_one_direction_take_turns),
        cmocka_unit_test(so_do_more_users_than_chains),
        cmocka_unit_test(one_chain_serves_them_in_turn_through_any_driver),
        cmocka_unit_test(gains_that_are_too_old_are_not_used),
        cmocka_unit_test(a_channel_that_outruns_its_sounding_is_found_out),
        cmocka_unit_test(a_user_that_falls_silent_is_left_out_until_the_next_training),
        cmocka_unit_test(a_period_that_meets_a_fault_is_reported_and_made_up_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
