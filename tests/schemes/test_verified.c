/* Where no path dominates, a slot on the final pair catches what the fit alone lets through. It
 * prints its figures. */
#include "support/check.h"
#include "support/loopback.h"

#include "simulation/trial.h"

#include <stdio.h>

enum { USERS = 4, TRIALS = 400, BS_ANTENNAS = 32, UE_ANTENNAS = 8, SNR_DB = 20 };

typedef struct {
    unsigned trained;
    unsigned far_off; /* of those: over 10 dB below the best pair of DFT beams */
    double snr_error_db;
} tally;

static tally train_on(const char *scheme, const bt_scene *scene)
{
    char keys[64];
    snprintf(keys, sizeof keys, "{'training': {'scheme': '%s'}}", scheme);
    const bt_testbed testbed = testbed_with(keys);
    const bt_scheme_config config = bt_testbed_scheme_config(&testbed);
    const size_t most_paths = bt_scene_max_paths(scene);
    bt_path *paths = bt_allocate(USERS * most_paths, sizeof *paths, NULL);
    const bt_lab lab = {config};
    bt_links *links = bt_links_create(&lab, most_paths, NULL);
    bt_trial *trial = bt_trial_create(&lab, NULL);
    tally found = {0};
    for (unsigned i = 0; i < TRIALS; i++) {
        bt_channel channels[USERS];
        for (unsigned user = 0; user < USERS; user++) {
            channels[user] = bt_scene_draw(scene, 1, i, 0, user, paths + user * most_paths);
            bt_links_set_channel(links, user, channels[user]);
        }
        bt_random random = bt_random_stream(1, i);
        bt_trial_result ended;
        bt_trial_train(trial, links, SNR_DB, &random, &ended, NULL);
        for (unsigned user = 0; user < USERS; user++) {
            if (bt_trial_confidence(&ended, user) < BT_DOUBTFUL_BELOW)
                continue;
            const double power =
                bt_channel_steered_power(channels[user], BS_ANTENNAS, ended.bs[user].direction,
                                         UE_ANTENNAS, ended.ue[user].direction);
            found.trained++;
            found.far_off +=
                power < bt_channel_best_pair(channels[user], BS_ANTENNAS, UE_ANTENNAS).power / 10;
            found.snr_error_db += pow(ended.ue[user].snr_db - SNR_DB - bt_to_db(power), 2);
        }
    }
    found.snr_error_db = sqrt(found.snr_error_db / found.trained);
    print_message("%s: %u of %d trained, %u of those far off, SNR out by %.1f dB rms\n", scheme,
                  found.trained, USERS * TRIALS, found.far_off, found.snr_error_db);
    bt_free(trial);
    bt_free(links);
    bt_free(paths);
    return found;
}

TEST(fewer_wrong_beams_pass_for_trained_and_the_snr_is_the_pairs_own)
{
    bt_scene_options options = bt_scene_default_options();
    options.users = USERS;
    bt_error error;
    bt_scene *scene = bt_scene_load(data_path("3gpp-cdl/CDL-C.json"), &options, &error);
    assert_ok(scene, error);
    const tally fitted = train_on("refined", scene);
    const tally verified = train_on("verified", scene);
    assert_between(verified.far_off, 0, fitted.far_off / 2.0);
    assert_between(verified.trained, 0.85 * fitted.trained, fitted.trained);
    assert_between(verified.snr_error_db, 0, 0.5);
    bt_free(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fewer_wrong_beams_pass_for_trained_and_the_snr_is_the_pairs_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
