/* Beacon search against a plain two-dimensional correlation, on beacons made from the formula. */
#include "support/check.h"

#include "base/random.h"
#include "phy/beacon.h"

enum { SYMBOL = 512, CHIRP = 2 * SYMBOL, STREAM = 12000 };

static const bt_air narrowband = {.symbol_samples = SYMBOL};

/* At any real time t from its start. */
static double complex plain_beacon(double t)
{
    if (t < 0 || t >= 2 * CHIRP)
        return 0;
    const double from_middle = fmod(t, CHIRP) - CHIRP / 2.0;
    return cexp((t < CHIRP ? I : -I) * M_PI * 0.5 * from_middle * from_middle / CHIRP);
}

static void add_beacon(bt_complex *stream, double start, double offset, double complex gain)
{
    for (size_t n = 0; n < STREAM; n++)
        stream[n] += (bt_complex)(gain * plain_beacon(n - start) * cexp(2 * I * M_PI * offset * n));
}

static size_t search_all(const bt_air *air, const bt_complex *stream, size_t n, bt_beacon *last)
{
    bt_beacon_search *search = bt_beacon_search_create(air, NULL);
    size_t found = 0;
    for (size_t done = 0, count = 0; done < n; done += count) {
        count = BT_MIN(n - done, bt_beacon_search_room(search));
        bt_beacon beacon;
        if (bt_beacon_search_feed(search, stream + done, count, &beacon)) {
            found++;
            *last = beacon;
        }
    }
    bt_free(search);
    return found;
}

/* The delay and offset, near a guess, at which the two chirps gather most power. */
static bt_beacon plain_search(const bt_complex *stream, bt_tick guess, double offset_guess)
{
    bt_beacon best = {0, 0};
    double best_power = 0;
    for (bt_tick start = guess - 3; start <= guess + 3; start++) {
        for (int step = -10; step <= 10; step++) {
            const double offset = offset_guess + step * 0.05 / CHIRP;
            double complex sums[2] = {0, 0};
            for (int n = 0; n < 2 * CHIRP; n++)
                sums[n / CHIRP] +=
                    stream[start + n] * conj(plain_beacon(n) * cexp(2 * I * M_PI * offset * n));
            const double power = pow(cabs(sums[0]), 2) + pow(cabs(sums[1]), 2);
            if (power > best_power) {
                best_power = power;
                best = (bt_beacon){start, offset};
            }
        }
    }
    return best;
}

TEST(it_agrees_with_the_plain_search)
{
    bt_random random = bt_random_stream(1, 0);
    for (int trial = 0; trial < 11; trial++) {
        static bt_complex stream[STREAM];
        const double offset = -0.05 + 0.01 * trial;
        const bt_tick start = 500 + 401 * trial;
        memset(stream, 0, sizeof stream);
        add_beacon(stream, start, offset, cexp(I * trial));
        bt_random_add_noise(&random, stream, STREAM, 4);
        bt_beacon fast = {0, 0};
        assert_int_equal(search_all(&narrowband, stream, STREAM, &fast), 1);
        const bt_beacon plain = plain_search(stream, start, offset);
        assert_int_equal(fast.start, plain.start);
        assert_near(fast.carrier_offset, plain.carrier_offset, 0.06 / CHIRP);
    }
}

TEST(it_finds_a_beacon_at_every_place_level_and_dc_offset)
{
    bt_random random = bt_random_stream(2, 0);
    for (int trial = 0; trial < 300; trial++) {
        static bt_complex stream[STREAM];
        const double start = trial ? bt_random_uniform(&random, 0, 5000) : 0;
        const double offset = bt_random_uniform(&random, -0.05, 0.05);
        const double level = pow(10, bt_random_uniform(&random, -5, 4));
        for (size_t n = 0; n < STREAM; n++)
            stream[n] = trial % 2 ? 30 * level : 0;
        add_beacon(stream, start, offset, level);
        bt_random_add_noise(&random, stream, STREAM, level * level * (trial % 3 ? 5 : 1e-6));
        bt_beacon found = {0, 0};
        require(search_all(&narrowband, stream, STREAM, &found) == 1, "trial %d, at %g", trial,
                start);
        assert_near(found.start, start, 0.8);
        assert_near(found.carrier_offset, offset, 0.15 / CHIRP);
    }
}

TEST(two_equal_echoes_do_not_confuse_time_with_frequency)
{
    const bt_air wideband = {.symbol_samples = SYMBOL, .echo_samples = 30};
    bt_random random = bt_random_stream(3, 0);
    for (int trial = 0; trial < 50; trial++) {
        static bt_complex stream[STREAM];
        memset(stream, 0, sizeof stream);
        add_beacon(stream, 2000, 0.03, 1);
        add_beacon(stream, 2025, 0.03, cexp(I * trial));
        bt_random_add_noise(&random, stream, STREAM, 2);
        bt_beacon found = {0, 0};
        assert_int_equal(search_all(&wideband, stream, STREAM, &found), 1);
        assert_true(llabs(found.start - 2000) <= 1 || llabs(found.start - 2025) <= 1);
        assert_near(found.carrier_offset, 0.03, 0.2 / CHIRP);
    }
}

TEST(noise_silence_nan_and_half_a_beacon_are_no_beacon)
{
    enum { LONG = 4000000 };
    bt_complex *stream = bt_allocate(LONG, sizeof *stream, NULL);
    bt_random random = bt_random_stream(4, 0);
    bt_random_add_noise(&random, stream + STREAM, LONG - 2 * STREAM, 1);
    for (size_t n = 0; n < CHIRP; n++)
        stream[50000 + n] += (bt_complex)(10 * plain_beacon(n));
    stream[70000] = NAN;
    stream[90000] = INFINITY;
    bt_beacon found;
    assert_int_equal(search_all(&narrowband, stream, LONG, &found), 0);
    add_beacon(stream + 200000, 100, 0, 1);
    assert_int_equal(search_all(&narrowband, stream, LONG / 10, &found), 1);
    bt_free(stream);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_the_plain_search),
        cmocka_unit_test(it_finds_a_beacon_at_every_place_level_and_dc_offset),
        cmocka_unit_test(two_equal_echoes_do_not_confuse_time_with_frequency),
        cmocka_unit_test(noise_silence_nan_and_half_a_beacon_are_no_beacon),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
