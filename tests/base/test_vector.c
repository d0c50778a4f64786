/* The vector kernels against plain loops in double, at every length around their lanes. */
#include "support/check.h"

#include "base/random.h"

enum { LONGEST = 300 };

static bt_complex a[LONGEST + 1];
static bt_complex b[LONGEST + 1];

static int fill(void **state)
{
    (void)state;
    bt_random random = bt_random_stream(1, 0);
    bt_random_add_noise(&random, a, BT_COUNT(a), 1);
    bt_random_add_noise(&random, b, BT_COUNT(b), 1);
    return 0;
}

TEST(sums_and_products_match_plain_loops)
{
    for (size_t n = 1; n <= LONGEST; n++) {
        const bt_complex *x = a + n % 2; /* not always aligned */
        double complex sum = 0;
        double complex dot = 0;
        double energy = 0;
        for (size_t i = 0; i < n; i++) {
            sum += x[i];
            energy += bt_power(x[i]);
            dot += (double complex)x[i] * conj(b[i]);
        }
        assert_near(cabs(bt_sum(x, n) - sum), 0, 1e-5);
        assert_near(cabs(bt_dot_conjugate(x, b, n) - dot), 0, 3e-5);
        assert_near(bt_energy(x, n), energy, 1e-6 * energy);
        bt_complex out[LONGEST];
        bt_multiply_without_mean(out, x, b, n);
        for (size_t i = 0; i < n; i++)
            assert_near(cabs(out[i] - (x[i] - sum / n) * b[i]), 0, 2e-6);
    }
}

TEST(a_phase_ramp_neither_drifts_nor_overruns)
{
    enum { LONG = 1000003 };
    bt_complex *ramp = bt_allocate(LONG + 1, sizeof *ramp, NULL);
    for (size_t n = 0; n <= 21; n++) {
        const size_t length = n <= 20 ? n : LONG;
        bt_phase_ramp(ramp, -7.5, 0.314, length);
        assert_true(ramp[length] == 0);
        for (size_t i = 0; i < length; i += 1 + i / 50)
            assert_near(cabs(ramp[i] - cexp(I * (0.314 * i - 7.5))), 0, 1e-7);
    }
    bt_free(ramp);
}

TEST(argmax_gives_the_first_of_the_largest)
{
    for (size_t n = 1; n <= 70; n++) {
        for (size_t place = 0; place < n; place++) {
            float x[70];
            for (size_t i = 0; i < n; i++)
                x[i] = i >= place && (i - place) % 3 == 0 ? -1 : -2 - bt_power(a[i]);
            assert_int_equal(bt_argmax(x, n), place);
            x[(place + 1) % n] = NAN;
            assert_true(bt_argmax(x, n) < n);
        }
    }
}

TEST(noise_is_the_polar_method_however_it_is_asked_for)
{
    enum { COUNT = 100000 };
    bt_complex *noise = bt_allocate(COUNT, sizeof *noise, NULL);
    bt_random random = bt_random_stream(2, 0);
    bt_random plain = random;
    for (size_t done = 0, n = 1; done < COUNT; done += n, n += 7)
        bt_random_add_noise(&random, noise + done, BT_MIN(n, COUNT - done), 3);
    for (size_t i = 0; i < COUNT;) {
        const uint64_t bits = bt_random_bits(&plain);
        const double complex point = 0x1p-31 * ((int32_t)bits + I * (int32_t)(bits >> 32));
        const double squared = pow(cabs(point), 2);
        if (squared < 1) {
            assert_near(cabs(noise[i] - point * sqrt(-3 * log(squared) / squared)), 0, 1e-4);
            i++;
        }
    }
    bt_free(noise);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_and_products_match_plain_loops),
        cmocka_unit_test(a_phase_ramp_neither_drifts_nor_overruns),
        cmocka_unit_test(argmax_gives_the_first_of_the_largest),
        cmocka_unit_test(noise_is_the_polar_method_however_it_is_asked_for),
    };
    return cmocka_run_group_tests(tests, fill, NULL);
}
