/* The emulated radios against figures worked out by hand from UHD's source. */
#include "support/check.h"
#include "support/loopback.h"

#include "emulator/spi_engine.h"

static bt_usrp_model model_of(const char *radio, double master_clock_hz, double rate_hz)
{
    bt_usrp_model model;
    bt_error error;
    assert_ok(
        bt_usrp_model_of(&(bt_usrp_request){radio, master_clock_hz, rate_hz, 1}, &model, &error),
        error);
    return model;
}

TEST(a_rate_is_rounded_to_the_master_clock_over_a_whole_number)
{
    assert_near(model_of("x410", 0, 1e6).sample_rate_hz, 999024, 0.5);
    assert_near(model_of("x3x0", 0, 1.92e6).sample_rate_hz, 1923077, 0.5);
    assert_near(model_of("x3x0", 0, 15.36e6).sample_rate_hz, 200e6 / 13, 0.5);
    assert_near(model_of("x3x0", 184.32e6, 15.36e6).sample_rate_hz, 15.36e6, 0);
    assert_near(model_of("b2xx", 0, 1e6).master_clock_hz, 32e6, 0);
    assert_near(model_of("virtual", 0, 1234567).sample_rate_hz, 1234567, 0);
    bt_usrp_model model;
    bt_error error;
    assert_refused(bt_usrp_model_of(&(bt_usrp_request){"x3x0", 125e6, 1e6, 1}, &model, &error),
                   error, "no master clock of 125000000");
}

/* 200 is 25 in the CIC filter and three half bands: 23/8 + 23/4 + 31/2 and 23 (1/8 + 1/4 + 1/2). */
TEST(the_filters_delays_follow_the_decimation)
{
    assert_near(model_of("x3x0", 0, 1e6).rx_delay_samples, 24.1, 0.3);
    assert_near(model_of("x3x0", 0, 1e6).tx_delay_samples, 20.1, 0.3);
    assert_near(model_of("x3x0", 0, 200e6 / 6).rx_delay_samples, 11.5, 0.7);
    assert_near(model_of("x3x0", 0, 200e6).rx_delay_samples, 0, 0);
}

/* The two are written apart, so each checks the other. */
TEST(the_stations_defaults_are_near_the_emulated_delays_at_every_usual_rate)
{
    const double rates_hz[] = {0.96e6, 1e6, 1.92e6, 2e6, 3.84e6, 5e6, 7.68e6, 15.36e6, 30.72e6};
    for (size_t radio = 1; bt_radio_profile_at(radio); radio++) {
        const bt_radio_profile *profile = bt_radio_profile_at(radio);
        assert_true(bt_radio_clock_for(profile, 15.36e6, 1) > 0);
        for (const double *rate = rates_hz; rate < rates_hz + BT_COUNT(rates_hz); rate++) {
            const double clock_hz = bt_radio_clock_for(profile, *rate, 1);
            if (clock_hz == 0)
                continue;
            const bt_usrp_model model = model_of(profile->name, clock_hz, *rate);
            const bt_filter_delays stated = bt_radio_delays(profile, clock_hz, *rate, 1);
            assert_near(model.sample_rate_hz, *rate, 1e-6);
            assert_near(stated.rx_samples, model.rx_delay_samples, 1);
            assert_near(stated.tx_samples, model.tx_delay_samples, 1);
        }
    }
}

TEST(only_the_antennas_that_a_radio_has_are_taken)
{
    const bt_usrp_model b210 = model_of("b2xx", 0, 1e6);
    const bt_usrp_model x410 = model_of("x410", 0, 15.36e6);
    assert_true(bt_usrp_has_antenna(&b210, "RX2", false));
    assert_false(bt_usrp_has_antenna(&b210, "RX2", true));
    assert_false(bt_usrp_has_antenna(&b210, "RX1", false));
    assert_true(bt_usrp_has_antenna(&x410, "RX1", false));
}

/* A microsecond is a sample. */
static bt_gpio_bank *bank_on(const char *radio, const char *keys, bt_faults faults)
{
    const bt_testbed testbed = testbed_with(keys);
    const bt_gpio_bank_config config = {*bt_testbed_array(&testbed, BT_BS),
                                        {0, 1},
                                        model_of(radio, 0, 1e6),
                                        1e6,
                                        .write_time = 5,
                                        .faults = faults};
    return bt_gpio_bank_create(&config, NULL);
}

static void submit(bt_gpio_bank *bank, bt_gpio_kind kind, uint32_t value, bt_tick tick)
{
    assert_true(bt_gpio_bank_submit(bank, &(bt_gpio_operation){kind, value, tick}));
}

static uint32_t read_back(const char *radio)
{
    bt_faults faults[2] = {0};
    assert_true(bt_faults_parse("stuck-low@bs=1", 1, faults, NULL));
    bt_gpio_bank *bank = bank_on(radio, "{'bs': {'driver': 'index'}}", faults[0]);
    submit(bank, BT_GPIO_WRITE, 0x07, BT_AT_ONCE);
    submit(bank, BT_GPIO_READ_PINS, 0, BT_AT_ONCE);
    bt_gpio_bank_run(bank, 1000);
    bt_gpio_reply reply;
    assert_true(bt_gpio_bank_take_reply(bank, &reply));
    bt_free(bank);
    return reply.pins;
}

TEST(a_real_radio_reads_back_what_was_written_even_to_a_shorted_pin)
{
    assert_int_equal(read_back("x3x0"), 0x07);
    assert_int_equal(read_back("virtual"), 0x05);
}

/* The least time between the beams of 20 untimed writes, with a hold after each. */
static double closest_beams_us(const char *radio, uint32_t hold_ns)
{
    bt_gpio_bank *bank = bank_on(radio, "{'bs': {'driver': 'index'}}", (bt_faults){0});
    for (uint32_t beam = 1; beam <= 20; beam++) {
        submit(bank, BT_GPIO_WRITE, 0x80 | beam, BT_AT_ONCE);
        if (hold_ns)
            submit(bank, BT_GPIO_HOLD, hold_ns, BT_AT_ONCE);
    }
    bt_gpio_bank_run(bank, 1000);
    double closest = INFINITY;
    for (double time = -1, end = 0; isfinite(end); time = end) {
        const double start = bt_gpio_bank_beam_at(bank, time, &end)->start;
        closest = fmin(closest, end - start);
    }
    bt_free(bank);
    return closest;
}

TEST(untimed_writes_arrive_in_bunches_which_only_an_rfnoc_radio_can_hold_apart)
{
    assert_between(closest_beams_us("x3x0", 0), 0, 0.1);
    assert_between(closest_beams_us("x3x0", 4400), 4.4, 4.5);
    assert_between(closest_beams_us("b2xx", 4400), 0, 0.1);
}

TEST(a_b2xx_is_full_with_its_third_timed_write)
{
    bt_gpio_bank *bank = bank_on("b2xx", "{}", (bt_faults){0});
    for (int write = 1; write <= 3; write++) {
        assert_false(bt_gpio_bank_is_full(bank));
        submit(bank, BT_GPIO_WRITE, 0, 100 * write);
    }
    bt_gpio_bank_run(bank, 99);
    assert_true(bt_gpio_bank_is_full(bank));
    bt_gpio_bank_run(bank, 101);
    assert_false(bt_gpio_bank_is_full(bank));
    bt_free(bank);
}

/* As a logic analyser would see it. Times are in cycles of the radio's clock. */
TEST(the_spi_engine_sends_its_highest_bit_first_at_the_divided_clock)
{
    enum { SELECT = 1 << 0, CLOCK = 1 << 3, DATA = 1 << 4 };
    bt_spi_engine engine =
        bt_spi_engine_make(&(bt_engine_setup){1, {0}, 3, 4, SELECT | CLOCK | DATA, 13, 4}, 1);
    bt_spi_engine_start(&engine, 0x1513, 0, 100);
    bt_spi_engine_start(&engine, 0x0FFF, 0, 120); /* too soon, and so lost */
    uint32_t word = 0;
    unsigned bits = 0;
    for (double last_rise = 0; isfinite(engine.next_edge);) {
        const double time = engine.next_edge;
        const uint32_t before = engine.levels;
        bt_spi_engine_step(&engine);
        if (!(engine.levels & ~before & CLOCK))
            continue;
        assert_int_equal(engine.levels ^ before, CLOCK);
        assert_false(engine.levels & SELECT);
        assert_true(bits++ == 0 || time - last_rise == 5);
        last_rise = time;
        word = word << 1 | (engine.levels & DATA ? 1 : 0);
    }
    assert_int_equal(word, 0x1513);
    assert_int_equal(bits, 13);
    assert_int_equal(engine.levels, SELECT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rate_is_rounded_to_the_master_clock_over_a_whole_number),
        cmocka_unit_test(the_filters_delays_follow_the_decimation),
        cmocka_unit_test(the_stations_defaults_are_near_the_emulated_delays_at_every_usual_rate),
        cmocka_unit_test(only_the_antennas_that_a_radio_has_are_taken),
        cmocka_unit_test(a_real_radio_reads_back_what_was_written_even_to_a_shorted_pin),
        cmocka_unit_test(untimed_writes_arrive_in_bunches_which_only_an_rfnoc_radio_can_hold_apart),
        cmocka_unit_test(a_b2xx_is_full_with_its_third_timed_write),
        cmocka_unit_test(the_spi_engine_sends_its_highest_bit_first_at_the_divided_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
