/* Rates of success over many sample-level trainings. `./run soak` gives it a number, and it runs
 * that many times as many. */
#include "support/check.h"
#include "support/loopback.h"

#include <beamtrain/codewords.h>

#include "simulation/trial.h"

#include <stdio.h>

static int effort = 1;

/* Equal users, one path each, at any angle: nulls of the wide beams are included. */
static bt_scene *scattered_users(unsigned users, bt_random *random)
{
    char rows[1024] = "";
    for (unsigned user = 0; user < users; user++) {
        const double departure = bt_random_uniform(random, -90, 90);
        const double arrival = bt_random_uniform(random, -90, 90);
        const size_t used = strlen(rows);
        snprintf(rows + used, sizeof rows - used, "%u,0,0,%.3f,%.3f,0\n", user, departure, arrival);
    }
    return scene_of_rows(rows);
}

/* The share of users whose every frame got through, and how many repeats a training needed. */
static double share_reached(const char *keys, double snr_db, int trainings, double *repeats)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_random random = bt_random_stream(7, 0);
    unsigned reached = 0;
    *repeats = 0;
    trainings *= effort;
    for (int trial = 0; trial < trainings; trial++) {
        bt_scene *scene = scattered_users(testbed.cell.users, &random);
        bt_emulator_config world = world_of(&testbed, scene, snr_db);
        world.trial = trial;
        loopback *loop = loopback_create(&world);
        loopback_train(loop);
        for (unsigned user = 0; user < testbed.cell.users; user++)
            reached += !isnan(report_of(&loop->stations[0].log, user)->bs.theta);
        *repeats += (double)loop->stations[0].log.cost.repeats / trainings;
        loopback_destroy(loop);
        bt_free(scene);
    }
    const double share = (double)reached / (trainings * testbed.cell.users);
    print_message("control_samples %u, %g dB: %u of %u users reached, %.2f repeats a training\n",
                  testbed.cell.control_samples, snr_db, reached, trainings * testbed.cell.users,
                  *repeats);
    return share;
}

TEST(control_reaches_99_percent_of_users_at_10_db)
{
    double repeats = 0;
    assert_between(share_reached("{}", 10, 100, &repeats), 0.99, 1);
    assert_between(repeats, 0, 0.1);
    assert_between(share_reached("{}", 4, 40, &repeats), 0.98, 1);
}

TEST(longer_control_reaches_weaker_users)
{
    double repeats = 0;
    assert_between(share_reached("{}", -2, 5, &repeats), 0, 0.5);
    assert_between(share_reached("{'air': {'control_samples': 8192}}", -2, 5, &repeats), 0.95, 1);
}

static bool holds_path(const bt_path *path, double bs_theta, double ue_theta,
                       const bt_scheme_config *config)
{
    const unsigned bs = config->bs.antennas;
    const unsigned ue = config->ue.antennas;
    return !isnan(bs_theta) &&
           beamtrain_beam_of_theta(bs, bs_theta) == beamtrain_beam_of_theta(bs, path->bs.theta) &&
           beamtrain_beam_of_theta(ue, ue_theta) == beamtrain_beam_of_theta(ue, path->ue.theta);
}

static double simulated_success(const bt_testbed *testbed, const bt_channel *channels,
                                double snr_db, int trials)
{
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const bt_lab lab = {config};
    bt_links *links = bt_links_create(&lab, 2, NULL);
    bt_trial *trial = bt_trial_create(&lab, NULL);
    for (unsigned user = 0; user < config.users; user++)
        bt_links_set_channel(links, user, channels[user]);
    bt_random random = bt_random_stream(1, 0);
    unsigned found = 0;
    for (int i = 0; i < trials; i++) {
        bt_trial_result training;
        bt_trial_train(trial, links, snr_db, &random, &training, NULL);
        for (unsigned user = 0; user < config.users; user++)
            found += holds_path(channels[user].paths, training.bs[user].direction.theta,
                                training.ue[user].direction.theta, &config);
    }
    bt_free(trial);
    bt_free(links);
    return (double)found / (trials * config.users);
}

/* The air must succeed as often as the simulator does within 1 dB of the same SNR, and in the long
 * run within less. A short slot keeps the control strong at an SNR where the slots often mislead.
 */
static void compare_with_simulator(const char *scheme, double snr_db, int trainings)
{
    enum { USERS = 2, SIMULATED_PER_TRAINING = 10 };
    trainings *= effort;
    char keys[256];
    snprintf(keys, sizeof keys,
             "{'users': 2, 'training': {'scheme': '%s', 'interval_ms': 0}, 'bs': {'antennas': 16}, "
             "'ue': {'antennas': 8},"
             "'air': {'slot_samples': 32, 'control_samples': %d, 'turnaround_ms': 2}}",
             scheme, snr_db < -5 ? 16384 : 2048);
    const bt_testbed testbed = testbed_with(keys);
    const bt_scheme_config config = bt_testbed_scheme_config(&testbed);
    bt_scene *scene = scene_of_rows("0,0,0,-43,22,0\n0,-20,70,20,-40,0\n1,0,0,18,-39,0\n");
    bt_path paths[USERS][2];
    const bt_channel channels[USERS] = {bt_scene_draw(scene, 1, 0, 0, 0, paths[0]),
                                        bt_scene_draw(scene, 1, 0, 0, 1, paths[1])};

    const bt_emulator_config world = world_of(&testbed, scene, snr_db);
    loopback *loop = loopback_create(&world);
    unsigned found = 0;
    for (int i = 0; i < trainings; i++) {
        loopback_train(loop);
        for (unsigned user = 0; user < USERS; user++) {
            const bt_report *report = report_of(&loop->stations[0].log, user);
            found += holds_path(channels[user].paths, report->bs.theta, report->ue.theta, &config);
        }
    }
    const double over_the_air = (double)found / (trainings * USERS);
    const double margin_db = 1 / sqrt(effort);
    double simulated[3];
    for (int i = 0; i < 3; i++)
        simulated[i] = simulated_success(&testbed, channels, snr_db + (i - 1) * margin_db,
                                         trainings * SIMULATED_PER_TRAINING);
    print_message("%s at %g dB: success %.3f over the air, %.3f simulated, %.3f to %.3f within "
                  "%.2f dB\n",
                  scheme, snr_db, over_the_air, simulated[1], simulated[0], simulated[2],
                  margin_db);
    assert_between(simulated[1], 0.3, 0.85);
    assert_between(over_the_air, simulated[0], simulated[2]);
    loopback_destroy(loop);
    bt_free(scene);
}

TEST(the_air_and_the_simulator_succeed_equally_often)
{
    compare_with_simulator("simultaneous", 2, 300);
    compare_with_simulator("tdma", 2, 300);
    compare_with_simulator("refined", -2, 100);
    compare_with_simulator("sweep", -12, 100);
}

int main(int argc, char **argv)
{
    effort = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(control_reaches_99_percent_of_users_at_10_db),
        cmocka_unit_test(longer_control_reaches_weaker_users),
        cmocka_unit_test(the_air_and_the_simulator_succeed_equally_often),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
