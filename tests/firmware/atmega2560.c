/* The ATmega2560 firmware's behaviour and speed, in simavr. */
#include "board.h"
#include "config/testbed.h"
#include "support/check.h"

/* The first is the one that the build turns into a .hex. */
static const board_image images[] = {FIRMWARE_IMAGES};

enum { INPUT_PINS = 7, SLOW_WRITE_CYCLES = 104 };

/* A real pin passes through a synchroniser, which simavr leaves out. */
enum { SYNCHRONISER_CYCLES = 2 };

static board *create_sized(unsigned elements, unsigned lanes)
{
    size_t i = 0;
    while (images[i].elements != elements || images[i].lanes != lanes)
        require(++i < BT_COUNT(images), "no image has %u elements on %u lanes", elements, lanes);
    return board_create(images[i]);
}

static bool fill_table(board *b, unsigned first_id)
{
    return link_host_steer(&b->host, first_id, b->stored_beams - 1);
}

TEST(every_image_starts_safe_and_steers)
{
    for (size_t i = 0; i < BT_COUNT(images); i++) {
        board *b = board_create(images[i]);
        assert_true(link_host_sees_idle(&b->host) && !board_status(b));
        assert_true(fill_table(b, 0));
        assert_true(link_host_steer(&b->host, 100, 3));
        assert_int_equal(link_host_audit(&b->host, 103), b->stored_beams);
        board_hold(b, 0, CYCLES_PER_MS);
        assert_true(link_host_sees_idle(&b->host));
        board_destroy(b);
    }
}

/* 90 degrees at address 0 is 0x0140, and state 146 at address 3 is 0x0692. */
TEST(the_words_are_the_published_ones)
{
    board *b = create_sized(32, 8);
    const pe44820 *first = &b->shifters[0], *fourth = &b->shifters[24];
    bool seen_first = false, seen_fourth = false;
    for (unsigned id = 0; !seen_first || !seen_fourth; id++) {
        require(id < 2000, "the two states never came up");
        assert_true(link_host_steer(&b->host, id, 1));
        seen_first |= first->state == 64 && first->accepted == 0x0140;
        seen_fourth |= fourth->state == 146 && fourth->accepted == 0x0692;
    }
    board_destroy(b);
}

static void assert_forgot_and_recovers(board *b)
{
    assert_true(link_host_sees_idle(&b->host) && !board_status(b));
    assert_int_equal(link_host_audit(&b->host, 0), 0);
    assert_false(link_host_steer(&b->host, 0, 2));
    assert_true(link_host_steer(&b->host, 0, 2));
}

TEST(a_reset_at_any_point_of_a_switch_ends_safe)
{
    board *b = board_create(images[0]);
    assert_true(link_host_steer(&b->host, 0, 2));
    for (unsigned cycles = 0; cycles < 240; cycles += 7) {
        board_hold(b, b->pins == 1 ? 2 : 1, cycles);
        board_reset(b);
        assert_forgot_and_recovers(b);
    }
    board_destroy(b);
}

TEST(the_watchdog_ends_a_hang_and_nothing_else)
{
    board *b = board_create(images[0]);
    assert_true(link_host_steer(&b->host, 0, 2));
    for (int hang = 0; hang < 2; hang++) {
        const uint64_t latches = b->latches;
        board_hold(b, b->pins, 50 * CYCLES_PER_MS);
        assert_true(b->latches == latches && board_status(b));
        board_hang(b);
        board_hold(b, b->pins, 10 * CYCLES_PER_MS);
        assert_false(link_host_sees_idle(&b->host));
        board_hold(b, b->pins, 12 * CYCLES_PER_MS);
        assert_forgot_and_recovers(b);
    }
    board_destroy(b);
}

TEST(pins_may_change_250_ns_apart)
{
    board *b = board_create(images[0]);
    b->skew_cycles = 4;
    b->jitter_cycles = 15;
    assert_true(fill_table(b, 0));
    board_destroy(b);
}

TEST(a_glitch_of_250_ns_is_ignored)
{
    board *b = board_create(images[0]);
    assert_true(link_host_steer(&b->host, 0, 2));
    const uint8_t pins = b->pins;
    const uint64_t latches = b->latches;
    for (unsigned i = 0; i < 1000; i++) {
        board_hold(b, (uint8_t)bt_random_bits(&b->random), 4);
        board_hold(b, pins, 20 + i % 17);
    }
    assert_true(b->latches == latches && board_status(b));
    board_destroy(b);
}

TEST(it_works_again_after_noise)
{
    board *b = board_create(images[0]);
    for (unsigned round = 0; round < 20; round++) {
        /* The noise begins in the middle of an upload. */
        b->host.fault = (link_fault){LINK_STOP, 1 + 3 * round % 20};
        assert_false(link_host_steer(&b->host, 0, 3));
        for (int i = 0; i < 500; i++) {
            const uint64_t bits = bt_random_bits(&b->random);
            const uint8_t noise = round % 2 ? 0x40 | (bits & 0x2F) : bits;
            board_hold(b, noise, 1 + (bits >> 8) % 200);
        }
        board_hold(b, b->pins, CYCLES_PER_MS);
        link_host_audit(&b->host, 6);
        assert_true(link_host_steer(&b->host, 3, 3));
    }
    board_destroy(b);
}

/* 12 elements end in a part group, which a broken upload leaves half rearranged. */
TEST(a_broken_upload_is_never_latched)
{
    board *b = create_sized(12, 16);
    assert_true(link_host_steer(&b->host, 0, 1));
    const size_t writes = b->host.untimed_writes;
    for (size_t write = 1; write + 1 < writes; write++)
        for (link_fault_kind kind = LINK_FLIP; kind <= LINK_STOP; kind++) {
            b->host.fault = (link_fault){kind, write, 1 << write % INPUT_PINS};
            assert_false(link_host_steer(&b->host, 1, 1));
            link_host_audit(&b->host, 2);
            assert_true(link_host_steer(&b->host, 0, 1));
        }
    board_destroy(b);
}

/* Uploads of one beam up to a whole table, some from a host whose pace is uneven. */
static bool follows(board *b, unsigned write_cycles)
{
    static const unsigned jitter_cycles[] = {0, 1, 3, 10, 40, 0};
    b->write_cycles = write_cycles;
    for (unsigned trial = 0; trial < 3 * BT_COUNT(jitter_cycles); trial++) {
        b->jitter_cycles = jitter_cycles[trial / 3];
        bt_controller_forget(b->host.controller);
        if (!link_host_steer(&b->host, 20 * write_cycles + trial, 1 + trial % 3))
            return false;
    }
    bt_controller_forget(b->host.controller);
    return fill_table(b, write_cycles);
}

TEST(a_host_that_is_too_quick_is_told_so)
{
    board *b = board_create(images[0]);
    for (unsigned cycles = 1; cycles <= 2 * CYCLES_PER_US; cycles++) {
        assert_false(follows(b, cycles));
        assert_int_equal(b->host.timed_writes, 0);
    }
    assert_int_equal(link_host_audit(&b->host, 0), 0);
    assert_true(follows(b, SLOW_WRITE_CYCLES));
    board_destroy(b);
}

typedef struct {
    unsigned switch_cycles;
    unsigned write_cycles;
} timing;

/* The pace is the quickest at which uploads work, and work at every slower one. */
static timing measure(board *b)
{
    unsigned cycles = SLOW_WRITE_CYCLES;
    assert_true(follows(b, cycles));
    while (follows(b, cycles - 1))
        cycles--;
    return (timing){b->slowest_switch_cycles, cycles};
}

TEST(the_timings_are_measured)
{
    print_message("elements  lanes  beams      switch to latch       between writes\n");
    for (size_t i = 0; i < BT_COUNT(images); i++) {
        board *b = board_create(images[i]);
        const timing found = measure(b);
        print_message("%8u  %5u  %5u  %4u cycles %4.1f us  %4u cycles %4.1f us\n",
                      images[i].elements, images[i].lanes, b->stored_beams, found.switch_cycles,
                      (double)found.switch_cycles / CYCLES_PER_US, found.write_cycles,
                      (double)found.write_cycles / CYCLES_PER_US);
        board_destroy(b);
    }
}

TEST(the_board_meets_the_testbed_defaults)
{
    bt_testbed testbed;
    assert_true(bt_testbed_load(&testbed, NULL, NULL));
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_equipment *end = bt_testbed_equipment(&testbed, side);
        board *b = create_sized(end->array.antennas, end->array.antennas);
        const timing found = measure(b);
        assert_between(found.switch_cycles + SYNCHRONISER_CYCLES, 0,
                       testbed.cell.guard_us * CYCLES_PER_US);
        assert_between(found.write_cycles, 0, end->write_us * CYCLES_PER_US);
        assert_between(end->array.stored_beams, 0, b->stored_beams);
        board_destroy(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_image_starts_safe_and_steers),
        cmocka_unit_test(the_words_are_the_published_ones),
        cmocka_unit_test(a_reset_at_any_point_of_a_switch_ends_safe),
        cmocka_unit_test(the_watchdog_ends_a_hang_and_nothing_else),
        cmocka_unit_test(pins_may_change_250_ns_apart),
        cmocka_unit_test(a_glitch_of_250_ns_is_ignored),
        cmocka_unit_test(it_works_again_after_noise),
        cmocka_unit_test(a_broken_upload_is_never_latched),
        cmocka_unit_test(a_host_that_is_too_quick_is_told_so),
        cmocka_unit_test(the_timings_are_measured),
        cmocka_unit_test(the_board_meets_the_testbed_defaults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
