/* The host's controller against the firmware's portable core. */
#include "base/crc.h"
#include "base/random.h"
#include "core/link.h"
#include "support/check.h"
#include "support/link_host.h"

enum { ANTENNAS = 8, ALL_BEAMS = 63, INPUT_PINS = 7 };

typedef struct {
    bt_link link;
    uint8_t phases[LINK_MAX_ANTENNAS];
    link_host host;
} loop;

static void apply(void *port, const uint8_t *beam)
{
    loop *b = port;
    for (size_t n = 0; n < b->link.config.beam_bytes; n++)
        b->phases[n] = beam ? beam[n] : 0;
}

static void write_pins(void *array, uint8_t pins, bool timed)
{
    (void)timed;
    bt_link_pins(&((loop *)array)->link, pins);
}

static bool read_status(void *array)
{
    return ((loop *)array)->link.status;
}

static const uint8_t *read_phases(void *array)
{
    return ((loop *)array)->phases;
}

/* The table is allocated to the byte, so that a sanitizer sees any overrun. */
static link_host *open_bench(loop *b, unsigned antennas, unsigned stored_beams)
{
    memset(b->phases, 0xFF, sizeof b->phases);
    uint8_t *table = calloc(stored_beams, antennas);
    bt_link_reset(&b->link, &(bt_link_config){antennas, stored_beams, table, apply, b});
    b->host = link_host_open((link_cable){write_pins, read_status, read_phases, b}, antennas,
                             stored_beams);
    return &b->host;
}

static void close_bench(loop *b)
{
    link_host_close(&b->host);
    free(b->link.config.table);
}

/* A start, two writes a byte, and the return to the beam in use. */
static size_t upload_writes(size_t antennas, size_t beams)
{
    return 1 + 2 * (3 + beams * (1 + antennas) + 2) + 1;
}

static void send_bytes(bt_link *link, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        bt_link_pins(link, 0x60 | bytes[i] >> 4);
        bt_link_pins(link, 0x40 | (bytes[i] & 0x0F));
    }
}

TEST(the_right_beams_arrive_with_one_timed_write_each)
{
    static const unsigned sizes[] = {4, 12, 32, 255, 256, 300};
    for (size_t i = 0; i < BT_COUNT(sizes); i++) {
        loop b;
        link_host *host = open_bench(&b, sizes[i], ALL_BEAMS);
        assert_true(link_host_sees_idle(host) && !b.link.status);
        assert_true(link_host_steer(host, 0, LINK_MAX_STEERED));
        assert_int_equal(host->timed_writes, LINK_MAX_STEERED);
        assert_int_equal(host->untimed_writes, upload_writes(sizes[i], LINK_MAX_STEERED));
        close_bench(&b);
    }
}

TEST(only_missing_beams_are_uploaded)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, ALL_BEAMS);
    assert_true(link_host_steer(host, 0, 5));
    assert_true(link_host_steer(host, 1, 3));
    assert_int_equal(host->untimed_writes, 0);
    assert_true(link_host_steer(host, 3, 4));
    assert_int_equal(host->untimed_writes, upload_writes(ANTENNAS, 2));
    assert_int_equal(link_host_audit(host, 7), 7);
    close_bench(&b);
}

TEST(a_small_table_is_reused)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, 6);
    bt_random random = bt_random_stream(1, 0);
    for (int round = 0; round < 500; round++) {
        const unsigned first_id = bt_random_bits(&random) % 12;
        assert_true(link_host_steer(host, first_id, 1 + bt_random_bits(&random) % 5));
    }
    close_bench(&b);
}

static void write_thrice(void *array, uint8_t pins, bool timed)
{
    for (int i = 0; i < 3; i++)
        write_pins(array, pins, timed);
}

TEST(a_host_may_repeat_writes_to_slow_down)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, ALL_BEAMS);
    host->cable.write = write_thrice;
    assert_true(link_host_steer(host, 0, 5));
    close_bench(&b);
}

/* The faulty upload overwrites stored beams. Returns whether it worked all the same. */
static bool try_fault(link_fault fault, bool audit)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, 4);
    assert_true(link_host_steer(host, 0, 3));
    host->fault = fault;
    const bool worked = link_host_steer(host, 3, 3);
    assert_int_equal(host->wrong_switches, 0);
    if (audit) {
        link_host_audit(host, 6);
        bt_controller_forget(host->controller);
    }
    assert_true(link_host_steer(host, 3, 3));
    close_bench(&b);
    return worked;
}

/* A fault at either end can be harmless (a second start, say), but never one between. */
static void try_fault_at_every_write(link_fault fault)
{
    const size_t last = upload_writes(ANTENNAS, 3) - 1;
    for (fault.write = 0; fault.write <= last; fault.write++)
        for (int audit = 0; audit <= 1; audit++)
            require(!try_fault(fault, audit) || fault.write <= 1 || fault.write == last,
                    "a fault at write %zu went unnoticed", fault.write);
}

TEST(no_flipped_pin_makes_a_beam)
{
    for (int pin = 0; pin < INPUT_PINS; pin++)
        try_fault_at_every_write((link_fault){LINK_FLIP, .flipped_pins = 1 << pin});
}

TEST(no_lost_write_makes_a_beam)
{
    try_fault_at_every_write((link_fault){LINK_LOSE});
}

TEST(no_interrupted_upload_makes_a_beam)
{
    try_fault_at_every_write((link_fault){LINK_STOP});
}

TEST(another_antenna_count_is_refused)
{
    static const unsigned wrong[] = {ANTENNAS - 1, ANTENNAS + 1, ANTENNAS + 256};
    for (size_t i = 0; i < BT_COUNT(wrong); i++) {
        loop b;
        const link_host *right = open_bench(&b, ANTENNAS, ALL_BEAMS);
        link_host host = link_host_open(right->cable, wrong[i], ALL_BEAMS);
        assert_false(link_host_steer(&host, 0, 2));
        assert_int_equal(host.timed_writes, 0);
        assert_int_equal(link_host_audit(right, 0), 0);
        link_host_close(&host);
        close_bench(&b);
    }
}

TEST(more_beams_than_the_table_holds_are_refused)
{
    loop b;
    link_host host = link_host_open(open_bench(&b, ANTENNAS, 4)->cable, ANTENNAS, ALL_BEAMS);
    assert_false(link_host_steer(&host, 0, 5));
    assert_int_equal(link_host_audit(&host, 0), 0);
    link_host_close(&host);
    close_bench(&b);
}

TEST(a_reset_is_noticed_and_mended)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, ALL_BEAMS);
    assert_true(link_host_steer(host, 0, 3));
    const bt_link_config config = b.link.config;
    bt_link_reset(&b.link, &config);
    assert_false(link_host_steer(host, 0, 3));
    assert_true(link_host_sees_idle(host));
    assert_true(link_host_steer(host, 0, 3));
    close_bench(&b);
}

TEST(it_works_again_after_noise)
{
    loop b;
    link_host *host = open_bench(&b, ANTENNAS, 5);
    bt_random random = bt_random_stream(2, 0);
    for (unsigned round = 0; round < 300; round++) {
        assert_true(link_host_steer(host, round % 8, 4));
        /* Plain noise seldom gets past the size, so some begins with a true header. */
        const bool in_upload = round % 2;
        if (in_upload) {
            bt_link_pins(&b.link, 0x50);
            send_bytes(&b.link, (const uint8_t[]){0, ANTENNAS, 1 + round % 3, 1 + round % 7}, 4);
        }
        for (int i = 0; i < 1000; i++) {
            const uint8_t noise = bt_random_bits(&random);
            bt_link_pins(&b.link, in_upload ? 0x40 | (noise & ~0x10) : noise);
        }
        link_host_audit(host, 12);
        assert_true(link_host_steer(host, 20, 4) || link_host_steer(host, 20, 4));
        bt_controller_forget(host->controller);
        assert_true(link_host_steer(host, 8, 4));
    }
    close_bench(&b);
}

TEST(the_crc_is_ibm_3740)
{
    assert_int_equal(bt_crc16("123456789", 9), 0x29B1);
    loop b;
    open_bench(&b, ANTENNAS, ALL_BEAMS);
    bt_link_pins(&b.link, 0x50);
    send_bytes(&b.link, (const uint8_t *)"123456789", 9);
    assert_int_equal(b.link.crc_high << 8 | b.link.crc_low, 0x29B1);
    close_bench(&b);
}

/* The example in firmware/README.md. Its CRC is from Python's binascii.crc_hqx. */
static const uint8_t example[] = {0x00, 0x02, 0x01, 0x05, 0x00, 0x40, 0x9F, 0x13};

TEST(the_documented_upload_is_taken)
{
    loop b;
    open_bench(&b, 2, ALL_BEAMS);
    bt_link_pins(&b.link, 0x50);
    send_bytes(&b.link, example, sizeof example);
    bt_link_pins(&b.link, 5);
    assert_true(b.link.status);
    assert_memory_equal(b.phases, "\x00\x40", 2);
    close_bench(&b);
}

/* As when the count was corrupted downwards, and two bytes of the next beam passed for the CRC. */
TEST(an_upload_that_runs_on_is_not_confirmed)
{
    loop b;
    open_bench(&b, 2, ALL_BEAMS);
    bt_link_pins(&b.link, 0x50);
    send_bytes(&b.link, example, sizeof example);
    send_bytes(&b.link, example, 1);
    assert_false(b.link.status);
    close_bench(&b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_right_beams_arrive_with_one_timed_write_each),
        cmocka_unit_test(only_missing_beams_are_uploaded),
        cmocka_unit_test(a_small_table_is_reused),
        cmocka_unit_test(a_host_may_repeat_writes_to_slow_down),
        cmocka_unit_test(no_flipped_pin_makes_a_beam),
        cmocka_unit_test(no_lost_write_makes_a_beam),
        cmocka_unit_test(no_interrupted_upload_makes_a_beam),
        cmocka_unit_test(another_antenna_count_is_refused),
        cmocka_unit_test(more_beams_than_the_table_holds_are_refused),
        cmocka_unit_test(a_reset_is_noticed_and_mended),
        cmocka_unit_test(it_works_again_after_noise),
        cmocka_unit_test(the_crc_is_ibm_3740),
        cmocka_unit_test(the_documented_upload_is_taken),
        cmocka_unit_test(an_upload_that_runs_on_is_not_confirmed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
