#include "support/check.h"

#include <beamtrain/codewords.h>

#include "antenna/response.h"
#include "base/random.h"

enum { COLUMNS = 8, ROWS = 3, ELEMENTS = COLUMNS * ROWS, POINTS = 32 };

/* Elements that grow weaker and later along each row. */
static double complex flaw(size_t n)
{
    return cexp((-0.1 + 0.3 * I) * (double)(n % COLUMNS));
}

static double complex ideal(size_t n, bt_direction from)
{
    const size_t row = n / COLUMNS;
    return cexp(I * M_PI * (from.theta * (double)(n % COLUMNS) + from.up * (double)row));
}

static void flawed_wave(const bt_response *array, bt_direction from, bt_complex *wave)
{
    for (size_t n = 0; n < array->columns * array->rows; n++)
        wave[n] = (bt_complex)(ideal(n, from) * flaw(n));
}

static double complex plain_sum(const bt_response *array, const bt_complex *codeword,
                                bt_direction from)
{
    double complex sum = 0;
    for (size_t n = 0; n < array->columns * array->rows; n++)
        sum += ideal(n, from) * (array->measured ? flaw(n) : 1) * conjf(codeword[n]);
    return sum;
}

static const bt_response arrays[] = {{COLUMNS, 1}, {COLUMNS, ROWS}, {COLUMNS, ROWS, flawed_wave}};

static bt_direction any_direction(bt_random *random)
{
    const double theta = bt_random_uniform(random, -1, 1);
    return (bt_direction){theta, bt_random_uniform(random, -1, 1)};
}

TEST(a_steered_beam_gives_the_plain_sum_in_both_angles)
{
    bt_random random = bt_random_stream(1, 0);
    for (size_t trial = 0; trial < 30; trial++) {
        const bt_response *array = &arrays[trial % BT_COUNT(arrays)];
        const bt_direction from = any_direction(&random);
        const bt_direction steered = trial < 3 ? from : any_direction(&random);
        bt_complex codeword[ELEMENTS];
        for (size_t n = 0; n < ELEMENTS; n++)
            codeword[n] = (bt_complex)(ideal(n, steered) / sqrt((double)(COLUMNS * array->rows)));
        const double complex expected = plain_sum(array, codeword, from);
        assert_near(cabs(bt_response_of(array, codeword, from) - expected), 0, 1e-4);
        assert_near(cabs(bt_response_steered(array, steered, from) - expected), 0, 1e-4);
    }
}

TEST(a_scan_gives_the_plain_sum_by_fft_or_not)
{
    bt_random random = bt_random_stream(2, 0);
    bt_complex codeword[ELEMENTS];
    for (size_t n = 0; n < ELEMENTS; n++)
        codeword[n] = bt_phasor(bt_random_uniform(&random, -M_PI, M_PI));
    for (size_t i = 0; i < BT_COUNT(arrays); i++) {
        BT_SCOPED bt_scan *scan = bt_allocate(1, sizeof *scan, NULL);
        assert_true(bt_scan_init(scan, scan, &arrays[i], POINTS, NULL));
        const bt_complex *found = bt_scan_of(scan, codeword);
        for (size_t point = 0; point < POINTS; point++) {
            const bt_direction centre = bt_in_plane(-1 + (2.0 * (double)point + 1) / POINTS);
            assert_near(cabs(found[point] - plain_sum(&arrays[i], codeword, centre)), 0, 1e-4);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_steered_beam_gives_the_plain_sum_in_both_angles),
        cmocka_unit_test(a_scan_gives_the_plain_sum_by_fft_or_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
