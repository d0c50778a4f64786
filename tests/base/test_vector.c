/* The vector kernels against plain loops in double, at every length around their lanes. */
#include "support/check.h"

#include "base/random.h"
#include "base/vector/plain.h"
#include "support/kernels.h"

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

static void compare_at(const kernel *each, size_t n)
{
    static kernel_data *fresh, *found, *expected;
    if (!fresh)
        fresh = kernel_data_create(), found = kernel_data_create(), expected = kernel_data_create();
    memcpy(found->out, fresh->out, KERNEL_ROOM * sizeof *fresh->out);
    memcpy(expected->out, fresh->out, KERNEL_ROOM * sizeof *fresh->out);
    each->run(found, n, false);
    each->run(expected, n, true);
    require(kernel_difference(fresh, expected) > 0, "%s does nothing", each->name);
    const double off = kernel_difference(found, expected);
    require(off <= each->tolerance, "%s is out by %g at a length of %zu", each->name, off, n);
}

TEST(every_kernel_matches_its_plain_reference_and_writes_nothing_else)
{
    for (const kernel *each = kernels; each < kernels + kernel_count; each++) {
        for (size_t n = each->multiple; n <= 72; n += each->multiple)
            compare_at(each, n);
        compare_at(each, each->usual);
    }
}

TEST(zeros_and_values_that_are_not_numbers_are_as_in_the_references)
{
    for (size_t place = 0; place < 11; place++) {
        bt_complex x[11] = {0};
        x[place] = CMPLXF(0, NAN);
        x[(place + 5) % 11] = INFINITY;
        assert_int_equal(bt_count_beyond(x, 11, 1), 2);
        assert_int_equal(bt_count_beyond_plain(x, 11, 1), 2);
        assert_true(bt_least_power(x, 11) == 0);
        bt_set_magnitudes(x, 2, 11);
        assert_near(cabs(x[(place + 1) % 11] - 2), 0, 1e-6);
    }
}

TEST(no_bit_of_a_stream_kernel_depends_on_where_it_is_cut)
{
    enum { N = 77 };
    bt_complex whole[2][N], single[2][N];
    bt_combine(whole[0], (const bt_complex *[]){a, b}, b, 2, N);
    bt_derotate(whole[1], a, b, N, a[0], b[0]);
    for (size_t i = 0; i < N; i++) {
        bt_combine(single[0] + i, (const bt_complex *[]){a + i, b + i}, b, 2, 1);
        bt_derotate(single[1] + i, a + i, b + i, 1, a[0], b[0]);
    }
    assert_memory_equal(whole, single, sizeof whole);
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
        cmocka_unit_test(every_kernel_matches_its_plain_reference_and_writes_nothing_else),
        cmocka_unit_test(zeros_and_values_that_are_not_numbers_are_as_in_the_references),
        cmocka_unit_test(no_bit_of_a_stream_kernel_depends_on_where_it_is_cut),
        cmocka_unit_test(a_phase_ramp_neither_drifts_nor_overruns),
        cmocka_unit_test(argmax_gives_the_first_of_the_largest),
        cmocka_unit_test(noise_is_the_polar_method_however_it_is_asked_for),
    };
    return cmocka_run_group_tests(tests, fill, NULL);
}
