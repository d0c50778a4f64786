/* The split transform against plain sums, at sizes with one row and with many. */
#include "support/check.h"

#include "base/random.h"
#include "base/split_fft.h"

static void check_size(size_t size)
{
    const size_t taps = 20;
    BT_SCOPED bt_complex *samples = bt_allocate(size, sizeof *samples, NULL);
    bt_complex *spectrum = bt_part(samples, size, sizeof *spectrum, NULL);
    float *powers = bt_part(samples, size, sizeof *powers, NULL);
    bt_random random = bt_random_stream(size, 0);
    bt_random_add_noise(&random, samples, size, 1);
    bt_split_fft fft;
    require(bt_split_fft_init(&fft, samples, size, NULL), "no transform of %zu", size);

    /* The first few samples are the filter. */
    memcpy(fft.block, samples, taps * sizeof *samples);
    bt_split_fft_powers(&fft, powers);
    memset(fft.block, 0, size * sizeof *samples);
    memcpy(fft.block, samples, taps * sizeof *samples);
    bt_split_fft_spectrum(&fft, spectrum);
    memcpy(fft.block, samples, size * sizeof *samples);
    bt_split_fft_filter(&fft, spectrum);
    for (size_t k = 0; k < size; k += size / 64 + 1) {
        double complex bin = 0, filtered = 0;
        for (size_t i = 0; i < taps; i++) {
            bin += samples[i] * cexp(-2 * I * M_PI * k * i / size);
            filtered += (double complex)samples[i] * samples[(k + size - i) % size];
        }
        const size_t place = bt_split_fft_place(&fft, k - size);
        assert_int_equal(bt_split_fft_bin(&fft, place), k);
        assert_between(cabs(spectrum[place] - bin), 0, 1e-5);
        assert_near(sqrt(powers[place]), cabs(bin), 1e-5);
        assert_between(cabs(fft.block[k] / size - filtered), 0, 1e-5);
    }
}

TEST(every_size_gives_the_plain_sums)
{
    for (size_t size = 128; size <= 131072; size *= 2)
        check_size(size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_size_gives_the_plain_sums)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
