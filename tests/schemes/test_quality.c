/* The figures of docs/quality.md, on fewer trials and so with wider margins. */
#include "support/check.h"

#include <beamtrain/simulation.h>

static beamtrain_simulation_config settings(unsigned bs_antennas, unsigned ue_antennas,
                                            unsigned trials)
{
    beamtrain_simulation_config config = beamtrain_simulation_defaults();
    config.schemes = "refined";
    config.bs_design = "phase-only";
    config.bs_antennas = bs_antennas;
    config.ue_antennas = ue_antennas;
    config.trials = trials;
    config.threads = 1;
    return config;
}

static beamtrain_simulation_result simulate(beamtrain_simulation_config config, double snr_db)
{
    config.snrs_db = &snr_db;
    config.n_snrs = 1;
    bt_error error;
    size_t count = 0;
    beamtrain_simulation_result *results = beamtrain_simulate(&config, &count, &error);
    assert_ok(results, error);
    const beamtrain_simulation_result result = results[0];
    free(results);
    return result;
}

static double sweeps_rate(beamtrain_simulation_config config, double snr_db)
{
    config.schemes = "sweep";
    return simulate(config, snr_db).rate.mean;
}

TEST(thirty_six_slots_match_a_sweep)
{
    beamtrain_simulation_config config = settings(128, 16, 120);
    const beamtrain_simulation_result at_10_db = simulate(config, 10);
    assert_between(at_10_db.air_time, 0, 36 + 36 / 40.0); /* a second look in 1 training of 40 */
    assert_between(at_10_db.success.mean, 0.87, 1);
    assert_between(at_10_db.rate.mean - sweeps_rate(config, 10), 0.4, 2);
    assert_between(at_10_db.confident, 0.9, 1);
    assert_between(at_10_db.confident_within_3db, 0.98, 1);
    assert_between(simulate(config, 5).rate.mean - sweeps_rate(config, 5), -0.15, 2);
}

TEST(a_weak_link_is_judged_honestly_and_more_air_time_saves_it)
{
    beamtrain_simulation_config config = settings(128, 16, 60);
    const beamtrain_simulation_result plain = simulate(config, 0);
    assert_between(plain.confident, 0.5, plain.within_3db.mean);
    assert_between(plain.confident_within_3db, 0.97, 1);
    config.air_time = 4;
    assert_between(simulate(config, 0).rate.mean - sweeps_rate(config, 0), 0, 2);
}

static void assert_room(const char *file, unsigned trials, double within_3db)
{
    beamtrain_simulation_config config = settings(32, 8, trials);
    config.channel = data_path(file);
    const beamtrain_simulation_result result = simulate(config, 20);
    assert_between(result.within_3db.mean, within_3db, 1);
    assert_between(result.confident, 0.75, 1);
    assert_between(result.confident_within_3db, 0.97, 1);
}

TEST(ray_traced_rooms)
{
    assert_room("nist-qd/ConferenceRoom.json", 200, 0.95);
    assert_room("nist-qd/OpenAreaHotspot.json", 80, 0.95);
}

TEST(rich_scattering_lowers_the_confidence)
{
    beamtrain_simulation_config config = settings(32, 8, 200);
    config.channel = data_path("3gpp-cdl/CDL-C.json");
    config.users = 2;
    const beamtrain_simulation_result result = simulate(config, 20);
    assert_between(result.confident, 0.05, result.within_3db.mean);
    assert_between(result.confident_within_3db, 0.9, 1);
}

TEST(a_second_look_finds_the_best_of_many_paths_on_twice_the_slots)
{
    beamtrain_simulation_config config = settings(32, 8, 300);
    config.channel = data_path("3gpp-cdl/CDL-A.json");
    const beamtrain_simulation_result few = simulate(config, 20);
    config.channel = data_path("3gpp-cdl/CDL-B.json");
    const beamtrain_simulation_result many = simulate(config, 20);
    assert_between(few.within_3db.mean, 0.9, 1);
    assert_between(many.within_3db.mean, 0.75, 1);
    assert_between(fmax(few.slots, many.slots), 30, 60);
}

TEST(a_walker_is_kept_on_under_half_the_slots)
{
    beamtrain_simulation_config config = settings(32, 8, 10);
    config.channel = data_path("nist-qd/L-Room.json");
    config.steps = 170;
    const beamtrain_simulation_result afresh = simulate(config, 30);
    config.track = true;
    const beamtrain_simulation_result tracked = simulate(config, 30);
    assert_between(tracked.within_3db.mean, 0.96, 1);
    assert_between(tracked.slots / afresh.slots, 0, 0.49);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thirty_six_slots_match_a_sweep),
        cmocka_unit_test(a_weak_link_is_judged_honestly_and_more_air_time_saves_it),
        cmocka_unit_test(ray_traced_rooms),
        cmocka_unit_test(rich_scattering_lowers_the_confidence),
        cmocka_unit_test(a_second_look_finds_the_best_of_many_paths_on_twice_the_slots),
        cmocka_unit_test(a_walker_is_kept_on_under_half_the_slots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
