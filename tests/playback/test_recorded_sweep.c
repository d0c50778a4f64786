/* A sweep recorded on the emulator, as a channel, against the channel that the emulator had. */
#include "playback/recorded_sweep.h"
#include "support/check.h"
#include "support/loopback.h"

#include "playback/recorder.h"

#include <stdio.h>

enum { USERS = 2, BS = 32, UE = 8, MOST_PATHS = 128 };

/* Off the beams' centres. Each user has a strong reflection in another batch of the sweep. */
static const char room[] = "0,0,10,-31,12,0\n0,-5,130,24,-48,0\n0,-15,-70,52,30,0\n"
                           "1,-3,0,42.5,-17,0\n1,-9,200,-8,44,0\n";

static bt_testbed testbed_for(const char *scheme)
{
    char keys[200];
    snprintf(keys, sizeof keys, "{'users': 2, 'training': {'scheme': '%s'}}", scheme);
    return testbed_with(keys);
}

static loopback *train(const bt_testbed *testbed, const bt_scene *scene)
{
    const bt_emulator_config world = world_of(testbed, scene, 25);
    loopback *loop = loopback_create(&world);
    for (unsigned user = 0; user < USERS; user++)
        loop->stations[1 + user].keep_recording = true;
    loopback_train(loop);
    return loop;
}

static bt_scene *load_recordings(const loopback *loop, bt_error *error)
{
    for (unsigned user = 0; user < USERS; user++) {
        const loopback_station *host = &loop->stations[1 + user];
        const char *name = user ? "ue1" : "ue0";
        bt_recorder *recorder = bt_recorder_open(
            &loop->testbed, &(bt_recorder_config){scratch_path(name), name, true}, error);
        assert_ok(recorder &&
                      bt_recorder_write(recorder, 0, host->recording, host->recorded, error),
                  *error);
        bt_free(recorder);
    }
    const bt_scene_options options = bt_scene_default_options();
    return bt_scene_open(scratch_path(""), &options, error);
}

/* Of the two channel matrices: 1 only if the paths' relative phases are right too. */
static double likeness(bt_channel a, bt_channel b)
{
    bt_complex matrices[2][BS * UE] = {0};
    for (size_t which = 0; which < 2; which++) {
        const bt_channel channel = which ? b : a;
        for (const bt_path *path = channel.paths; path < channel.paths + channel.count; path++)
            for (size_t n = 0; n < BS; n++)
                for (size_t m = 0; m < UE; m++)
                    matrices[which][n * UE + m] +=
                        path->gain * bt_phasor(M_PI * (n * path->bs.theta + m * path->ue.theta));
        bt_normalise(matrices[which], BS * UE);
    }
    return cabs(bt_dot_conjugate(matrices[0], matrices[1], BS * UE));
}

TEST(a_recorded_sweep_gives_the_channel_and_the_live_beams)
{
    const bt_testbed sweep = testbed_for("sweep");
    const bt_testbed simultaneous = testbed_for("simultaneous");
    bt_scene *truth = scene_of_rows(room);
    loopback *swept = train(&sweep, truth);
    bt_error error;
    bt_scene *measured = load_recordings(swept, &error);
    assert_ok(measured, error);
    assert_int_equal(bt_scene_users(measured), USERS);
    loopback *live = train(&simultaneous, truth);
    loopback *offline = train(&simultaneous, measured);
    for (unsigned user = 0; user < USERS; user++) {
        bt_path paths[2][MOST_PATHS];
        const bt_channel real = bt_scene_draw(truth, 1, 0, 0, user, paths[0]);
        const bt_channel fitted = bt_scene_draw(measured, 1, 0, 0, user, paths[1]);
        assert_between(likeness(real, fitted), 0.999, 1.001);
        assert_near(bt_to_db(bt_power(fitted.paths[0].gain / real.paths[0].gain)), 0, 1);
        const bt_report *expected = report_of(&live->stations[0].log, user);
        const bt_report *found = report_of(&offline->stations[0].log, user);
        assert_near(found->bs.theta, expected->bs.theta, 0);
        assert_near(found->ue.theta, expected->ue.theta, 0);
    }
    loopback_destroy(swept), loopback_destroy(live), loopback_destroy(offline);
    bt_free(truth), bt_free(measured);
}

TEST(the_angles_are_the_rooms_whatever_the_spacing)
{
    const bt_testbed sweep =
        testbed_with("{'users': 2, 'training': {'scheme': 'sweep'},"
                     "'bs': {'spacing_wavelengths': 0.4}, 'ue': {'spacing_wavelengths': 0.55}}");
    bt_scene *truth = scene_of_rows(room);
    loopback *swept = train(&sweep, truth);
    bt_error error;
    bt_scene *measured = load_recordings(swept, &error);
    assert_ok(measured, error);
    bt_path paths[MOST_PATHS];
    bt_scene_draw(measured, 1, 0, 0, 0, paths);
    assert_near(asin(paths[0].bs.theta) * 180 / M_PI, -31, 0.2);
    assert_near(asin(paths[0].ue.theta) * 180 / M_PI, 12, 0.2);
    loopback_destroy(swept);
    bt_free(truth), bt_free(measured);
}

typedef struct {
    loopback_station *host;
    bt_random random;
} scrambler;

static void scramble_slot(void *context, const bt_slot_record *record)
{
    scrambler *work = context;
    const bt_complex turn = bt_phasor(bt_random_uniform(&work->random, 0, 2 * M_PI));
    for (bt_tick i = 0; i < record->samples; i++)
        work->host->recording[record->start + i] *= turn;
}

TEST(a_phase_that_jumps_with_each_beam_is_refused)
{
    const bt_testbed sweep = testbed_for("sweep");
    bt_scene *truth = scene_of_rows(room);
    loopback *swept = train(&sweep, truth);
    scrambler work = {&swept->stations[2], bt_random_stream(1, 0)};
    const bt_air air = sweep.air;
    bt_station *station =
        bt_station_create(&sweep, &(bt_station_config){BT_UE, 1, &bt_ue_listener},
                          &(bt_station_outputs){&work, .log_slot = scramble_slot}, NULL);
    bt_receiver *receiver = bt_receiver_create(&air, station, 1, NULL);
    bt_receiver_process(receiver, 0, work.host->recording, work.host->recorded);
    bt_free(receiver);
    bt_free(station);
    bt_error error;
    assert_refused(load_recordings(swept, &error), error, "ue1: the phase does not hold");
    swept->stations[1].recorded /= 2;
    assert_refused(load_recordings(swept, &error), error, "ue0: it holds no whole sweep");
    loopback_destroy(swept);
    bt_free(truth);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recorded_sweep_gives_the_channel_and_the_live_beams),
        cmocka_unit_test(the_angles_are_the_rooms_whatever_the_spacing),
        cmocka_unit_test(a_phase_that_jumps_with_each_beam_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
