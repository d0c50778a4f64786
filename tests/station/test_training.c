/* Whole trainings at sample level, with unrelated clocks and the widest offsets promised. */
#include "support/check.h"
#include "support/loopback.h"

#include <beamtrain/codewords.h>

/* No mirror image or exchange of the ends maps this scene to itself. */
static const unsigned four_users[][2] = {{3, 6}, {12, 1}, {21, 2}, {30, 7}};

static void assert_found(const bt_report *report, const bt_testbed *testbed,
                         const unsigned beams[2])
{
    assert_string_equal(bt_status_name(report->status), "trained");
    assert_int_equal(
        beamtrain_beam_of_theta(bt_testbed_array(testbed, BT_BS)->antennas, report->bs.theta),
        beams[0]);
    assert_int_equal(
        beamtrain_beam_of_theta(bt_testbed_array(testbed, BT_UE)->antennas, report->ue.theta),
        beams[1]);
}

static void assert_same_report(const bt_report *a, const bt_report *b)
{
    const double first[] = {a->training, a->status,     a->slots, a->bs.theta,
                            a->ue.theta, a->confidence, a->snr_db};
    const double second[] = {b->training, b->status,     b->slots, b->bs.theta,
                             b->ue.theta, b->confidence, b->snr_db};
    for (size_t i = 0; i < BT_COUNT(first); i++)
        require(first[i] == second[i] || (isnan(first[i]) && isnan(second[i])),
                "field %zu: %g against %g", i, first[i], second[i]);
}

/* Every station, live and played back, must arrive at the beams. Returns the BS's account. */
static station_log train_at_centres(const char *keys, const unsigned (*beams)[2], double snr_db)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_scene *scene = scene_at_beams(&testbed, beams);
    const bt_emulator_config world = world_of(&testbed, scene, snr_db);
    loopback *loop = loopback_create(&world);
    loop->stations[0].keep_recording = loop->stations[1].keep_recording = true;
    loopback_train(loop);

    const station_log live = loop->stations[0].log;
    station_log played[2];
    for (unsigned station = 0; station < 2; station++) {
        const loopback_station *host = &loop->stations[station];
        play_back(&testbed, station, host->recording_start, host->recording, host->recorded, 3000,
                  &played[station]);
    }
    assert_same_report(report_of(&played[1], 0), report_of(&live, 0));
    for (unsigned user = 0; user < testbed.cell.users; user++) {
        assert_found(report_of(&live, user), &testbed, beams[user]);
        assert_same_report(report_of(&loop->stations[1 + user].log, user), report_of(&live, user));
        assert_same_report(report_of(&played[0], user), report_of(&live, user));
    }
    assert_int_equal(live.cost.repeats, 0);
    loopback_destroy(loop);
    bt_free(scene);
    return live;
}

TEST(four_users_get_exactly_their_beams)
{
    const station_log log =
        train_at_centres("{'training': {'scheme': 'simultaneous'}}", four_users, 25);
    assert_int_equal(log.reports[0].slots, 2 * (4 + 5 + 3 - 1));
    assert_int_equal(log.slots_logged, log.reports[0].slots);
    assert_int_equal(log.cost.feedbacks, 4 * (5 - 1));
    assert_int_equal(log.cost.rounds, 5);
}

TEST(the_papers_size_takes_36_slots)
{
    static const unsigned beams[][2] = {{5, 2},  {20, 13}, {41, 5},  {58, 9},
                                        {77, 1}, {90, 14}, {109, 6}, {122, 10}};
    const station_log log = train_at_centres("{'users': 8, 'training': {'scheme': 'simultaneous'}, "
                                             "'bs': {'antennas': 128}, 'ue': {'antennas': 16}}",
                                             beams, 25);
    assert_int_equal(log.reports[0].slots, 36);
    assert_int_equal(log.cost.feedbacks, 48);
    assert_near(log.cost.slot_air_time, 36, 0);
}

TEST(the_smallest_and_largest_arrays_train)
{
    static const unsigned small[][2] = {{0, 1}, {1, 1}};
    static const unsigned large[][2] = {{100, 900}, {811, 341}};
    train_at_centres("{'users': 2, 'training': {'scheme': 'simultaneous'}, 'bs': {'antennas': 2}, "
                     "'ue': {'antennas': 2}}",
                     small, 25);
    train_at_centres("{'users': 2, 'training': {'scheme': 'simultaneous'}, 'bs': {'antennas': "
                     "1024}, 'ue': {'antennas': 1024}}",
                     large, 25);
}

TEST(sixty_four_users_train)
{
    unsigned beams[64][2];
    for (unsigned user = 0; user < 64; user++) {
        beams[user][0] = user * 3 % 4;
        beams[user][1] = user / 5 % 2;
    }
    train_at_centres("{'users': 64, 'training': {'scheme': 'simultaneous'}, 'bs': {'antennas': 4}, "
                     "'ue': {'antennas': 2}}",
                     beams, 30);
}

TEST(the_baselines_run_over_the_air)
{
    const station_log tdma = train_at_centres("{'training': {'scheme': 'tdma'}}", four_users, 25);
    assert_int_equal(tdma.reports[0].slots, 2 * 4 * (5 + 3));
    assert_int_equal(tdma.cost.feedbacks, 4 * 5);
    const station_log lower = train_at_centres(
        "{'training': {'scheme': 'simultaneous', 'first_layer': 3}}", four_users, 25);
    assert_int_equal(lower.reports[0].slots, 8 * 8 + 2 + 2 * 4);
}

TEST(a_verified_training_measures_the_final_pair)
{
    const station_log log =
        train_at_centres("{'training': {'scheme': 'verified'}}", four_users, 20);
    assert_int_equal(log.reports[0].slots, 22 + 4);
    for (unsigned user = 0; user < 4; user++)
        assert_near(report_of(&log, user)->snr_db, 20 + bt_to_db(32 * 8), 0.7);
}

/* The loopback fails any test that overfills a radio's queue. */
TEST(a_long_sweep_fits_the_command_queue)
{
    static const unsigned beams[][2] = {{200, 3}, {17, 12}};
    const station_log log = train_at_centres("{'users': 2, 'training': {'scheme': 'sweep'}, 'bs': "
                                             "{'antennas': 256}, 'ue': {'antennas': 16}}",
                                             beams, 15);
    assert_int_equal(log.reports[0].slots, 256 * 16);
    assert_int_equal(log.cost.feedbacks, 2);
}

TEST(a_shallow_queue_only_slows_things_down)
{
    train_at_centres("{'training': {'scheme': 'simultaneous'}, 'bs': {'queue_depth': 3}, 'ue': "
                     "{'queue_depth': 3}}",
                     four_users, 25);
}

TEST(arrays_with_gain_control_and_other_pins_train)
{
    train_at_centres(
        "{'training': {'scheme': 'simultaneous'}, 'bs': {'design': 'multilobe', 'gain_control': "
        "true, "
        "'pins': [11, 2, 9, 4, 5, 6, 7, 0]}, 'ue': {'design': 'joint', 'gain_control': true}}",
        four_users, 35);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_users_get_exactly_their_beams),
        cmocka_unit_test(the_papers_size_takes_36_slots),
        cmocka_unit_test(the_smallest_and_largest_arrays_train),
        cmocka_unit_test(sixty_four_users_train),
        cmocka_unit_test(the_baselines_run_over_the_air),
        cmocka_unit_test(a_verified_training_measures_the_final_pair),
        cmocka_unit_test(a_long_sweep_fits_the_command_queue),
        cmocka_unit_test(a_shallow_queue_only_slows_things_down),
        cmocka_unit_test(arrays_with_gain_control_and_other_pins_train),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
