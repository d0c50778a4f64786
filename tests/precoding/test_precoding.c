/* Zero forcing against LAPACK's inverse, and allocation on channels small enough to do by hand. */
#include "support/check.h"

#include <beamtrain/codewords.h>
#include <beamtrain/precoding.h>

#include "base/random.h"

#include <lapacke.h>

enum { ANTENNAS = 64, MOST = 24 };

static bt_complex codewords[MOST * ANTENNAS];
static bt_complex weights[MOST * MOST];
static beamtrain_allocation allocations[MOST];
static bt_error error;

static beamtrain_effective_channel on_beams(size_t users, size_t beams, const double *positions,
                                            const bt_complex *gains)
{
    for (size_t i = 0; i < beams; i++)
        beamtrain_steering_vector(ANTENNAS, -1 + positions[i] * 2 / ANTENNAS,
                                  codewords + i * ANTENNAS);
    return (beamtrain_effective_channel){ANTENNAS, users, beams, codewords, gains};
}

static bool precode(const beamtrain_effective_channel *channel, beamtrain_precoder_config config)
{
    beamtrain_precoder *precoder = beamtrain_precoder_create(&config, &error);
    const bool done = beamtrain_precode(precoder, channel, allocations, weights, &error);
    beamtrain_precoder_destroy(precoder);
    return done;
}

static const beamtrain_precoder_config equal_powers = {0};

static double radiated(const double complex *amounts, size_t stride, size_t beams)
{
    double power = 0;
    for (size_t n = 0; n < ANTENNAS; n++) {
        double complex element = 0;
        for (size_t beam = 0; beam < beams; beam++)
            element += amounts[beam * stride] * conjf(codewords[beam * ANTENNAS + n]);
        power += pow(cabs(element), 2);
    }
    return power;
}

TEST(zero_forcing_is_the_inverse_with_columns_of_unit_power)
{
    bt_random random = bt_random_stream(3, 0);
    bt_complex gains[MOST * MOST] = {0};
    double complex inverse[MOST * MOST];
    double positions[MOST];
    bt_random_add_noise(&random, gains, BT_COUNT(gains), 100);
    for (size_t i = 0; i < MOST; i++) {
        positions[i] = 1.4 * i; /* not orthogonal */
        gains[i * MOST + i] += 100 * bt_phasor(i);
    }
    for (size_t i = 0; i < BT_COUNT(gains); i++)
        inverse[i] = gains[i];
    lapack_int pivots[MOST];
    assert_int_equal(LAPACKE_zgetrf(LAPACK_ROW_MAJOR, MOST, MOST, inverse, MOST, pivots), 0);
    assert_int_equal(LAPACKE_zgetri(LAPACK_ROW_MAJOR, MOST, inverse, MOST, pivots), 0);

    const beamtrain_effective_channel channel = on_beams(MOST, MOST, positions, gains);
    assert_ok(precode(&channel, equal_powers), error);
    for (size_t user = 0; user < MOST; user++) {
        const double cost = radiated(inverse + user, MOST, MOST);
        assert_int_equal(allocations[user].service, BEAMTRAIN_SERVED);
        assert_near(beamtrain_sinr(&channel, weights, user) * cost, 1, 1e-4);
        for (size_t beam = 0; beam < MOST; beam++)
            assert_near(
                cabs(weights[user * MOST + beam] - inverse[beam * MOST + user] / sqrt(cost)), 0,
                1e-5);
    }
}

TEST(interference_is_counted)
{
    const bt_complex gains[] = {3, I, 2, 4};
    const bt_complex unshielded[] = {1, 0, 0, 1};
    const beamtrain_effective_channel channel = on_beams(2, 2, (double[]){0, 1}, gains);
    assert_near(beamtrain_sinr(&channel, unshielded, 0), 9.0 / 2, 1e-9);
    assert_near(beamtrain_sinr(&channel, unshielded, 1), 16.0 / 5, 1e-9);
}

TEST(the_weaker_of_two_on_one_beam_moves_if_that_pays)
{
    const double positions[] = {5, 5, 4, 6};
    const bt_complex gains[] = {50, 50, 10, 40, 100, 100, 0, 0};
    const beamtrain_effective_channel channel = on_beams(2, 4, positions, gains);
    assert_ok(precode(&channel, equal_powers), error);
    assert_int_equal(allocations[0].service, BEAMTRAIN_MOVED);
    assert_int_equal(allocations[0].beam, 3);
    assert_int_equal(allocations[1].service, BEAMTRAIN_SERVED);
    assert_near(beamtrain_sinr(&channel, weights, 0), 1600, 0.1);
    assert_near(beamtrain_sinr(&channel, weights, 1), 1e4 / (1 + 1.25 * 1.25), 0.1);
}

TEST(it_is_left_out_if_not)
{
    const double positions[] = {5, 5, 6};
    const bt_complex gains[][6] = {{100, 100, 20, 50, 50, 10}, {100, 100, 20, 50, 50, 11}};
    for (size_t i = 0; i < BT_COUNT(gains); i++) {
        const beamtrain_effective_channel channel = on_beams(2, 3, positions, gains[i]);
        assert_ok(precode(&channel, equal_powers), error);
        assert_int_equal(allocations[1].service, BEAMTRAIN_SHARES_BEAM);
        assert_near(allocations[1].power, 0, 0);
        assert_near(beamtrain_sinr(&channel, weights, 0), 1e4, 0.1);
        assert_near(beamtrain_sinr(&channel, weights, 1), 0, 0);
    }
}

TEST(each_user_left_out_has_its_reason)
{
    const double positions[] = {1, 2, 3, 4, 5};
    const bt_complex gains[5][5] = {{100, 60}, {50, 30}, {0}, {0, 0, 0, 20}, {0, 0, 0, 0, 10}};
    const beamtrain_effective_channel channel = on_beams(5, 5, positions, (const void *)gains);
    assert_ok(precode(&channel, (beamtrain_precoder_config){.chains = 2}), error);
    const beamtrain_service expected[] = {BEAMTRAIN_SERVED, BEAMTRAIN_INSEPARABLE, BEAMTRAIN_SILENT,
                                          BEAMTRAIN_SERVED, BEAMTRAIN_NO_CHAIN};
    for (size_t user = 0; user < 5; user++)
        assert_int_equal(allocations[user].service, expected[user]);
}

TEST(water_fills_the_lowest_floors_to_one_level)
{
    double powers[4];
    beamtrain_water_fill(4, (double[]){0.25, 1, 0, 0.5}, 3, powers);
    assert_memory_equal(powers, ((double[]){0, 2, 0, 1}), sizeof powers);
    beamtrain_water_fill(2, (double[]){1e-30, 2e-30}, 1, powers);
    assert_memory_equal(powers, ((double[]){0, 1}), 2 * sizeof(double));
    beamtrain_water_fill(2, (double[]){0, 0}, 1, powers);
    assert_memory_equal(powers, ((double[]){0, 0}), 2 * sizeof(double));

    const bt_complex gains[] = {2, 0, 0, 1};
    const beamtrain_effective_channel channel = on_beams(2, 2, (double[]){0, 1}, gains);
    assert_ok(precode(&channel, (beamtrain_precoder_config){.water_filling = true}), error);
    assert_near(beamtrain_sinr(&channel, weights, 0), 4 * 1.375, 1e-5);
    assert_near(beamtrain_sinr(&channel, weights, 1), 0.625, 1e-5);
}

TEST(impossible_channels_are_refused)
{
    const bt_complex gains[] = {1, 0, NAN, 1};
    beamtrain_effective_channel channel = on_beams(2, 2, (double[]){0, 1}, gains);
    assert_refused(precode(&channel, equal_powers), error, "user 1 from beam 0 is not finite");
    channel.beams = 1;
    assert_refused(precode(&channel, equal_powers), error, "a beam each");
    channel.users = 1;
    codewords[0] = 1;
    assert_refused(precode(&channel, equal_powers), error, "unit norm");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(zero_forcing_is_the_inverse_with_columns_of_unit_power),
        cmocka_unit_test(interference_is_counted),
        cmocka_unit_test(the_weaker_of_two_on_one_beam_moves_if_that_pays),
        cmocka_unit_test(it_is_left_out_if_not),
        cmocka_unit_test(each_user_left_out_has_its_reason),
        cmocka_unit_test(water_fills_the_lowest_floors_to_one_level),
        cmocka_unit_test(impossible_channels_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
