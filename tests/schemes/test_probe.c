/* The probe scheme's halves, on a row of antennas and the driver's own channel model. */
#include "driver.h"

#include "simulation/lab.h"

enum { BS_ANTENNAS = 32, UE_ANTENNAS = 8, USERS = 3 };

static driver *open_driver(void)
{
    static bt_lab *lab;
    if (!lab) {
        const bt_scheme_config rows = driver_config(BS_ANTENNAS, UE_ANTENNAS, USERS);
        lab = bt_allocate(1, sizeof *lab, NULL);
        assert_true(bt_lab_of_rows(lab, lab, &bt_probe_scheme, &rows, NULL));
    }
    return driver_create("probe", lab->training);
}

static double steered_power(const driver *d, unsigned user)
{
    const bt_channel channel = {d->links[user].paths, d->links[user].count};
    return bt_channel_steered_power(channel, BS_ANTENNAS, driver_bs_outcome(d, user).direction,
                                    UE_ANTENNAS, driver_ue_outcome(d, user).direction);
}

static bool within_3db(const driver *d, unsigned user)
{
    const bt_channel channel = {d->links[user].paths, d->links[user].count};
    return steered_power(d, user) >=
           bt_channel_best_pair(channel, BS_ANTENNAS, UE_ANTENNAS).power / 2;
}

static void assert_found(const driver *d, bt_users users)
{
    BT_FOR_EACH_USER (user, users)
        require(within_3db(d, user), "misses (%g, %g)", d->links[user].paths[0].bs.theta,
                d->links[user].paths[0].ue.theta);
}

static void place_anywhere(driver *d)
{
    for (unsigned user = 0; user < USERS; user++) {
        const double departure = bt_random_uniform(&d->random, -0.95, 0.95);
        driver_place(d, user, departure, bt_random_uniform(&d->random, -0.95, 0.95));
    }
}

TEST(one_path_is_found_whatever_the_phase_does_between_slots)
{
    driver *d = open_driver();
    d->noise_power = 1e-3;
    d->drift_per_slot = 2;
    for (int trial = 0; trial < 100; trial++) {
        place_anywhere(d);
        assert_int_equal(driver_train(d).rounds, 3);
        assert_found(d, bt_all_users(USERS));
        for (unsigned user = 0; user < USERS; user++)
            assert_near(driver_bs_outcome(d, user).snr_db,
                        bt_to_db(steered_power(d, user) / d->noise_power), 0.3);
    }
    driver_destroy(d);
}

TEST(two_like_paths_get_a_second_look)
{
    driver *d = open_driver();
    d->noise_power = 1e-2;
    unsigned looks = 0, found = 0;
    for (int trial = 0; trial < 100; trial++) {
        place_anywhere(d);
        d->links[0].paths[1] = d->links[1].paths[0];
        d->links[0].paths[1].gain = 0.8F * I;
        d->links[0].count = 2;
        looks += driver_train(d).rounds == 5;
        found += within_3db(d, 0);
    }
    assert_in_range(looks, 60, 100);
    assert_in_range(found, 90, 100);
    driver_destroy(d);
}

TEST(any_subset_is_trained_and_the_others_finish_when_a_user_drops_out)
{
    driver *d = open_driver();
    for (bt_users subset = 0; subset <= bt_all_users(USERS); subset++) {
        place_anywhere(d);
        driver_begin(d, subset);
        assert_int_equal(driver_finish(d).took_part, subset);
        assert_found(d, subset);
    }
    for (unsigned last_round = 1; last_round <= 3; last_round++) {
        place_anywhere(d);
        driver_begin(d, 0x7);
        while (driver_plan(d)) {
            d->present = d->costs.rounds < last_round ? 0x7 : 0x5;
            driver_answer(d);
        }
        assert_found(d, 0x5);
        assert_near(driver_confidence(d, 1), 0, 0);
    }
    driver_destroy(d);
}

TEST(repeats_and_the_unit_of_gain_change_nothing)
{
    driver *pair[2];
    for (int i = 0; i < 2; i++) {
        pair[i] = open_driver();
        pair[i]->noise_power = 0.3;
        pair[i]->rehearse = i;
        pair[i]->scale = i ? 0x1p-20 : 1;
        driver_scatter(pair[i], 3, 0.01);
        driver_train(pair[i]);
    }
    for (unsigned user = 0; user < USERS; user++) {
        assert_same_outcome(driver_bs_outcome(pair[0], user), driver_bs_outcome(pair[1], user));
        assert_same_outcome(driver_ue_outcome(pair[0], user), driver_ue_outcome(pair[1], user));
    }
    driver_destroy(pair[0]);
    driver_destroy(pair[1]);
}

TEST(a_ue_refuses_rounds_that_cannot_follow)
{
    driver *d = open_driver();
    const bt_ue_half *ue = d->scheme->ue;
    BT_SCOPED void *latecomer = ue->create(&d->config, 0, NULL);
    ue->begin(latecomer);
    place_anywhere(d);
    driver_begin(d, 1);
    while (driver_plan(d)) {
        bt_round round = d->plan.round;
        assert_true(d->costs.rounds == 1 || !ue->prepare(latecomer, &round));
        round.uplink = true;
        assert_int_equal(ue->prepare(d->ues[0], &round), 0);
        round = d->plan.round;
        round.slots = BT_MAX_ROUND_SLOTS - 1;
        assert_int_equal(ue->prepare(d->ues[0], &round), 0);
        driver_answer(d);
        /* A silent round may be sent again along with the next. */
        assert_true(d->plan.round.silent || !ue->prepare(d->ues[0], &d->plan.round));
    }
    assert_found(d, 1);
    driver_destroy(d);
}

/* From an SNR where it mostly fails to one where it never does, and then with phases unknown. */
TEST(confidence_is_honest)
{
    driver *d = open_driver();
    double confident = 0, right = 0, confident_blind = 0;
    for (int trial = 0; trial < 400; trial++) {
        d->element_error = trial < 300 ? 0 : M_PI / sqrt(3);
        d->noise_power = bt_from_db(trial < 300 ? 20 - trial % 50 : -20);
        driver_scatter(d, 3, 0.03);
        driver_train(d);
        for (unsigned user = 0; user < USERS; user++) {
            const bool is_confident = driver_confidence(d, user) >= 0.9;
            *(trial < 300 ? &confident : &confident_blind) += is_confident;
            right += trial < 300 && is_confident && within_3db(d, user);
        }
    }
    assert_between(confident, 200, 700);
    assert_between(right / confident, 0.97, 1);
    assert_between(confident_blind, 0, 15);
    driver_destroy(d);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_path_is_found_whatever_the_phase_does_between_slots),
        cmocka_unit_test(two_like_paths_get_a_second_look),
        cmocka_unit_test(any_subset_is_trained_and_the_others_finish_when_a_user_drops_out),
        cmocka_unit_test(repeats_and_the_unit_of_gain_change_nothing),
        cmocka_unit_test(a_ue_refuses_rounds_that_cannot_follow),
        cmocka_unit_test(confidence_is_honest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
