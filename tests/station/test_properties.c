/* Random sizes, channels, stream cuts and faults. support/checked_testbed.h has what is checked
 * throughout.
 *
 *     station.properties [TRAININGS [FIRST_SEED]]
 *
 * `./run soak` asks for many more trainings than the test suite does. */
#include "support/check.h"
#include "support/random_testbed.h"

#include <dirent.h>
#include <malloc.h>

static size_t trainings = 200;
static uint64_t first_seed = 1;

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    size_t count = 0;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

static double heap_kb(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd) / 1024;
}

TEST(trainings_end_and_are_right_whatever_goes_wrong)
{
    run_tally tally = {0};
    const size_t descriptors = count_descriptors();
    for (uint64_t seed = first_seed; tally.trainings < trainings; seed++)
        run_random_testbed(seed, 5, &tally);
    print_message(
        "%zu trainings with %zu faults: %zu of %zu results trained, none on a wrong beam; "
        "%zu matched in playback\n",
        tally.trainings, tally.faults, tally.trained, tally.results, tally.played_back);
    assert_int_equal(count_descriptors(), descriptors);
    /* The faults did bite, and playback was compared. */
    assert_in_range(tally.results - tally.trained, tally.results / 100, tally.results / 3);
    assert_true(tally.played_back > tally.trainings / 10);
}

/* Each period is prime to the others, so the faults meet every part of a training. */
TEST(stations_that_run_on_do_not_grow)
{
    checked_testbed *o = checked_create(
        "{'users': 1, 'bs': {'antennas': 4}, 'ue': {'antennas': 2}, 'air': {'turnaround_ms': 2}}",
        "0,0,0,15,-30,0\n", 30, first_seed,
        "stall@bs:0+40/499,late-gpio@ue0:0+30/307,underflow@bs:0+3/211,full-queue@bs:0+9/401,"
        "overflow@ue0:0+5/257,array-reset@ue0:0+2/701,time-jump-ms@ue0=20:0+300/887");
    double settled_kb = 0;
    for (size_t training = 0; training < 20 + trainings / 10; training++) {
        checked_train(o);
        settled_kb = training < 20 ? fmax(settled_kb, heap_kb()) : settled_kb;
    }
    print_message("the heap went from %.0f kB to %.0f kB in %zu more trainings\n", settled_kb,
                  heap_kb(), trainings / 10);
    /* Bursts in flight, and the last codewords to be cached. */
    assert_true(heap_kb() < settled_kb + 200);
    checked_destroy(o);
}

int main(int argc, char **argv)
{
    trainings = argc > 1 ? strtoul(argv[1], NULL, 10) : trainings;
    first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : first_seed;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trainings_end_and_are_right_whatever_goes_wrong),
        cmocka_unit_test(stations_that_run_on_do_not_grow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
