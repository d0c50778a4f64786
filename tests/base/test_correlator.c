/* The correlator against plain sums, whole and split into rows. */
#include "support/check.h"

#include "base/correlator.h"
#include "base/random.h"

TEST(every_size_gives_the_plain_sums)
{
    for (size_t size = 128; size <= 131072; size *= 2) {
        const size_t length = size / 4;
        BT_SCOPED bt_complex *samples = bt_allocate(size + length, sizeof *samples, NULL);
        const bt_complex *pattern = samples + size;
        bt_random random = bt_random_stream(size, 0);
        bt_random_add_noise(&random, samples, size + length, 1);
        BT_SCOPED bt_correlator *correlator = bt_correlator_create(size, pattern, length, NULL);
        bt_complex *block = memcpy(bt_correlator_block(correlator), samples, size * sizeof *block);
        bt_correlator_run(correlator);
        for (size_t k = 0; k < size; k += size / 32 + 1) {
            double complex sum = 0;
            for (size_t i = 0; i < length; i++)
                sum += samples[(k + i) % size] * conj(pattern[i]);
            assert_between(cabs(block[k] - sum), 0, 2e-6 * sqrt(length));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_size_gives_the_plain_sums)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
