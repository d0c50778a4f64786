/* The precoder of a transmitter with several chains, on channels small enough to do by hand, and
 * the mixer against a plain loop in double precision. */
#include "support/check.h"

#include "base/random.h"
#include "precoding/design.h"

static const bt_precoding_rule roomy = {.min_sinr_db = -100, .peak = 0.01};

static bt_precoding designed(bt_precoding_rule rule, size_t users, size_t chains,
                             const bt_complex *gains)
{
    bt_precoding precoding;
    bt_precoding_design(&rule, users, chains, gains, &precoding);
    for (size_t chain = 0; chain < chains; chain++) {
        double drive = 0;
        for (size_t user = 0; user < users; user++)
            drive += rule.peak * cabsf(precoding.weights[chain * users + user]);
        assert_between(drive, 0, 1);
    }
    return precoding;
}

static double power_of(const bt_precoding *precoding, size_t user)
{
    double power = 0;
    for (size_t chain = 0; chain < precoding->chains; chain++)
        power += bt_power(precoding->weights[chain * precoding->users + user]);
    return power;
}

TEST(zero_forcing_two_overlapping_beams_costs_what_the_formula_says)
{
    const bt_complex gains[] = {100, 50 * I, -50 * I, 100};
    const double overlap = 0.5;
    const double sinr = 1e4 * pow(1 - overlap * overlap, 2) / (1 + overlap * overlap);
    bt_precoding precoding = designed(roomy, 2, 2, gains);
    assert_near(bt_precoding_sinr(&precoding, 0, gains), sinr, 1);
    assert_near(bt_precoding_sinr(&precoding, 1, gains + 2), sinr, 1);

    /* Streams at full scale add up on each chain, and so are turned down. */
    precoding = designed((bt_precoding_rule){.peak = 1}, 2, 2, gains);
    assert_near(bt_precoding_sinr(&precoding, 0, gains), 1e4 * pow(1 - overlap, 2), 1);
    precoding = designed((bt_precoding_rule){BT_NO_PRECODING, .peak = 1}, 2, 2, gains);
    assert_near(bt_precoding_sinr(&precoding, 0, gains), 1e4 / 2501, 1e-3);
}

TEST(regularising_helps_in_noise)
{
    const bt_complex gains[] = {4, 2, 2, 4};
    bt_precoding_rule rule = roomy;
    const bt_precoding forced = designed(rule, 2, 2, gains);
    rule.method = BT_REGULARISED;
    const bt_precoding eased = designed(rule, 2, 2, gains);
    /* H^T (H H^T + I)^-1 has the columns (52, -22) and (-22, 52), over 185. */
    assert_near(crealf(eased.weights[2] / eased.weights[0]), -22.0 / 52, 1e-6);
    assert_true(bt_precoding_sinr(&eased, 0, gains) > 1.05 * bt_precoding_sinr(&forced, 0, gains));
}

TEST(water_filling_favours_the_stronger)
{
    bt_precoding_rule rule = roomy;
    rule.power = BT_WATER_FILLING;
    const bt_precoding precoding = designed(rule, 2, 3, (const bt_complex[]){0, 0, 2, 0, 1, 0});
    assert_near(power_of(&precoding, 0), 1.375, 1e-5);
    assert_near(power_of(&precoding, 1), 0.625, 1e-5);
}

TEST(those_left_out_get_a_reason_and_no_power)
{
    const bt_complex gains[] = {10, 10, 9, 9, NAN, 1, 0, 0, 5, -5, 1, 2};
    const beamtrain_service expected[] = {BEAMTRAIN_SERVED, BEAMTRAIN_INSEPARABLE,
                                          BEAMTRAIN_SILENT, BEAMTRAIN_SILENT,
                                          BEAMTRAIN_SERVED, BEAMTRAIN_NO_CHAIN};
    const bt_precoding precoding = designed(roomy, 6, 2, gains);
    for (size_t user = 0; user < BT_COUNT(expected); user++) {
        assert_int_equal(precoding.services[user], expected[user]);
        assert_near(power_of(&precoding, user), expected[user] == BEAMTRAIN_SERVED, 1e-5);
    }
}

TEST(sharing_stops_at_the_least_sinr)
{
    const bt_complex close[] = {20, 14, 14, 20}; /* 18.4 dB each, or 27.8 dB alone */
    bt_precoding_rule rule = {.min_sinr_db = 18, .peak = 0.01};
    assert_int_equal(designed(rule, 2, 2, close).services[1], BEAMTRAIN_SERVED);
    rule.min_sinr_db = 19;
    assert_int_equal(designed(rule, 2, 2, close).services[1], BEAMTRAIN_INSEPARABLE);
    /* A weak user that sharing does not harm gains nothing by waiting. */
    assert_int_equal(designed(rule, 2, 2, (const bt_complex[]){20, 0, 0, 3}).services[1],
                     BEAMTRAIN_SERVED);
}

TEST(no_channel_gives_weights_that_overdrive)
{
    bt_random random = bt_random_stream(1, 0);
    for (unsigned trial = 0; trial < 600; trial++) {
        const size_t users = 1 + trial % 7;
        const size_t chains = 1 + trial % 5;
        bt_complex gains[BT_MAX_CHAINS * BT_MAX_CHAINS] = {0};
        bt_random_add_noise(&random, gains, users * chains,
                            pow(10, bt_random_uniform(&random, -40, 40)));
        memmove(gains + chains, gains, trial % 4 ? 0 : chains * sizeof *gains);
        gains[0] = trial % 11 ? gains[0] : INFINITY;
        designed((bt_precoding_rule){trial % 3, trial % 2, 15, 1}, users, chains, gains);
    }
}

enum { STREAMS = 3, CHAINS = 4, SAMPLES = 1031 };
static bt_complex inputs[STREAMS][SAMPLES];
static bt_complex outputs[CHAINS][SAMPLES];

static size_t mix(bt_mixer *mixer)
{
    return bt_mixer_process(mixer, (const bt_complex *const[]){inputs[0], inputs[1], inputs[2]},
                            (bt_complex *const[]){outputs[0], outputs[1], outputs[2], outputs[3]},
                            SAMPLES);
}

TEST(the_mixer_is_a_matrix_product)
{
    bt_random random = bt_random_stream(2, 0);
    bt_complex weights[CHAINS * STREAMS] = {0};
    bt_random_add_noise(&random, weights, BT_COUNT(weights) - 1, 0.02);
    for (size_t stream = 0; stream < STREAMS; stream++)
        bt_random_add_noise(&random, inputs[stream], SAMPLES, 0.03);
    bt_mixer *mixer = bt_mixer_create(STREAMS, CHAINS, 1, NULL);
    assert_true(bt_mixer_set(mixer, &(bt_mix){STREAMS, 1, weights}, NULL));
    assert_int_equal(mix(mixer), 0);
    for (size_t i = 0; i < CHAINS * SAMPLES; i++) {
        double complex sum = 0;
        for (size_t stream = 0; stream < STREAMS; stream++)
            sum += (double complex)weights[i / SAMPLES * STREAMS + stream] *
                   inputs[stream][i % SAMPLES];
        assert_near(cabs(outputs[i / SAMPLES][i % SAMPLES] - sum), 0, 1e-7);
    }
    bt_free(mixer);
}

TEST(the_mixer_never_passes_full_scale)
{
    const bt_complex wild[] = {1, 5, 3e38F, INFINITY, NAN};
    bt_complex weights[CHAINS * STREAMS];
    for (size_t i = 0; i < BT_COUNT(weights); i++)
        weights[i] = 1e30F;
    for (size_t i = 0; i < STREAMS * SAMPLES; i++)
        inputs[i / SAMPLES][i % SAMPLES] = i % SAMPLES < BT_COUNT(wild) ? wild[i % SAMPLES] : 0;
    bt_error error;
    bt_mixer *mixer = bt_mixer_create(STREAMS, CHAINS, 1, NULL);
    assert_true(bt_mixer_set(mixer, &(bt_mix){STREAMS, 1, weights}, NULL));
    assert_int_equal(mix(mixer), 4 * STREAMS);
    for (size_t i = 0; i < BT_COUNT(wild); i++)
        assert_between(cabsf(outputs[1][i]), i < 3 ? 0.9999 : 0, i < 3 ? 1 : 0);

    weights[4] = NAN;
    assert_refused(bt_mixer_set(mixer, &(bt_mix){STREAMS, 1, weights}, &error), error,
                   "stream 1 on chain 1 is not finite");
    mix(mixer);
    assert_near(bt_energy(outputs[0], SAMPLES), 0, 0);
    bt_free(mixer);
    assert_refused(bt_mixer_create(1, 17, 1, &error), error, "from 1 to 16");
    assert_refused(bt_mixer_create(1, 1, 0, &error), error, "peak is 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(zero_forcing_two_overlapping_beams_costs_what_the_formula_says),
        cmocka_unit_test(regularising_helps_in_noise),
        cmocka_unit_test(water_filling_favours_the_stronger),
        cmocka_unit_test(those_left_out_get_a_reason_and_no_power),
        cmocka_unit_test(sharing_stops_at_the_least_sinr),
        cmocka_unit_test(no_channel_gives_weights_that_overdrive),
        cmocka_unit_test(the_mixer_is_a_matrix_product),
        cmocka_unit_test(the_mixer_never_passes_full_scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
