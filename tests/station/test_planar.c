/* Planar, stored-beam and single antennas at sample level. Each report and slot is also checked
 * against the emulator's truth, and playback against the live stations. */
#include "support/check.h"
#include "support/checked_testbed.h"

#include <stdio.h>

#define HEADER "user,gain_db,phase_deg,aod_deg,aod_el_deg,aoa_deg,aoa_el_deg\n"
#define SQUARE "'rows': 4, 'columns': 4"
#define STORED SQUARE ", 'driver': 'index', 'stored_beams': 64"
#define HORN "'driver': 'fixed'"

/* Azimuth and elevation at the BS, then at the UE. A mirrored array would fail. */
static const double places_deg[][2][2] = {{{-33, 25}, {12, -30}}, {{20, -14}, {-38, 17}}};

static checked_testbed *open_lab(const char *bs, const char *ue, const char *more, double snr_db)
{
    char keys[1024], rows[512] = HEADER;
    snprintf(keys, sizeof keys, "{'version': 2, 'users': 2, 'bs': {%s}, 'ue': {%s}%s%s}", bs, ue,
             *more ? ", " : "", more);
    for (size_t user = 0; user < BT_COUNT(places_deg); user++) {
        const double(*at)[2] = places_deg[user];
        snprintf(rows + strlen(rows), sizeof rows - strlen(rows), "%zu,0,50,%g,%g,%g,%g\n", user,
                 at[0][0], at[0][1], at[1][0], at[1][1]);
    }
    return checked_create(keys, rows, snr_db, 1, "");
}

/* The power of a square array steered to one direction, towards another, as a share of its peak. */
static double share_of_peak(unsigned side, const double steered_deg[2], const double from_deg[2])
{
    const double radian = M_PI / 180;
    const double across = cos(steered_deg[1] * radian) * sin(steered_deg[0] * radian) -
                          cos(from_deg[1] * radian) * sin(from_deg[0] * radian);
    const double up = sin(steered_deg[1] * radian) - sin(from_deg[1] * radian);
    double complex sum = 0;
    for (unsigned row = 0; row < side; row++)
        for (unsigned column = 0; column < side; column++)
            sum += cexp(I * M_PI * (column * across + row * up));
    return pow(cabs(sum) / (side * side), 2);
}

/* The report's own words, as a user reads them. */
static void assert_points_at(const checked_testbed *o, unsigned user, bt_side side,
                             const double place_deg[2])
{
    static const char *const fields[][2] = {{"bs_angle_deg", "bs_elevation_deg"},
                                            {"ue_angle_deg", "ue_elevation_deg"}};
    json_auto_t *json = bt_report_to_json(report_of(&o->loop->stations[0].log, user), &o->testbed);
    const json_t *azimuth = json_object_get(json, fields[side][0]);
    const json_t *elevation = json_object_get(json, fields[side][1]);
    const unsigned antennas = bt_testbed_array(&o->testbed, side ? 1 + user : 0)->antennas;
    if (antennas == 1) {
        require(json_is_null(azimuth) && json_is_null(elevation), "a horn points: %s", o->name);
        return;
    }
    const double told_deg[] = {json_number_value(azimuth), json_number_value(elevation)};
    require(share_of_peak(lround(sqrt(antennas)), told_deg, place_deg) > 0.6,
            "user %u is told %g and %g at side %d: %s", user, told_deg[0], told_deg[1], side,
            o->name);
}

static void assert_trained(const checked_testbed *o)
{
    for (unsigned user = 0; user < 2; user++) {
        const bt_report *report = report_of(&o->loop->stations[0].log, user);
        require(report->status == BT_TRAINED, "user %u is %s: %s%s", user,
                bt_status_name(report->status), o->loop->stations[0].log.warnings, o->name);
        for (bt_side side = BT_BS; side <= BT_UE; side++)
            assert_points_at(o, user, side, places_deg[user][side]);
    }
}

/* Returns the slots that it took. */
static unsigned train(const char *bs, const char *ue, const char *more, const char *scheme)
{
    checked_testbed *o = open_lab(bs, ue, more, 25);
    assert_string_equal(bt_scheme_name(o->testbed.cell.scheme), scheme);
    o->checks_slots = strcmp(scheme, "sweep") != 0; /* the emulator remembers too few switches */
    checked_add_shadows(o);
    checked_train(o);
    assert_trained(o);
    checked_run_until(o, o->ms + 30); /* for the closing */
    assert_true(o->reports_compared > 0);
    const unsigned slots = report_of(&o->loop->stations[0].log, 0)->slots;
    checked_destroy(o);
    return slots;
}

TEST(every_driver_finds_users_at_different_heights_in_28_slots_and_one_each)
{
    for (size_t driver = 0; array_driver_name(driver); driver++) {
        char keys[128];
        snprintf(keys, sizeof keys, SQUARE ", 'driver': '%s'", array_driver_name(driver));
        assert_in_range(train(keys, keys, "", "probe"), 3, 28 + 2);
    }
}

TEST(a_duo_takes_36_slots_and_one_each_through_an_x410s_engine)
{
    assert_in_range(train("'rows': 8, 'columns': 8, 'driver': 'bbox-duo', 'radio': 'x410'", STORED,
                          "", "probe"),
                    3, 36 + 2);
}

TEST(the_sweep_and_the_papers_scheme_search_both_angles)
{
    assert_in_range(train(STORED, STORED, "'training': {'scheme': 'sweep'}", "sweep"), 50 * 50,
                    64 * 64);
    train(SQUARE, SQUARE, "'training': {'scheme': 'simultaneous'}", "simultaneous");
}

TEST(a_horn_is_a_station_at_either_end)
{
    const char *probe = "'training': {'scheme': 'probe'}";
    train(STORED, HORN, probe, "probe");
    train(HORN, STORED, probe, "probe");
    assert_int_equal(train(HORN, HORN, "", "probe"), 2);
}

TEST(each_ue_has_its_own_radio_array_and_size)
{
    train(STORED, STORED,
          "'ue0': {'radio': 'x3x0', 'driver': 'bbox'}, 'ue1': {'radio': 'b2xx', " HORN "}",
          "probe");
    train(STORED, STORED, "'ue1': {'driver': 'link', 'rows': 3, 'columns': 3}", "probe");
}

TEST(the_makers_narrow_beams_are_enough)
{
    const char *makers = STORED ", 'table': 'narrow'";
    train(makers, makers, "'training': {'scheme': 'probe'}", "probe");
}

TEST(a_one_way_link_trains_with_the_side_channel)
{
    checked_testbed *o = open_lab(STORED, STORED, "'air': {'side_channel': true}", 25);
    o->loop->stations[1].mute = o->loop->stations[2].mute = true;
    checked_train(o);
    assert_trained(o);
    checked_destroy(o);
}

TEST(data_goes_out_on_the_beams_of_both_angles)
{
    static const char *const chains[] = {"1", "2"};
    for (size_t i = 0; i < BT_COUNT(chains); i++) {
        char more[128];
        snprintf(more, sizeof more, "'chains': {'count': %s}, 'data': {'periods': 1}", chains[i]);
        checked_testbed *o = open_lab(i ? SQUARE : STORED, STORED, more, 20);
        o->checks_slots = false; /* a period's are on precoded weights */
        checked_train(o);
        assert_trained(o);
        for (unsigned user = 0; user < 2; user++) {
            const bt_delivery *got = &o->loop->stations[0].log.deliveries[user];
            assert_true(got->packets_sent > 0 && got->packets_ok == got->packets_sent);
            assert_int_equal(got->streams, 1 + i);
            /* Both arrays' gains, in one of a slot's 32 samples. */
            assert_near(got->sinr_db, 20 + bt_to_db(16 * 16 / 32.0) - 1.5, 2);
        }
        checked_destroy(o);
    }
}

/* Both ends see the user climb by 20 degrees a second. */
TEST(tracking_follows_a_user_upwards_on_fewer_slots)
{
    char rows[4096] = "time_s," HEADER;
    for (int step = 0; step <= 25; step++)
        snprintf(rows + strlen(rows), sizeof rows - strlen(rows), "%g,0,0,0,15,%d,-10,%d\n",
                 0.1 * step, 2 * step - 25, 25 - 2 * step);
    const bt_testbed testbed =
        testbed_with("{'version': 2, 'users': 1, 'bs': {" STORED "}, 'ue': {" STORED "}, "
                     "'training': {'tracking': true, 'interval_ms': 0}}");
    BT_SCOPED bt_scene *scene = scene_of_rows(rows);
    const bt_emulator_config world = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&world);
    const station_log *log = &loop->stations[0].log;
    loopback_train(loop);
    const unsigned searching = report_of(log, 0)->slots;
    while (log->cost.end_time_s < 2.4) {
        loopback_train(loop);
        const bt_report *report = report_of(log, 0);
        const double up_deg =
            2.0 * (double)bt_emulator_scene_step(&world, log->cost.end_time_s) - 25;
        assert_int_equal(report->status, BT_TRAINED);
        assert_in_range(report->slots, 1, searching - 8);
        assert_near(bt_elevation_deg(report->bs), up_deg, 12);
        assert_near(bt_elevation_deg(report->ue), -up_deg, 12);
    }
    loopback_destroy(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_driver_finds_users_at_different_heights_in_28_slots_and_one_each),
        cmocka_unit_test(a_duo_takes_36_slots_and_one_each_through_an_x410s_engine),
        cmocka_unit_test(the_sweep_and_the_papers_scheme_search_both_angles),
        cmocka_unit_test(a_horn_is_a_station_at_either_end),
        cmocka_unit_test(each_ue_has_its_own_radio_array_and_size),
        cmocka_unit_test(the_makers_narrow_beams_are_enough),
        cmocka_unit_test(a_one_way_link_trains_with_the_side_channel),
        cmocka_unit_test(data_goes_out_on_the_beams_of_both_angles),
        cmocka_unit_test(tracking_follows_a_user_upwards_on_fewer_slots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
