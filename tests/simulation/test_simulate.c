/* Whole simulations: reference figures, awkward channels, intervals and refusals. */
#include "support/check.h"

#include "schemes/scheme.h"
#include "simulation/fields.h"

#define HEADER "user,gain_db,phase_deg,aod_deg,aoa_deg"

typedef beamtrain_simulation_config config;
typedef beamtrain_simulation_result result;

static bt_error error;

static config small(const char *scheme, double snr_db, unsigned trials)
{
    static double snr;
    snr = snr_db;
    config made = beamtrain_simulation_defaults();
    made.schemes = scheme;
    made.snrs_db = &snr;
    made.n_snrs = 1;
    made.trials = trials;
    made.threads = 1;
    made.bs_antennas = 16;
    made.ue_antennas = 4;
    return made;
}

static result last_of(const config *settings)
{
    size_t count = 0;
    result *results = beamtrain_simulate(settings, &count, &error);
    assert_ok(results, error);
    const result last = results[count - 1];
    free(results);
    return last;
}

static void assert_identical(result a, result b)
{
    for (size_t i = 0; bt_result_field_at(i); i++) {
        const double values[] = {bt_result_value(&a, bt_result_field_at(i)),
                                 bt_result_value(&b, bt_result_field_at(i))};
        require(values[0] == values[1] || (isnan(values[0]) && isnan(values[1])), "%s: %s differs",
                a.scheme, bt_result_field_at(i)->name);
    }
}

/* From a separate model in NumPy, at the paper's size and 0, 10, 15 and 20 dB. */
TEST(success_and_rate_match_the_reference)
{
    const double snrs_db[] = {0, 10, 15, 20};
    const struct {
        const char *scheme, *design;
        unsigned trials;
        double success[4], rate[4];
    } rows[] = {
        {"simultaneous", "multilobe", 1000, {0.19, 0.65, 0.79, 0.86}, {2.2, 8.3, 11.0, 13.1}},
        {"simultaneous", "phase-only", 1500, {0.185, 0.63, 0.76, 0.83}},
        {"tdma", "multilobe", 600, {0.29, 0.725, 0.84, 0.89}, {2.9, 9.1, 11.6, 13.5}},
        {"sweep", "multilobe", 200, {0.915, 0.956, 0.967, 0.970}, {7.3, 10.5, 12.05, 13.6}},
    };
    for (size_t i = 0; i < 4 * BT_COUNT(rows); i++) {
        config settings = small(rows[i / 4].scheme, snrs_db[i % 4], rows[i / 4].trials);
        settings.bs_antennas = 128;
        settings.ue_antennas = 16;
        settings.bs_design = rows[i / 4].design;
        const result found = last_of(&settings);
        assert_near(found.success.mean, rows[i / 4].success[i % 4], 0.03);
        if (rows[i / 4].rate[0] > 0)
            assert_between(found.rate.mean - rows[i / 4].rate[i % 4], -0.3, 0.6);
    }
}

TEST(results_depend_on_neither_threads_nor_company)
{
    for (size_t i = 0; bt_scheme_name(i / 2); i++) {
        if (bt_scheme_at(i / 2)->choices)
            continue;
        config settings = small(bt_scheme_name(i / 2), 5, 24);
        settings.bs_design = "phase-only";
        settings.measured = true;
        settings.track = i % 2;
        settings.steps = 2;
        const result alone = last_of(&settings);
        settings.threads = 3;
        settings.snrs_db = (double[]){20, 5};
        settings.n_snrs = 2;
        assert_identical(alone, last_of(&settings));
        settings.seed++;
        assert_true(last_of(&settings).rate.mean != alone.rate.mean);
    }
}

TEST(one_user_at_a_beams_centre_has_shannons_rate)
{
    config settings = small("simultaneous", 30, 20);
    settings.channel = scratch_text("one", HEADER "\n0,-70,40,-25.94448,14.47751\n");
    const result found = last_of(&settings);
    assert_int_equal(found.users, 1);
    assert_near(found.success.mean, 1, 0);
    assert_between(found.success.low, 0.8, 0.9);
    assert_near(found.rate.mean, log2(1 + 1000 * 16 * 4), 1e-4);
}

TEST(of_two_users_in_one_place_one_is_served)
{
    config settings = small("sweep", 30, 20);
    settings.channel = scratch_text("twins", HEADER "\n0,0,0,-25.94448,14.47751\n"
                                                    "1,-3,9,-25.94448,14.47751\n");
    const result found = last_of(&settings);
    assert_near(found.success.mean, 1, 0);
    assert_near(found.left_out, 0.5, 0);
    assert_near(found.rate.mean, log2(1 + 1000 * 16 * 4) / 2, 1e-4);
}

TEST(silence_and_crowds_give_finite_results)
{
    for (size_t i = 0; bt_scheme_name(i); i++) {
        if (bt_scheme_at(i)->choices)
            continue;
        config settings = small(bt_scheme_name(i), 10, 4);
        settings.channel = scratch_text("silent", HEADER "\n0,-inf,0,0,0\n");
        result found = last_of(&settings);
        assert_near(found.blocked, 1, 0);
        assert_near(found.left_out, 1, 0);
        assert_near(found.success.mean + found.within_3db.mean + found.rate.mean, 0, 0);

        for (int snr_db = -200; snr_db <= 200; snr_db += 200) {
            settings = small(bt_scheme_name(i), snr_db, 4);
            settings.bs_antennas = 4;
            settings.users = 64;
            settings.water_filling = true;
            found = last_of(&settings);
            assert_between(found.left_out, 60.0 / 64, 63.0 / 64);
            assert_between(found.rate.mean, 0, 4 * 80.0 / 64);
        }
    }
}

TEST(measuring_the_effective_channel_costs_slots_and_rate)
{
    config settings = small("sweep", 10, 50);
    settings.channel = scratch_text("three", HEADER "\n0,0,0,-40,10\n1,0,0,5,-20\n2,0,0,33,50\n");
    const result exact = last_of(&settings);
    settings.measured = true;
    const result measured = last_of(&settings);
    assert_near(exact.sounding_slots, 0, 0);
    assert_near(measured.sounding_slots, 3, 0);
    /* Each of the two others leaks about as much as the noise. */
    assert_between(exact.rate.mean - measured.rate.mean, 1, log2(3));
    settings.chains = 2;
    assert_near(last_of(&settings).sounding_slots, 6, 0);
}

TEST(water_filling_raises_the_rate)
{
    config settings = small("sweep", -10, 50);
    const double equal = last_of(&settings).rate.mean;
    settings.water_filling = true;
    assert_between(last_of(&settings).rate.mean / equal, 1.01, 1.5);
}

TEST(steps_are_played_and_averaged)
{
    config settings = small("tdma", 40, 3);
    settings.channel = scratch_text("walk", HEADER ",time_s\n0,0,0,10,40,0\n0,0,0,40,40,1\n"
                                                   "0,-inf,0,0,0,2\n0,0,0,-40,40,3\n");
    assert_near(last_of(&settings).success.mean, 1, 0);
    settings.track = true;
    assert_near(last_of(&settings).success.mean, 0.75, 0);
    settings.first_step = 1;
    settings.steps = 2;
    assert_near(last_of(&settings).blocked, 0.5, 0);
    assert_near(last_of(&settings).slots, 12, 0);
    size_t count = 0;
    settings.steps = 4;
    assert_refused(beamtrain_simulate(&settings, &count, &error), error, "the steps are 0-3");
}

TEST(intervals_hold_the_truth_nineteen_times_in_twenty)
{
    enum { RUNS = 400 };
    config settings = small("simultaneous", 10, 20000);
    settings.users = 3;
    const result truth = last_of(&settings);
    settings.trials = 25;
    double success_held = 0, rate_held = 0;
    for (settings.seed = 2; settings.seed < 2 + RUNS; settings.seed++) {
        const result found = last_of(&settings);
        success_held +=
            found.success.low <= truth.success.mean && truth.success.mean <= found.success.high;
        rate_held += found.rate.low <= truth.rate.mean && truth.rate.mean <= found.rate.high;
    }
    assert_near(success_held / RUNS, 0.95, 0.03);
    assert_near(rate_held / RUNS, 0.95, 0.03);
}

#define assert_setting_refused(setting, value, words)                                              \
    do {                                                                                           \
        config settings = small("sweep", 0, 1);                                                    \
        size_t count = 0;                                                                          \
        settings.setting = value;                                                                  \
        assert_refused(beamtrain_simulate(&settings, &count, &error), error, words);               \
    } while (0)

TEST(impossible_settings_are_refused)
{
    assert_setting_refused(bs_antennas, 100, "must be a power of two");
    assert_setting_refused(ue_antennas, 32, "cannot be more than the BS's 16");
    assert_setting_refused(users, 65, "from 1 to 64");
    assert_setting_refused(trials, 0, "at least 1");
    assert_setting_refused(first_layer, 4, "from 1 to 3");
    assert_setting_refused(schemes, "sweep,", "\"\" is not one of simultaneous");
    assert_setting_refused(ue_design, "best", "the UE's design");
    assert_setting_refused(snrs_db, (double[]){NAN}, "an SNR is nan");
    assert_setting_refused(track, true, "a scene that moves");
    assert_setting_refused(channel, scratch_path("none"), "No such file");
    assert_setting_refused(bs_codebook, scratch_text("book", "{\"codewords\": [[[1, 0], [0, 1]]]}"),
                           "the BS's codebook");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(success_and_rate_match_the_reference),
        cmocka_unit_test(results_depend_on_neither_threads_nor_company),
        cmocka_unit_test(one_user_at_a_beams_centre_has_shannons_rate),
        cmocka_unit_test(of_two_users_in_one_place_one_is_served),
        cmocka_unit_test(silence_and_crowds_give_finite_results),
        cmocka_unit_test(measuring_the_effective_channel_costs_slots_and_rate),
        cmocka_unit_test(water_filling_raises_the_rate),
        cmocka_unit_test(steps_are_played_and_averaged),
        cmocka_unit_test(intervals_hold_the_truth_nineteen_times_in_twenty),
        cmocka_unit_test(impossible_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
