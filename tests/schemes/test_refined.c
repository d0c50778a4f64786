/* The refined scheme's budget, its precision, and what it makes of bad input. */
#include "driver.h"

#include "schemes/refined/belief.h"
#include "schemes/refined/schedule.h"

#include <beamtrain/codewords.h>

static void assert_within_budget(bt_scheme_config config)
{
    const unsigned paper =
        2 * (config.users + bt_log2(config.bs.antennas) + bt_log2(config.ue.antennas) - 1);
    const bt_schedule schedule = bt_schedule_make(&config);
    unsigned slots = 0;
    double air_time = 0;
    for (unsigned i = 0; i < schedule.count; i++) {
        assert_in_range(schedule.stages[i].slots, 4, BT_REFINED_MOST_SLOTS);
        assert_in_range(schedule.stages[i].bs_beams, 1, BT_REFINED_MOST_BEAMS);
        slots += schedule.stages[i].slots;
        air_time += schedule.stages[i].slots * schedule.stages[i].slot_length;
    }
    assert_in_range(slots, 4, paper);
    assert_between(air_time / (paper * config.air_time_scale), 0.95, 1);
    const double layers = bt_log2(config.bs.antennas);
    assert_in_range(schedule.count, 1, fmax(ceil(layers / config.layers_per_round), 2));
}

TEST(every_size_keeps_to_the_papers_slots_and_air_time)
{
    for (unsigned bs = 2; bs <= 1024; bs *= 2)
        for (unsigned ue = 2; ue <= bs; ue *= 2)
            for (unsigned users = 1; users <= 64; users++) {
                bt_scheme_config config = driver_config(bs, ue, users);
                for (config.layers_per_round = 1; config.layers_per_round <= 10;
                     config.layers_per_round++) {
                    config.air_time_scale = config.layers_per_round % 2 ? 1 : 7.5;
                    assert_within_budget(config);
                }
            }
}

enum { BS = 8, UE = 4, ROUNDS = 3, SLOTS = 4 };

static double bessel_i0(double x)
{
    double sum = 0;
    for (int i = 0; i < 16; i++)
        sum += exp(x * cos(M_PI * (i + 0.5) / 16)) / 16;
    return sum;
}

/* The definition, slot by slot, with the best amplitude from 0.5 up found by trying many. */
static double plain_likelihood(const bt_heard_round *rounds, double bs_theta, double ue_theta)
{
    double complex correlations[ROUNDS] = {0};
    double energy = 0;
    for (size_t i = 0; i < ROUNDS; i++)
        for (size_t slot = 0; slot < SLOTS; slot++) {
            const double complex expected =
                driver_response(rounds[i].bs_codewords + slot / 2 * BS, BS, bs_theta) *
                driver_response(rounds[i].ue_codewords + slot * UE, UE, ue_theta);
            correlations[i] += conj(expected) * rounds[i].gains[slot] / rounds[i].variance;
            energy += pow(cabs(expected), 2) / rounds[i].variance;
        }
    double best = 0;
    for (int step = 0; step < 40; step++) {
        const double amplitude = 0.5 + 0.05 * step;
        double likelihood = exp(-amplitude * amplitude * energy);
        for (size_t i = 0; i < ROUNDS; i++)
            likelihood *= bessel_i0(2 * amplitude * cabs(correlations[i]));
        best = fmax(best, likelihood);
    }
    return best;
}

TEST(the_belief_follows_its_definition)
{
    const bt_scheme_config config = driver_config(BS, UE, 1);
    bt_belief *belief = bt_belief_create(&config, ROUNDS * SLOTS, 0.5 * 0.5, NULL);
    bt_random random = bt_random_stream(1, 0);
    bt_complex codewords[ROUNDS][2 * BS + SLOTS * UE] = {0};
    bt_heard_round rounds[ROUNDS];
    bt_belief_reset(belief, NULL);
    for (size_t i = 0; i < ROUNDS; i++) {
        bt_random_add_noise(&random, codewords[i], BT_COUNT(codewords[i]), 0.3);
        rounds[i] = (bt_heard_round){SLOTS, 2, codewords[i], codewords[i] + 2 * BS, .run = SLOTS};
        rounds[i].variance = 1 + i;
        bt_random_add_noise(&random, rounds[i].gains, SLOTS, 1.5 * rounds[i].variance);
        bt_belief_add(belief, &rounds[i]);
    }
    bt_belief_weigh(belief);
    bt_marginal fast;
    bt_belief_of_bs(belief, &fast);
    bt_free(belief);

    double plain[5 * BS] = {0};
    double totals[2] = {0};
    assert_int_equal(fast.points, BT_COUNT(plain));
    for (size_t i = 0; i < BT_COUNT(plain); i++) {
        for (size_t j = 0; j < 5 * UE; j++) {
            const double bs = -1 + (2.0 * i + 1) / (5 * BS);
            const double ue = -1 + (2.0 * j + 1) / (5 * UE);
            plain[i] +=
                plain_likelihood(rounds, bs, ue) / sqrt((1.02 - bs * bs) * (1.02 - ue * ue));
        }
        totals[0] += plain[i];
        totals[1] += fast.mass[i];
    }
    double misplaced = 0;
    for (size_t i = 0; i < BT_COUNT(plain); i++)
        misplaced += fabs(plain[i] / totals[0] - fast.mass[i] / totals[1]) / 2;
    /* The closed form is exact only at the least amplitude. */
    assert_between(misplaced, 0, 0.1);
}

/* A sweep of both ends' DFT beams, in which only one pair is heard. */
static bt_heard_round sweep_hearing(bt_complex *codewords, unsigned bs_beam, unsigned ue_beam,
                                    float gain)
{
    bt_heard_round round = {BS * UE,       BS, codewords, codewords + BS * BS, .variance = 1,
                            .run = BS * UE};
    for (size_t beam = 0; beam < BS; beam++)
        beamtrain_steering_vector(BS, beamtrain_beam_theta(BS, beam), codewords + beam * BS);
    for (size_t slot = 0; slot < round.slots; slot++)
        beamtrain_steering_vector(UE, beamtrain_beam_theta(UE, slot % UE),
                                  round.ue_codewords + slot * UE);
    round.gains[bs_beam * UE + ue_beam] = gain;
    return round;
}

TEST(a_direction_that_was_ruled_out_comes_back_with_all_its_rounds)
{
    const bt_scheme_config config = driver_config(BS, UE, 1);
    BT_SCOPED bt_belief *belief = bt_belief_create(&config, 3 * BS * UE, 0.01, NULL);
    bt_complex codewords[BS * BS + BS * UE * UE];
    bt_belief_reset(belief, NULL);
    /* Each pair's log-likelihood is its summed gain squared, over the number of rounds. In the
     * end the first has 1200, and the second 2352, or only 972 if it lacked the middle round. */
    const bt_heard_round rounds[] = {sweep_hearing(codewords, 1, 0, 60),
                                     sweep_hearing(codewords, 6, 2, 30),
                                     sweep_hearing(codewords, 6, 2, 54)};
    for (size_t i = 0; i < BT_COUNT(rounds); i++) {
        bt_belief_add(belief, &rounds[i]);
        bt_belief_weigh(belief);
        const bt_fitted_path peak = bt_belief_peak(belief);
        assert_near(peak.bs_theta, beamtrain_beam_theta(BS, i < 2 ? 1 : 6), 1e-9);
        assert_near(peak.ue_theta, beamtrain_beam_theta(UE, i < 2 ? 0 : 2), 1e-9);
        assert_near(bt_belief_near(belief, &peak), 1, 1e-6);
    }
}

TEST(users_who_share_their_view_of_the_bs_end_exactly_as_they_do_alone)
{
    bt_scheme_config config = driver_config(32, 8, 6);
    config.tracking = true;
    driver *alone = driver_create("refined", config);
    void *shared = NULL;
    config.shared = &shared;
    driver *sharing = driver_create("refined", config);
    assert_non_null(shared);
    alone->noise_power = sharing->noise_power = 0.1;
    for (int training = 0; training < 12; training++) {
        for (driver **d = (driver *[]){alone, sharing, NULL}; *d; d++) {
            if (training % 3 == 0)
                driver_scatter(*d, 3, 0.1);
            driver_train(*d);
        }
        for (unsigned user = 0; user < config.users; user++) {
            const bt_outcome expected = alone->scheme->ue->outcome(alone->ues[user]);
            const bt_outcome found = sharing->scheme->ue->outcome(sharing->ues[user]);
            assert_true(found.direction.theta == expected.direction.theta);
            assert_true(found.confidence == expected.confidence);
        }
    }
    driver_destroy(alone);
    driver_destroy(sharing);
}

TEST(fewer_rounds_still_find_the_path)
{
    static const unsigned rounds[] = {5, 4, 3, 2};
    bt_scheme_config config = driver_config(128, 16, 8);
    for (config.layers_per_round = 1; config.layers_per_round <= 4; config.layers_per_round++) {
        driver *d = driver_create("refined", config);
        driver_scatter(d, 1, 0);
        const driver_costs costs = driver_train(d);
        assert_int_equal(costs.rounds, rounds[config.layers_per_round - 1]);
        assert_int_equal(costs.slots, 36);
        assert_between(costs.air_time, 35, 36);
        for (unsigned user = 0; user < 8; user++)
            assert_between(driver_beams_off(d, user), 0, 0.05);
        driver_destroy(d);
    }
}

TEST(every_size_ends_between_beams_on_the_path)
{
    static const unsigned sizes[][4] = {{2, 2, 1, 10},     {4, 4, 2, 10},   {32, 8, 1, 50},
                                        {16, 16, 64, 1},   {1024, 2, 3, 1}, {1024, 64, 2, 1},
                                        {1024, 1024, 1, 1}};
    for (size_t i = 0; i < BT_COUNT(sizes); i++) {
        driver *d = driver_create("refined", driver_config(sizes[i][0], sizes[i][1], sizes[i][2]));
        for (unsigned trial = 0; trial < sizes[i][3]; trial++) {
            driver_scatter(d, 1, 0);
            driver_train(d);
            for (unsigned user = 0; user < d->config.users; user++)
                require(driver_beams_off(d, user) < 0.05, "%u x %u ends %g beams off", sizes[i][0],
                        sizes[i][1], driver_beams_off(d, user));
        }
        driver_destroy(d);
    }
}

TEST(flawed_arrays_and_a_drifting_phase_do_little_harm)
{
    bt_scheme_config config = driver_config(32, 8, 4);
    config.bs.phase_bits = config.ue.phase_bits = 3;
    driver *d = driver_create("refined", config);
    d->noise_power = 1e-5;
    d->element_error = 15 * M_PI / 180;
    d->drift_per_slot = 0.02;
    unsigned close = 0;
    for (int trial = 0; trial < 50; trial++) {
        driver_scatter(d, 1, 0);
        driver_train(d);
        for (unsigned user = 0; user < 4; user++)
            close += driver_beams_off(d, user) < 0.25 && driver_confidence(d, user) > 0.9;
    }
    assert_in_range(close, 195, 200);
    driver_destroy(d);
}

TEST(a_user_alone_has_the_whole_air_time_and_every_lobe)
{
    driver *d = driver_create("refined", driver_config(64, 2, 16));
    d->noise_power = 1.5;
    unsigned found[2] = {0, 0};
    for (int trial = 0; trial < 40; trial++) {
        for (unsigned user = 0; user < 16; user++)
            driver_place(d, user, bt_random_uniform(&d->random, -1, 1), 0.4);
        const double air_time = driver_train(d).air_time;
        for (unsigned user = 0; user < 4; user++)
            found[0] += driver_beams_off(d, user) < 0.5;
        for (unsigned user = 0; user < 4; user++) {
            driver_begin(d, bt_user_bit(user));
            assert_near(driver_finish(d).air_time, air_time, 0);
            found[1] += driver_beams_off(d, user) < 0.5;
        }
    }
    require(found[1] > found[0], "%u found alone, and %u in company", found[1], found[0]);
    driver_destroy(d);
}

TEST(a_notice_carries_its_lobes_or_coarser_ones)
{
    bt_random random = bt_random_stream(1, 0);
    for (unsigned lobes = 1; lobes <= 1024; lobes *= 2) {
        bt_notice sent = {BT_ROUND_LOBES, 3, 8, {4, 7}, {.layer = 10}};
        for (unsigned i = 0; i < lobes; i++)
            sent.lobes.beam_of_sector[bt_random_bits(&random) % 1024] = 1 + i % 8;
        const bt_lobe_map wanted = sent.lobes;
        bt_round round = {.slots = 8, .slot_length = 1};
        bt_notice_write(&sent, 1024, &round);
        assert_in_range(round.notice_bytes, 3, BT_MIN(6 + 4 * lobes, BEAMTRAIN_MAX_NOTICE_BYTES));
        require(sent.lobes.layer == 10 || lobes > 64, "%u lobes do not fit", lobes);

        bt_notice heard;
        assert_true(bt_notice_read(&round, 1024, &heard));
        for (unsigned beam = 0; beam < 8; beam++) {
            const bt_beam made = bt_notice_beam(&sent, 1024, beam);
            const bt_beam modelled = bt_notice_beam(&heard, 1024, beam);
            assert_true(bt_beam_equal(&made, &modelled));
        }
        for (unsigned sector = 0; sector < 1024; sector++)
            require(!wanted.beam_of_sector[sector] ||
                        bt_notice_covers(&heard, (sector + 0.5) / 512 - 1),
                    "cell %u was lost", sector);
        round.notice_bytes--;
        assert_false(bt_notice_read(&round, 1024, &heard));
    }
}

static void assert_sane(bt_outcome outcome)
{
    assert_between(outcome.direction.theta, -1, 1);
    assert_between(outcome.confidence, 0, 1);
    require(!isinf(outcome.snr_db), "an infinite SNR");
}

TEST(damaged_notices_and_feedback_give_valid_beams)
{
    bt_scheme_config config = driver_config(32, 8, 2);
    config.tracking = true;
    driver *d = driver_create("refined", config);
    d->noise_power = 0.1;
    unsigned refused = 0;
    for (int trial = 0; trial < 600; trial++) {
        driver_scatter(d, 2, 0.1);
        driver_begin(d, 3);
        while (driver_plan(d)) {
            const uint64_t chance = bt_random_bits(&d->random);
            if (chance % 4 == 0)
                d->plan.round.notice[(chance >> 8) % d->plan.round.notice_bytes] ^=
                    1 << (chance >> 16) % 8;
            driver_answer(d);
            if (chance % 4 == 1 && d->plan.round.users & 1)
                d->scheme->bs->absorb(d->bs, 0, bt_feedback_of(bt_random_bits(&d->random)), NULL);
        }
        refused += d->present != 3;
        assert_sane(driver_bs_outcome(d, 0));
        assert_sane(driver_ue_outcome(d, 0));
    }
    assert_in_range(refused, 100, 500);
    driver_destroy(d);
}

TEST(silence_and_absurd_gains_give_finite_results)
{
    static const float gains[] = {0, 1e-30F, 1e15F, INFINITY, NAN};
    static const double noise_powers[] = {0, 1e-30, 1, 1e30};
    driver *d = driver_create("refined", driver_config(32, 8, 1));
    for (size_t i = 0; i < BT_COUNT(gains) * BT_COUNT(noise_powers); i++) {
        driver_place(d, 0, 0.3, -0.2);
        const float gain = d->links[0].paths[0].gain = gains[i % BT_COUNT(gains)];
        d->noise_power = noise_powers[i / BT_COUNT(gains)];
        driver_train(d);
        assert_sane(driver_bs_outcome(d, 0));
        assert_sane(driver_ue_outcome(d, 0));
        assert_true(isfinite(driver_ue_outcome(d, 0).snr_db));
        if (gain != 1e15F)
            assert_between(driver_confidence(d, 0), 0, BT_DOUBTFUL_BELOW);
        else if (d->noise_power <= 1)
            assert_between(driver_beams_off(d, 0), 0, 0.05);
    }
    driver_destroy(d);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_keeps_to_the_papers_slots_and_air_time),
        cmocka_unit_test(the_belief_follows_its_definition),
        cmocka_unit_test(a_direction_that_was_ruled_out_comes_back_with_all_its_rounds),
        cmocka_unit_test(users_who_share_their_view_of_the_bs_end_exactly_as_they_do_alone),
        cmocka_unit_test(fewer_rounds_still_find_the_path),
        cmocka_unit_test(every_size_ends_between_beams_on_the_path),
        cmocka_unit_test(flawed_arrays_and_a_drifting_phase_do_little_harm),
        cmocka_unit_test(a_user_alone_has_the_whole_air_time_and_every_lobe),
        cmocka_unit_test(a_notice_carries_its_lobes_or_coarser_ones),
        cmocka_unit_test(damaged_notices_and_feedback_give_valid_beams),
        cmocka_unit_test(silence_and_absurd_gains_give_finite_results),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
