/* The refined scheme from one training to the next. */
#include "driver.h"

enum { USERS = 3, ALL = 7, TRACKING_SLOTS = 6, SEARCH_SLOTS = 2 * (USERS + 5 + 3 - 1) };

static void assert_on_path(const driver *d, bt_users users)
{
    BT_FOR_EACH_USER (user, users) {
        assert_between(driver_beams_off(d, user), 0, 0.2);
        assert_between(driver_confidence(d, user), BT_DOUBTFUL_BELOW, 1);
    }
}

static void assert_training(driver *d, bt_users present, unsigned slots)
{
    driver_begin(d, present);
    assert_int_equal(driver_finish(d).slots, slots);
    assert_on_path(d, d->present);
}

static int set_up(void **state)
{
    bt_scheme_config config = driver_config(32, 8, USERS);
    config.tracking = true;
    driver *d = *state = driver_create("refined", config);
    d->noise_power = 0.01;
    for (unsigned user = 0; user < USERS; user++)
        driver_place(d, user, -0.7 + 0.53 * user, 0.6 - 0.45 * user);
    assert_training(d, ALL, SEARCH_SLOTS);
    return 0;
}

static int tear_down(void **state)
{
    driver_destroy(*state);
    return 0;
}

/* Everyone is tracked, and then these users alone are searched for. */
static void assert_searches_for(driver *d, bt_users users)
{
    driver_begin(d, ALL);
    while (driver_plan(d)) {
        assert_int_equal(d->plan.round.users, d->costs.rounds == 1 ? ALL : users);
        driver_answer(d);
    }
    assert_int_equal(d->costs.slots, TRACKING_SLOTS + SEARCH_SLOTS);
}

static void moving_users_are_followed_as_they_cross_and_wrap(void **state)
{
    driver *d = *state;
    d->rehearse = true;
    for (int step = 0; step < 60; step++) {
        for (unsigned user = 0; user < USERS; user++) {
            bt_path *path = &d->links[user].paths[0];
            path->bs.theta = remainder(path->bs.theta + 0.3 * (1.0 - user) * 2 / 32, 2);
            path->ue.theta = remainder(path->ue.theta + 0.2 * 2 / 8, 2);
        }
        d->scale = 1 + step % 5; /* as an automatic gain control might */
        assert_training(d, ALL, TRACKING_SLOTS);
    }
}

static void a_user_that_jumps_is_found_in_the_same_training(void **state)
{
    driver *d = *state;
    driver_place(d, 1, 0.8, -0.9);
    assert_searches_for(d, 2);
    assert_on_path(d, ALL);
    assert_training(d, ALL, TRACKING_SLOTS);
}

static void a_blocked_user_is_doubtful_until_it_is_back(void **state)
{
    driver *d = *state;
    d->links[2].count = 0;
    assert_searches_for(d, 4);
    assert_on_path(d, 3);
    assert_between(driver_confidence(d, 2), 0, BT_DOUBTFUL_BELOW);
    d->links[2].count = 1;
    assert_training(d, ALL, TRACKING_SLOTS + SEARCH_SLOTS);
}

static void a_much_better_path_is_taken(void **state)
{
    driver *d = *state;
    d->links[0] = (driver_link){{{3, {0.45}, {-0.35}}, d->links[0].paths[0]}, 2};
    assert_searches_for(d, 1);
    assert_on_path(d, ALL);
    assert_training(d, ALL, TRACKING_SLOTS);
}

static void a_restarted_user_joins_without_disturbing_the_others(void **state)
{
    driver *d = *state;
    bt_free(d->ues[1]);
    d->ues[1] = d->scheme->ue->create(&d->config, 1, NULL);
    assert_training(d, ALL, TRACKING_SLOTS + SEARCH_SLOTS);
    assert_on_path(d, ALL);
    assert_training(d, ALL, TRACKING_SLOTS);
    assert_int_equal(d->present, ALL);
}

static void an_absent_user_costs_one_short_round(void **state)
{
    driver *d = *state;
    for (int training = 0; training < 3; training++) {
        driver_begin(d, ALL);
        while (driver_plan(d)) {
            if (d->plan.round.users & 1)
                d->present &= ~bt_user_bit(0);
            driver_answer(d);
        }
        assert_int_equal(d->costs.slots, TRACKING_SLOTS + (training > 0));
        assert_between(d->costs.air_time, TRACKING_SLOTS, TRACKING_SLOTS + 1.0 / 32);
        assert_on_path(d, 6);
    }
    assert_training(d, ALL, TRACKING_SLOTS + 1 + SEARCH_SLOTS);
}

static void training_one_user_leaves_the_others_tracked(void **state)
{
    driver *d = *state;
    driver_place(d, 0, 0.1, 0.1);
    assert_training(d, 1, TRACKING_SLOTS + SEARCH_SLOTS);
    assert_training(d, ALL, TRACKING_SLOTS);
}

static void a_restarted_bs_searches_for_everyone(void **state)
{
    driver *d = *state;
    bt_free(d->bs);
    d->bs = d->scheme->bs->create(&d->config, NULL);
    assert_training(d, ALL, SEARCH_SLOTS);
    assert_int_equal(d->present, ALL);
}

#define TRACKED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACKED(moving_users_are_followed_as_they_cross_and_wrap),
        TRACKED(a_user_that_jumps_is_found_in_the_same_training),
        TRACKED(a_blocked_user_is_doubtful_until_it_is_back),
        TRACKED(a_much_better_path_is_taken),
        TRACKED(a_restarted_user_joins_without_disturbing_the_others),
        TRACKED(an_absent_user_costs_one_short_round),
        TRACKED(training_one_user_leaves_the_others_tracked),
        TRACKED(a_restarted_bs_searches_for_everyone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
