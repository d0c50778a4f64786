/* What every scheme must do, and the paper's own counts and example. */
#include "driver.h"

#include <beamtrain/codewords.h>

/* A bt_name_list of those that run on ideal rows. test_probe.c has the scheme for listed arrays. */
static const char *scheme_name(size_t index)
{
    const bt_scheme *scheme = NULL;
    for (size_t i = 0; (scheme = bt_scheme_at(i)); i++)
        if (!scheme->choices && scheme->needs != BT_NEEDS_PROBES && index-- == 0)
            break;
    return scheme ? scheme->name : NULL;
}

static driver_costs count(const char *name, bt_scheme_config config)
{
    driver *d = driver_create(name, config);
    d->without_codewords = true;
    d->noise_power = 1;
    const driver_costs costs = driver_train(d);
    require(d->present == bt_all_users(config.users), "%s lost a user", name);
    driver_destroy(d);
    return costs;
}

static void assert_costs(const char *name, bt_scheme_config config, unsigned slots,
                         unsigned feedbacks)
{
    const driver_costs costs = count(name, config);
    require(costs.slots == slots && costs.air_time == slots && costs.feedbacks == feedbacks,
            "%s at %u x %u x %u takes %u slots and %u feedbacks, not %u and %u", name,
            config.bs.antennas, config.ue.antennas, config.users, costs.slots, costs.feedbacks,
            slots, feedbacks);
}

TEST(counts_equal_the_papers_formulas)
{
    static const unsigned user_counts[] = {1, 2, 3, 8, 33, 64};
    for (unsigned s = 1; s <= 10; s++)
        for (unsigned t = 1; t <= s; t++)
            for (size_t i = 0; i < BT_COUNT(user_counts); i++) {
                const unsigned k = user_counts[i];
                const bt_scheme_config config = driver_config(1U << s, 1U << t, k);
                assert_costs("simultaneous", config, 2 * (k + s + t - 1), k * (s - 1));
                assert_costs("tdma", config, 2 * k * (s + t), k * s);
                if (k << (s + t) <= 1U << 17 || (k == 1 && t == 10))
                    assert_costs("sweep", config, 1U << (s + t), k);
            }
}

TEST(split_chains_share_their_slots)
{
    /* Eight chains start at BS layer 4, so four rounds of 2 x 2 reach both bottoms. */
    bt_scheme_config config = driver_config(128, 16, 8);
    assert_costs("split", config, 16, 8 * 4);
    config.chains = 3;
    assert_costs("split", config, 4 * 4 + 2 * 2, 8 * 6);
    config.chains = 1;
    assert_costs("split", config, 2 * (7 + 4), 8 * 7);
    /* The UE has three layers left when the BS is at its bottom. */
    assert_costs("split", driver_config(16, 16, 8), 4 + 3 * 2, 8);
}

static void assert_lobes(const driver *d, unsigned bs_beam, unsigned layer, unsigned sectors)
{
    const bt_beam beam = d->scheme->bs->beam(d->bs, 0, bs_beam);
    unsigned found = 0;
    for (unsigned i = 0; i < beam.n_sectors; i++)
        found |= 1U << beam.sectors[i];
    assert_int_equal(beam.layer, layer);
    assert_int_equal(found, sectors);
}

TEST(the_papers_example)
{
    static const unsigned choices[2][4] = {{0, 0, 1, 1}, {0, 1, 1, 1}};
    /* As bit sets. Layer 2's first is beams 0-31 and 64-95; layer 3's 0-15, 32-47 and 96-111. */
    static const unsigned lobes[3][2] = {{0x1, 0x2}, {0x5, 0xa}, {0x45, 0x8a}};
    driver *d = driver_create("simultaneous", driver_config(128, 16, 4));
    driver_begin(d, 0xf);
    for (unsigned layer = 1; layer <= 3; layer++) {
        assert_true(driver_plan(d));
        assert_lobes(d, 0, layer, lobes[layer - 1][0]);
        assert_lobes(d, 1, layer, lobes[layer - 1][1]);
        for (unsigned user = 0; user < 4 && layer < 3; user++)
            d->scheme->bs->absorb(d->bs, user, bt_feedback_of(choices[layer - 1][user]), NULL);
    }
    driver_destroy(d);
}

static void place_at_centres(driver *d)
{
    const unsigned bs = d->config.bs.antennas;
    const unsigned ue = d->config.ue.antennas;
    for (unsigned user = 0; user < d->config.users; user++)
        driver_place(d, user, beamtrain_beam_theta(bs, bt_random_bits(&d->random) % bs),
                     beamtrain_beam_theta(ue, bt_random_bits(&d->random) % ue));
}

static void assert_found(const driver *d, bt_users users)
{
    BT_FOR_EACH_USER (user, users)
        require(driver_found(d, user), "%s at %u x %u x %u, first layer %u, misses (%g, %g)",
                d->scheme->name, d->config.bs.antennas, d->config.ue.antennas, d->config.users,
                d->config.first_layer, d->links[user].paths[0].bs.theta,
                d->links[user].paths[0].ue.theta);
}

static void assert_finds_centres(const char *name, bt_scheme_config config, unsigned trials)
{
    driver *d = driver_create(name, config);
    for (unsigned trial = 0; trial < trials; trial++) {
        place_at_centres(d);
        driver_train(d);
        assert_found(d, bt_all_users(config.users));
    }
    driver_destroy(d);
}

TEST(a_path_at_a_beam_centre_is_always_found)
{
    static const unsigned sizes[][4] = {
        {2, 2, 1, 12},  {4, 2, 3, 8},   {4, 4, 1, 30},  {8, 8, 2, 30},   {16, 2, 20, 2},
        {32, 8, 1, 40}, {32, 32, 4, 5}, {64, 4, 64, 1}, {128, 16, 8, 3}, {1024, 4, 2, 1}};
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++)
        for (size_t i = 0; i < BT_COUNT(sizes); i++) {
            bt_scheme_config config = driver_config(sizes[i][0], sizes[i][1], sizes[i][2]);
            assert_finds_centres(name, config, sizes[i][3]);
            config.bs.design = BT_DESIGN_MULTILOBE;
            assert_finds_centres(name, config, sizes[i][3]);
        }
}

TEST(the_first_layer_is_swept_in_full)
{
    bt_scheme_config config = driver_config(64, 8, 4);
    config.first_layer = 2;
    assert_costs("simultaneous", config, 4 * 4 + 4 + 2 + 2 + 2 * 4, 4 * 4);
    assert_costs("tdma", config, 4 * (4 * 4 + 4 + 3 * 2), 4 * 5);
    config.first_layer = 4;
    assert_costs("simultaneous", config, 16 * 8 + 2 + 2 * 4, 4 * 2);
    assert_costs("split", config, 16 * 8 / 4 + 2 + 2, 4 * 3);

    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++)
        for (config.first_layer = 2; config.first_layer <= 5; config.first_layer++)
            assert_finds_centres(name, config, 2);
}

TEST(any_subset_is_trained)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        driver *d = driver_create(name, driver_config(32, 8, 4));
        for (bt_users subset = 0; subset < 16; subset++) {
            place_at_centres(d);
            driver_begin(d, subset);
            assert_int_equal(driver_finish(d).took_part, subset);
            assert_found(d, subset);
        }
        driver_destroy(d);
    }
}

TEST(the_others_finish_when_a_user_drops_out)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        driver *d = driver_create(name, driver_config(32, 8, 3));
        for (unsigned last_round = 1; last_round <= 10; last_round++) {
            place_at_centres(d);
            driver_begin(d, 0x7);
            while (driver_plan(d)) {
                if (d->costs.rounds == last_round)
                    d->present = 0x5;
                driver_answer(d);
            }
            assert_found(d, 0x5);
            if (last_round == 1)
                assert_near(driver_confidence(d, 1), 0, 0);
        }
        driver_destroy(d);
    }
}

TEST(repeats_and_the_unit_of_gain_change_nothing)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        driver *pair[2];
        for (int i = 0; i < 2; i++) {
            pair[i] = driver_create(name, driver_config(32, 8, 6));
            pair[i]->noise_power = 0.3;
            pair[i]->rehearse = i;
            pair[i]->scale = i ? 0x1p-20 : 1;
            driver_scatter(pair[i], 3, 0.01);
            driver_train(pair[i]);
        }
        for (unsigned user = 0; user < 6; user++) {
            assert_same_outcome(driver_bs_outcome(pair[0], user), driver_bs_outcome(pair[1], user));
            assert_same_outcome(driver_ue_outcome(pair[0], user), driver_ue_outcome(pair[1], user));
        }
        driver_destroy(pair[0]);
        driver_destroy(pair[1]);
    }
}

TEST(a_ue_refuses_rounds_that_cannot_follow)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        driver *d = driver_create(name, driver_config(128, 32, 1));
        const bt_ue_half *ue = d->scheme->ue;
        void *latecomer = ue->create(&d->config, 0, NULL);
        ue->begin(latecomer);
        place_at_centres(d);
        driver_begin(d, 1);
        bt_round round;
        while (driver_plan(d)) {
            round = d->plan.round;
            require(d->costs.rounds == 1 || !ue->prepare(latecomer, &round), "%s joins late", name);
            round.uplink = !round.uplink;
            assert_int_equal(ue->prepare(d->ues[0], &round), 0);
            round = d->plan.round;
            round.slots = 0;
            assert_int_equal(ue->prepare(d->ues[0], &round), 0);
            round.slots = BT_MAX_ROUND_SLOTS - 1;
            assert_int_equal(ue->prepare(d->ues[0], &round), 0);
            driver_answer(d);
            round = d->plan.round;
            require(!ue->prepare(d->ues[0], &round), "%s takes a round twice", name);
        }
        round = d->plan.round;
        round.index++;
        require(!ue->prepare(d->ues[0], &round), "%s goes on past its end", name);
        assert_found(d, 1);
        bt_free(latecomer);
        driver_destroy(d);
    }
}

static double steered_snr_db(const driver *d, unsigned user)
{
    const bt_channel channel = {d->links[user].paths, d->links[user].count};
    return bt_to_db(bt_channel_steered_power(
                        channel, d->config.bs.antennas, driver_bs_outcome(d, user).direction,
                        d->config.ue.antennas, driver_ue_outcome(d, user).direction) /
                    d->noise_power);
}

static bool within_3db(const driver *d, unsigned user)
{
    const bt_channel channel = {d->links[user].paths, d->links[user].count};
    const bt_beam_pair best =
        bt_channel_best_pair(channel, d->config.bs.antennas, d->config.ue.antennas);
    return steered_snr_db(d, user) >= bt_to_db(best.power / 2 / d->noise_power);
}

/* From an SNR where every scheme mostly fails to one where none does. */
TEST(confidence_is_honest)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        driver *d = driver_create(name, driver_config(32, 8, 4));
        enum { DOUBTFUL, BETWEEN, CONFIDENT };
        double results[3] = {0};
        double right[3] = {0};
        for (int trial = 0; trial < 250; trial++) {
            d->noise_power = bt_from_db(20 - trial % 50);
            driver_scatter(d, 3, 0.03);
            driver_train(d);
            for (unsigned user = 0; user < 4; user++) {
                const double confidence = driver_confidence(d, user);
                const int class = (confidence >= BT_DOUBTFUL_BELOW) + (confidence >= 0.9);
                results[class]++;
                right[class] += within_3db(d, user);
            }
        }
        assert_between(results[CONFIDENT], 150, 850);
        assert_between(right[CONFIDENT] / results[CONFIDENT], 0.9, 1);
        assert_between(right[DOUBTFUL] / results[DOUBTFUL], 0, 0.3);
        driver_destroy(d);
    }
}

TEST(the_snr_is_that_of_the_final_pair)
{
    const char *name;
    for (size_t scheme = 0; (name = scheme_name(scheme)); scheme++) {
        bt_scheme_config config = driver_config(32, 8, 1);
        config.chains = 4;
        driver *d = driver_create(name, config);
        d->noise_power = 1e-3;
        d->scale = 1e-3;
        for (int trial = 0; trial < 20; trial++) {
            driver_place(d, 0, -0.92 + 0.0937 * trial, 0.83 - 0.25 * (trial % 8));
            driver_train(d);
            /* Only the end that made the last measurement knows. */
            const double at_bs = driver_bs_outcome(d, 0).snr_db;
            const double at_ue = driver_ue_outcome(d, 0).snr_db;
            assert_true(isnan(at_bs) != isnan(at_ue));
            assert_near(fmin(at_bs, at_ue), steered_snr_db(d, 0), 0.3);
        }
        driver_destroy(d);
    }
}

TEST(the_sweeps_that_steer_end_between_beams)
{
    static const char *const names[] = {"steered-sweep", "squeezed-sweep"};
    for (size_t i = 0; i < BT_COUNT(names); i++) {
        driver *d = driver_create(names[i], driver_config(32, 4, 1));
        for (int trial = 0; trial < 20; trial++) {
            driver_scatter(d, 1, 0);
            driver_train(d);
            /* Half a step of the feedback. */
            assert_near(driver_bs_outcome(d, 0).direction.theta, d->links[0].paths[0].bs.theta,
                        1.01 / 1024);
            assert_near(driver_ue_outcome(d, 0).direction.theta, d->links[0].paths[0].ue.theta,
                        1e-4);
        }
        driver_destroy(d);
    }
    bt_scheme_config config = driver_config(128, 16, 8);
    assert_near(count("squeezed-sweep", config).air_time, 2048.0 / 32, 0);
    config.air_time_scale = 8;
    assert_near(count("squeezed-sweep", config).air_time, 2048.0 * 4 / 32, 0);
    assert_near(count("sweep", config).air_time, 2048, 0);
}

static void assert_config_refused(bt_scheme_config config, const char *words)
{
    bt_error error;
    assert_refused(bt_scheme_config_check(&config, &error), error, words);
}

TEST(impossible_settings_are_refused)
{
    assert_config_refused(driver_config(48, 8, 1), "BS antennas is 48");
    assert_config_refused(driver_config(32, 1, 1), "UE antennas is 1");
    assert_config_refused(driver_config(8, 16, 1), "more than the BS's 8");
    assert_config_refused(driver_config(32, 8, 65), "users is 65");
    bt_scheme_config config = driver_config(32, 8, 1);
    config.first_layer = 5;
    assert_config_refused(config, "from 1 to 4");
    config.first_layer = 1;
    config.chains = 65;
    assert_config_refused(config, "RF chains is 65");
    config.chains = 0;
    config.layers_per_round = 11;
    assert_config_refused(config, "layers per round is 11");
    config.layers_per_round = 0;
    config.air_time_scale = NAN;
    assert_config_refused(config, "must be from 0.1 to 1000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_equal_the_papers_formulas),
        cmocka_unit_test(split_chains_share_their_slots),
        cmocka_unit_test(the_papers_example),
        cmocka_unit_test(a_path_at_a_beam_centre_is_always_found),
        cmocka_unit_test(the_first_layer_is_swept_in_full),
        cmocka_unit_test(any_subset_is_trained),
        cmocka_unit_test(the_others_finish_when_a_user_drops_out),
        cmocka_unit_test(repeats_and_the_unit_of_gain_change_nothing),
        cmocka_unit_test(a_ue_refuses_rounds_that_cannot_follow),
        cmocka_unit_test(confidence_is_honest),
        cmocka_unit_test(the_snr_is_that_of_the_final_pair),
        cmocka_unit_test(the_sweeps_that_steer_end_between_beams),
        cmocka_unit_test(impossible_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
