/* The closed forms against sums over the elements. */
#include "support/check.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "channel/scene.h"

static double complex plain_response(size_t antennas, double steered, double theta)
{
    double complex sum = 0;
    for (size_t n = 0; n < antennas; n++)
        sum += conj(cexp(I * M_PI * n * steered)) * cexp(I * M_PI * n * theta);
    return sum / sqrt(antennas);
}

static double plain_power(bt_channel channel, size_t bs, double bs_theta, size_t ue,
                          double ue_theta)
{
    double complex sum = 0;
    for (size_t i = 0; i < channel.count; i++)
        sum += channel.paths[i].gain * plain_response(bs, bs_theta, channel.paths[i].bs.theta) *
               plain_response(ue, ue_theta, channel.paths[i].ue.theta);
    return pow(cabs(sum), 2);
}

static bt_channel scatter(bt_random *random, bt_path *paths, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        paths[i] = (bt_path){.bs.theta = bt_random_uniform(random, -1, 1),
                             .ue.theta = bt_random_uniform(random, -1, 1)};
        bt_random_add_noise(random, &paths[i].gain, 1, 1);
    }
    return (bt_channel){paths, count};
}

TEST(responses_are_sums_over_the_elements)
{
    const bt_response row = bt_ideal_row(12);
    const double thetas[] = {-1, -0.37, 0, 0.2, 0.2 + 1e-12, 1};
    for (size_t i = 0; i < BT_COUNT(thetas) * BT_COUNT(thetas); i++) {
        const double steered = thetas[i / BT_COUNT(thetas)];
        const double theta = thetas[i % BT_COUNT(thetas)];
        bt_complex codeword[12];
        beamtrain_steering_vector(12, steered, codeword);
        const double complex expected = plain_response(12, steered, theta);
        assert_near(cabs(bt_response_of(&row, codeword, bt_in_plane(theta)) - expected), 0, 1e-5);
        assert_near(
            cabs(bt_response_steered(&row, bt_in_plane(steered), bt_in_plane(theta)) - expected), 0,
            1e-9);
    }
}

TEST(both_ends_count_angles_in_the_same_sense)
{
    const bt_path path = {0.5F, {beamtrain_beam_theta(1024, 900)}, {beamtrain_beam_theta(1024, 7)}};
    const bt_beam_pair best = bt_channel_best_pair((bt_channel){&path, 1}, 1024, 1024);
    assert_int_equal(best.bs_beam, 900);
    assert_int_equal(best.ue_beam, 7);
    assert_near(best.power, 0.25 * 1024 * 1024, 1e-3);
}

TEST(the_best_pair_is_that_of_a_full_search)
{
    const size_t sizes[][3] = {{32, 8, 3}, {2, 2, 5}, {16, 16, 40}, {64, 2, 9}, {12, 5, 4}};
    bt_random random = bt_random_stream(1, 0);
    for (size_t trial = 0; trial < 8 * BT_COUNT(sizes); trial++) {
        const size_t *size = sizes[trial % BT_COUNT(sizes)];
        bt_path paths[40];
        const bt_channel channel = scatter(&random, paths, size[2]);
        paths[0].bs.theta = trial % 2 ? 1 : -1;
        double most = 0;
        for (size_t pair = 0; pair < size[0] * size[1]; pair++)
            most = fmax(most,
                        plain_power(channel, size[0], beamtrain_beam_theta(size[0], pair / size[1]),
                                    size[1], beamtrain_beam_theta(size[1], pair % size[1])));
        assert_near(bt_channel_best_pair(channel, size[0], size[1]).power / most, 1, 1e-5);
    }
}

TEST(a_search_of_many_batches_misses_nothing)
{
    bt_random random = bt_random_stream(2, 0);
    bt_path paths[24];
    const bt_channel channel = scatter(&random, paths, BT_COUNT(paths));
    const bt_beam_pair best = bt_channel_best_pair(channel, 32, 1024);
    for (size_t pair = 0; pair < 32 * 1024; pair++)
        assert_between(bt_channel_steered_power(
                           channel, 32, bt_in_plane(beamtrain_beam_theta(32, pair / 1024)), 1024,
                           bt_in_plane(beamtrain_beam_theta(1024, pair % 1024))),
                       0, best.power * (1 + 1e-5));
}

TEST(a_blocked_user_has_no_power)
{
    assert_near(bt_channel_best_pair((bt_channel){NULL, 0}, 32, 8).power, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(responses_are_sums_over_the_elements),
        cmocka_unit_test(both_ends_count_angles_in_the_same_sense),
        cmocka_unit_test(the_best_pair_is_that_of_a_full_search),
        cmocka_unit_test(a_search_of_many_batches_misses_nothing),
        cmocka_unit_test(a_blocked_user_has_no_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
