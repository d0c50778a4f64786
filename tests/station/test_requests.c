/* A BS that waits for requests: power maps and held beams, checked against the emulator's arrays.
 */
#include "schemes/power_map.h"
#include "station/mapping.h"
#include "support/check.h"
#include "support/checked_testbed.h"
#include "support/real_lab.h"

static const char two_users[] = "0,0,0,-31,12,0\n1,0,0,22,-48,0\n";

static const char *const kinds[] = {
    "{'users': 2}",
    "{'version': 2, 'users': 2, 'training': {'scheme': 'refined', 'tracking': true}}",
    ("{'version': 2, 'users': 2, 'bs': {" BBOX_KEYS
     "}, 'ue': {'antennas': 4}, 'ue1': {'driver': 'fixed'}}"),
    "{'users': 2, 'bs': {'antennas': 16, 'design': 'hybrid'}, 'chains': {'count': 2}}",
    ("{'version': 2, 'users': 2, 'bs': {'antennas': 256}, 'ue': {'antennas': 16}, 'air': "
     "{'side_channel': true}}"),
};

static checked_testbed *open_lab(const char *keys)
{
    checked_testbed *o = checked_create(keys, two_users, 40, 1, "");
    o->checks_slots = false; /* the emulator remembers fewer beams than a map has */
    bt_station_wait_for_requests(o->loop->stations[0].station);
    return o;
}

static void compare_map(checked_testbed *o, const bt_report *report)
{
    static bt_mapped_beam beams[2][BT_MAX_LISTED_BEAMS];
    const unsigned user = report->user;
    const size_t bs_beams = bt_mapped_beams(&o->testbed, 0, beams[0], NULL);
    const size_t ue_beams = bt_mapped_beams(&o->testbed, 1 + user, beams[1], NULL);
    bt_path path;
    const bt_channel channel = bt_scene_draw(o->scene, 1, 0, 0, user, &path);
    double most_true = 0, most_told = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t pair = 0; pair < bs_beams * ue_beams; pair++) {
            const size_t row = pair / ue_beams, column = pair % ue_beams;
            const bt_beam bs =
                bt_array_numbered_beam(bt_testbed_array(&o->testbed, 0), beams[0][row].number);
            const bt_beam ue = bt_array_numbered_beam(bt_testbed_array(&o->testbed, 1 + user),
                                                      beams[1][column].number);
            const double truth = sqrt(bt_ground_truth_power(o->truth, channel, user, &bs, &ue));
            const double told = sqrt(bt_from_db(
                bt_power_map_dbfs(report->map, user, row * report->map->ue_beams + column)));
            most_true = fmax(most_true, truth);
            most_told = fmax(most_told, told);
            if (pass == 1)
                assert_near(told / most_told, truth / most_true, 0.03);
        }
    }
}

TEST(a_map_has_every_pairs_true_power_and_trainings_go_on_after_it)
{
    for (size_t i = 0; i < BT_COUNT(kinds); i++) {
        checked_testbed *o = open_lab(kinds[i]);
        checked_add_shadows(o);
        bt_station *bs = o->loop->stations[0].station;
        const station_log *log = &o->loop->stations[0].log;
        checked_run_until(o, 150);
        assert_int_equal(log->slots_logged, 0);
        for (int request = 0; request < 3; request++) {
            bt_error error;
            if (request == 1)
                assert_ok(bt_station_request_map(bs, 3, &error), error);
            else
                bt_station_request_training(bs, 3);
            checked_train(o);
            require(checked_trained(o) == 2, "request %d: %s%s", request, log->warnings, o->name);
            for (unsigned user = 0; user < 2; user++) {
                assert_int_equal(report_of(log, user)->map != NULL, request == 1);
                if (request == 1)
                    compare_map(o, report_of(log, user));
            }
        }
        assert_string_equal(o->shadows[0].log.warnings, "");
        checked_destroy(o);
    }
}

/* Of a row's array towards an angle, as a share of the most that it can have. */
static double gain_now(const checked_testbed *o, unsigned station, double angle_deg)
{
    const bt_radio *radio = bt_emulator_radio(o->loop->emulator, station);
    double end = 0;
    const bt_beam_span *held = bt_gpio_bank_beam_at(radio->bank, INFINITY, &end);
    double complex sum = 0;
    for (size_t n = 0; n < radio->antennas; n++)
        sum += held->weights[n] * bt_exp_j(M_PI * n * sin(angle_deg * M_PI / 180));
    return pow(cabs(sum) / radio->antennas, 2);
}

TEST(both_ends_hold_a_users_beams_until_they_are_released)
{
    for (size_t i = 0; i < 2; i++) {
        checked_testbed *o = open_lab(kinds[i]);
        bt_station *bs = o->loop->stations[0].station;
        bt_error error;
        assert_refused(bt_station_hold_user(bs, 1, &error), error, "train it first");
        bt_station_request_training(bs, 3);
        checked_train(o);
        assert_ok(bt_station_hold_user(bs, 1, &error), error);
        while (!bt_station_is_settled(bs))
            checked_run_until(o, o->ms + 0.1);
        for (const double end_ms = o->ms + 1500; o->ms < end_ms; checked_run_until(o, o->ms + 5))
            assert_true(gain_now(o, 0, 22) > 0.95 && gain_now(o, 2, -48) > 0.95);
        assert_true(gain_now(o, 1, 12) < 0.3);

        const bt_beam elsewhere = bt_array_beam_towards(bt_testbed_array(&o->testbed, 0), -5, 0);
        bt_station_hold_beam(bs, &elsewhere, true);
        checked_run_until(o, o->ms + 1100);
        assert_true(gain_now(o, 0, -5) > 0.95 && gain_now(o, 2, -48) < 0.3);
        bt_station_request_training(bs, 3);
        checked_train(o);
        assert_int_equal(checked_trained(o), 2);
        checked_destroy(o);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_map_has_every_pairs_true_power_and_trainings_go_on_after_it),
        cmocka_unit_test(both_ends_hold_a_users_beams_until_they_are_released),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
