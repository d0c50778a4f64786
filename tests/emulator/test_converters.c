/* Oscillators, mixers and converters against their formulas. */
#include "support/check.h"

#include "base/fft.h"
#include "emulator/converter.h"
#include "emulator/oscillator.h"

enum { BINS = 1 << 12, SAMPLES = 1 << 14 };

/* In dBc/Hz, written out from the published parameters. */
static double published_db(unsigned model, double carrier_hz, double f)
{
    if (model == BT_PHASE_NOISE_3GPP_A)
        return -79.4 + 20 * log10(carrier_hz / 30e9) +
               10 * log10((1 + pow(f / 1.8e6, 2)) * (1 + pow(f / 2.2e6, 2)) *
                          (1 + pow(f / 40e6, 2)) / (1 + pow(f / 0.1e6, 2)) /
                          (1 + pow(f / 0.2e6, 2)) / (1 + pow(f / 8e6, 2)));
    if (model == BT_PHASE_NOISE_3GPP_B)
        return -70 + 20 * log10(carrier_hz / 60e9) +
               10 * log10((1 + pow(f / 0.02e6, 2)) * (1 + pow(f / 6e6, 2)) *
                          (1 + pow(f / 10e6, 2)) / (1 + pow(f / 0.005e6, 2)) /
                          (1 + pow(f / 0.4e6, 2)) / (1 + pow(f / 0.6e6, 2)));
    return 32 + 20 * log10(carrier_hz / 29.55e9) +
           10 * log10((1 + pow(f / 3e3, 2.37)) * (1 + pow(f / 550e3, 2.7)) *
                      (1 + pow(f / 280e6, 2.53)) / (1 + pow(f, 3.3)) / (1 + pow(f / 1.6e6, 3.3)) /
                      (1 + f / 30e6));
}

/* The density of the phase, averaged over runs of `decimation` samples. Steps are taken in its
 * place and the result undone, or the slowest wander would leak into every bin. */
static void measure_density(bt_oscillator *oscillator, double rate_hz, size_t decimation,
                            int segments, double density[BINS / 2])
{
    bt_fft fft;
    double *phases = bt_allocate((BINS + 1) * decimation, sizeof *phases, NULL);
    assert_true(bt_fft_init(&fft, phases, BINS, NULL));
    memset(density, 0, BINS / 2 * sizeof *density);
    for (int segment = 0; segment < segments; segment++) {
        bt_oscillator_phases(oscillator, (bt_tick)(segment * BINS * decimation),
                             (BINS + 1) * decimation, phases);
        for (size_t i = 0; i < BINS; i++) {
            double step = 0;
            for (size_t k = i * decimation; k < (i + 1) * decimation; k++)
                step += (phases[k + decimation] - phases[k]) / (double)decimation;
            fft.time[i] = (float)(step * pow(sin(M_PI * (double)i / BINS), 2));
        }
        bt_fft_forward(&fft);
        const double window_energy = 3.0 / 8 * BINS;
        for (size_t bin = 1; bin < BINS / 2; bin++)
            density[bin] += bt_power(fft.frequency[bin]) * (double)decimation / rate_hz /
                            window_energy / pow(2 * sin(M_PI * (double)bin / BINS), 2) / segments;
    }
    bt_free(phases);
}

/* In half octaves. The narrowest holds some 500 independent values, and so is good to 0.2 dB. */
static void assert_spectrum(unsigned model, double carrier_hz, double rate_hz, size_t decimation)
{
    const bt_oscillator_config config = {model, carrier_hz, 0, rate_hz, 7};
    bt_oscillator *oscillator = bt_oscillator_create(&config, NULL);
    double density[BINS / 2];
    measure_density(oscillator, rate_hz, decimation, 64, density);
    /* Averaging droops and aliases towards the edge of its band. */
    const size_t last = decimation > 1 ? BINS / 16 : BINS / 2;
    for (size_t low = 32, high = 45; high <= last;
         low = high, high = (size_t)(M_SQRT2 * (double)high)) {
        double ratio = 0;
        for (size_t bin = low; bin < high; bin++)
            ratio += density[bin] /
                     bt_from_db(published_db(model, carrier_hz,
                                             (double)bin * rate_hz / (double)decimation / BINS));
        assert_near(bt_to_db(ratio / (double)(high - low)), 0, 0.7);
    }
    bt_free(oscillator);
}

TEST(each_phase_noise_has_its_published_spectrum_from_120_hz_to_7_mhz)
{
    for (unsigned model = BT_PHASE_NOISE_3GPP_A; model <= BT_PHASE_NOISE_TR38803; model++) {
        assert_spectrum(model, 60e9, 15.36e6, 1);
        assert_spectrum(model, 28e9, 15.36e6, 8);
        assert_spectrum(model, 60e9, 1e6, 8);
        assert_spectrum(model, 60e9, 0.25e6, 16);
    }
}

TEST(a_random_walk_gains_two_pi_times_its_linewidth_in_variance_each_second)
{
    const bt_oscillator_config config = {BT_PHASE_NOISE_NONE, 28e9, 600, 1e6, 3};
    bt_oscillator *oscillator = bt_oscillator_create(&config, NULL);
    for (bt_tick lag = 10; lag <= 1000; lag *= 10) {
        const int pairs = 4000;
        double variance = 0;
        for (int pair = 0; pair < pairs; pair++) {
            double phases[2];
            bt_oscillator_phases(oscillator, pair * lag, 1, &phases[0]);
            bt_oscillator_phases(oscillator, (pair + 1) * lag, 1, &phases[1]);
            variance += pow(phases[1] - phases[0], 2) / pairs;
        }
        assert_near(variance / (2 * M_PI * 600 * (double)lag * 1e-6), 1, 0.08);
    }
    bt_free(oscillator);
}

TEST(a_phase_depends_on_its_time_and_not_on_what_was_asked_before)
{
    const bt_oscillator_config config = {BT_PHASE_NOISE_TR38803, 60e9, 0, 15.36e6, 3};
    bt_oscillator *oscillator = bt_oscillator_create(&config, NULL);
    static double whole[SAMPLES];
    bt_oscillator_phases(oscillator, -5000, SAMPLES, whole);
    for (bt_tick at = SAMPLES - 1; at >= 0; at -= 97) {
        double phase = 0;
        bt_oscillator_phases(oscillator, 1000003 * at, 1, &phase);
        bt_oscillator_phases(oscillator, at - 5000, 1, &phase);
        assert_near(phase, whole[at], 0);
    }
    bt_free(oscillator);
}

static double power_at(const bt_complex *samples, double frequency)
{
    static bt_complex tone[SAMPLES];
    bt_phase_ramp(tone, 0, 2 * M_PI * frequency, SAMPLES);
    return pow(cabs(bt_dot_conjugate(samples, tone, SAMPLES)) / SAMPLES, 2);
}

TEST(a_receiver_adds_an_image_and_spurs_of_the_stated_powers)
{
    const bt_flaws flaws = {.image_power = 0.01, .spur_power = 2, .spur_at = -0.3125};
    const bt_converter converter = bt_converter_draw(flaws, 0, bt_random_stream(1, 0));
    static bt_complex samples[SAMPLES];
    bt_phase_ramp(samples, 0, 2 * M_PI / 8, SAMPLES);
    bt_scale(samples, 0.5F, SAMPLES);
    /* In two calls, across which a spur keeps its phase. */
    bt_converter_receive(&converter, 1e-3, 1000, samples, 777);
    bt_converter_receive(&converter, 1e-3, 1777, samples + 777, SAMPLES - 777);
    assert_near(power_at(samples, 0.125), 0.25, 1e-3);
    assert_near(power_at(samples, -0.125) / 0.25, 0.01, 1e-4);
    assert_near(power_at(samples, -0.3125), 2e-3, 2e-5);
}

TEST(a_real_radio_rounds_to_its_bits_and_the_ideal_one_changes_nothing)
{
    static bt_complex sent[SAMPLES];
    static bt_complex samples[SAMPLES];
    bt_phase_ramp(sent, 0, 0.01, SAMPLES);
    bt_scale(sent, 0.9F, SAMPLES);
    bt_converter converter = bt_converter_draw((bt_flaws){0}, 0, bt_random_stream(1, 0));
    bt_converter_receive(&converter, 1e-3, 0, memcpy(samples, sent, sizeof sent), SAMPLES);
    assert_memory_equal(samples, sent, sizeof sent);

    converter.quantum = 0x1p-11;
    bt_converter_receive(&converter, 1e-3, 0, samples, SAMPLES);
    double error = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        assert_near(remainder(crealf(samples[i]), 0x1p-11), 0, 0);
        error += bt_power(samples[i] - sent[i]) / SAMPLES;
    }
    assert_near(error / (0x1p-22 / 6), 1, 0.05);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_phase_noise_has_its_published_spectrum_from_120_hz_to_7_mhz),
        cmocka_unit_test(a_random_walk_gains_two_pi_times_its_linewidth_in_variance_each_second),
        cmocka_unit_test(a_phase_depends_on_its_time_and_not_on_what_was_asked_before),
        cmocka_unit_test(a_receiver_adds_an_image_and_spurs_of_the_stated_powers),
        cmocka_unit_test(a_real_radio_rounds_to_its_bits_and_the_ideal_one_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
