/* Each driver's pin writes against its protocol's published words, and the controller's limits. */
#include "array/beam_table.h"
#include "support/check.h"
#include "support/loopback.h"

#include <stdio.h>

enum { MAX_OPERATIONS = 1 << 17, MAX_FRAMES = 2048, MAX_ANTENNAS = 32 };

typedef struct {
    bt_testbed testbed;
    bt_controller *controller;
    bt_beam_table *table;
    size_t count;
    bt_gpio_operation operations[MAX_OPERATIONS]; /* of the last steering */
} fixture;

static fixture *open_fixture(const char *bs_keys)
{
    char keys[512];
    snprintf(keys, sizeof keys,
             "{'training': {'scheme': 'simultaneous'}, 'bs': {%s}, 'ue': {'antennas': 2}}",
             bs_keys);
    fixture *host = bt_allocate(1, sizeof *host, NULL);
    host->testbed = testbed_with(keys);
    const bt_controller_config config = controller_config_of(&host->testbed, BT_BS);
    host->controller = bt_controller_create(&config, NULL);
    if (bt_array_only_selects(&config.array))
        host->table = bt_beam_table_create(&config.array, NULL, NULL);
    return host;
}

static void close_fixture(fixture *host)
{
    bt_free(host->controller);
    bt_free(host->table);
    bt_free(host);
}

static void steer(fixture *host, const bt_steering *steering)
{
    bt_error error;
    assert_ok(bt_controller_load(host->controller, steering, &error), error);
    host->count = list_operations(host->controller, host->operations, MAX_OPERATIONS);
    assert_true(host->count < MAX_OPERATIONS);
}

static void select_place(fixture *host, unsigned place, bt_array_mode mode)
{
    const bt_switch only = {BT_AT_ONCE, place, mode};
    steer(host, &(bt_steering){1, host->table->count, host->table->weights, 1, &only});
}

typedef struct {
    uint64_t word;
    unsigned bits;
    size_t end; /* the operation that raised the select pin */
} frame;

/* As a logic analyser would, from GPIO bit numbers. */
static size_t decode(const fixture *host, unsigned select, unsigned clock, unsigned data,
                     frame *frames)
{
    size_t count = 0;
    frame current = {0};
    uint32_t before = 1U << select;
    for (size_t i = 0; i < host->count; i++) {
        const uint32_t pins = host->operations[i].value;
        if (host->operations[i].kind != BT_GPIO_WRITE)
            continue;
        if ((pins & ~before) >> clock & 1 && !(pins >> select & 1)) {
            assert_int_equal(pins ^ before, 1U << clock); /* all else was set up beforehand */
            current = (frame){current.word << 1 | (pins >> data & 1), current.bits + 1};
        } else if (pins >> select & 1 && current.bits > 0) {
            assert_true(count < MAX_FRAMES);
            frames[count++] = (frame){current.word, current.bits, i};
            current = (frame){0};
        }
        before = pins;
    }
    return count;
}

static void assert_frame(const frame *found, uint64_t word, unsigned bits)
{
    assert_int_equal(found->word, word);
    assert_int_equal(found->bits, bits);
}

static void assert_writes(const fixture *host, const uint32_t *values, size_t count)
{
    assert_int_equal(host->count, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(host->operations[i].value, values[i]);
}

TEST(index_beam_32_is_0x400_on_the_published_map)
{
    fixture *host =
        open_fixture("'driver': 'index', 'antennas': 16, 'first_index': 1, 'index_strobe': true, "
                     "'index_direction_pins': 'tx', 'pins': [5, 6, 7, 8, 9, 10, 11, 1, 3]");
    select_place(host, 31, BT_RECEIVE);
    assert_writes(host, (const uint32_t[]){0x400, 0x402, 0x400}, 3);
    select_place(host, 31, BT_TRANSMIT);
    assert_writes(host, (const uint32_t[]){0x408, 0x40A, 0x408}, 3);
    close_fixture(host);

    host = open_fixture("'driver': 'index', 'antennas': 16");
    select_place(host, 21, BT_TRANSMIT);
    assert_writes(host, (const uint32_t[]){0x40 | 21}, 1);
    select_place(host, 21, BT_RECEIVE);
    assert_writes(host, (const uint32_t[]){0x80 | 21}, 1);
    close_fixture(host);
}

typedef struct {
    unsigned csb, clk, pdi, sdi, ldb, tx_en, rx_en;
} bbox_cable;

static void assert_bbox_words(const fixture *host, const bbox_cable *cable, unsigned enable,
                              const uint32_t *words, size_t count)
{
    frame frames[MAX_FRAMES] = {0};
    assert_int_equal(decode(host, cable->csb, cable->clk, cable->pdi, frames), count);
    size_t low_ldb_writes = 0;
    for (size_t i = 0; i < host->count; i++) {
        const uint32_t pins = host->operations[i].value;
        assert_int_equal(pins & (1U << cable->sdi | 1U << cable->tx_en | 1U << cable->rx_en),
                         1U << enable);
        low_ldb_writes += !(pins >> cable->ldb & 1);
    }
    assert_int_equal(low_ldb_writes, count);
    for (size_t i = 0; i < count; i++) {
        assert_frame(&frames[i], words[i], 13);
        assert_false(host->operations[frames[i].end + 1].value >> cable->ldb & 1);
    }
}

TEST(bbox_words_match_the_makers_on_both_of_its_cables)
{
    static const bbox_cable cables[] = {{0, 3, 4, 5, 6, 2, 9}, {2, 3, 4, 0, 1, 6, 7}};
    static const char *const keys[] = {"'driver': 'bbox', 'antennas': 16, 'radio': 'x410'",
                                       "'driver': 'bbox', 'antennas': 16, 'radio': 'x3x0'"};
    for (size_t i = 0; i < BT_COUNT(cables); i++) {
        fixture *host = open_fixture(keys[i]);
        select_place(host, 1 - 1, BT_TRANSMIT);
        assert_bbox_words(host, &cables[i], cables[i].tx_en, (const uint32_t[]){0x1600, 0x1E00}, 2);
        select_place(host, 20 - 1, BT_RECEIVE);
        assert_bbox_words(host, &cables[i], cables[i].rx_en, (const uint32_t[]){0x1513, 0x1C13}, 2);
        close_fixture(host);
    }
    fixture *host = open_fixture("'driver': 'bbox', 'antennas': 16, 'bbox_phase_only': true");
    select_place(host, 20 - 1, BT_RECEIVE);
    assert_bbox_words(host, &cables[1], cables[1].rx_en, (const uint32_t[]){0x1C13}, 1);
    close_fixture(host);
}

/* The maker's own example sends address 300, and its cable for the X410 has these pins. */
TEST(a_duo_frame_is_the_makers_shortest)
{
    const unsigned cs = 0, tx_en = 2, clk = 3, data = 5, rx_en = 9;
    fixture *host = open_fixture("'driver': 'bbox-duo', 'antennas': 16, 'first_index': 290, "
                                 "'radio': 'x410', 'master_clock_rate_hz': 250e6");
    for (int sends = 0; sends < 2; sends++) {
        frame frames[MAX_FRAMES] = {0};
        select_place(host, 10, sends ? BT_TRANSMIT : BT_RECEIVE);
        assert_int_equal(decode(host, cs, clk, data, frames), 1);
        assert_frame(frames, sends ? 0x3D2C : 0x392C, 14);
        for (size_t i = 0; i < host->count; i++)
            assert_int_equal(host->operations[i].value & (1U << tx_en | 1U << rx_en),
                             1U << (sends ? tx_en : rx_en));
    }
    close_fixture(host);
}

TEST(sivers_pointers_and_lists_go_to_their_registers)
{
    frame frames[MAX_FRAMES] = {0};
    fixture *host = open_fixture("'driver': 'sivers', 'antennas': 16, 'sivers_spi_only': true");
    select_place(host, 5, BT_TRANSMIT);
    assert_int_equal(decode(host, 0, 1, 2, frames), 1);
    assert_frame(frames, 0x0A108500, 32);
    select_place(host, 5, BT_RECEIVE);
    assert_int_equal(decode(host, 0, 1, 2, frames), 1);
    assert_frame(frames, 0x01A2 << 19 | 0x8500, 32);
    close_fixture(host);

    host = open_fixture("'driver': 'sivers', 'antennas': 16");
    const bt_switch switches[] = {
        {1000, 0x21, BT_TRANSMIT}, {2000, 0x07, BT_TRANSMIT}, {3000, 0x13, BT_RECEIVE}};
    steer(host, &(bt_steering){1, host->table->count, host->table->weights, 3, switches});
    assert_int_equal(decode(host, 0, 1, 2, frames), 2);
    assert_frame(&frames[0], UINT64_C(0x0100) << 27 | 0x210700, 40);
    assert_frame(&frames[1], 0x0160 << 19 | 0x1300, 32);
    /* After the lists and a read of the time: rewind, step, rewind. */
    static const uint32_t pulses[] = {0x09, 0x19, 0x09, 0x29, 0x09, 0x01, 0x11, 0x01};
    for (size_t i = 0; i < BT_COUNT(pulses); i++)
        assert_int_equal(host->operations[frames[1].end + 2 + i].value, pulses[i]);
    close_fixture(host);
}

static void steer_all_elements(fixture *host, double degrees, bt_array_mode mode)
{
    bt_complex weights[MAX_ANTENNAS];
    bt_phase_ramp(weights, degrees * M_PI / 180, 0, MAX_ANTENNAS);
    steer(host, &(bt_steering){1, 1, weights, 1, &(bt_switch){BT_AT_ONCE, 0, mode}});
}

static bool has_word(const frame *frames, size_t count, uint32_t word)
{
    for (size_t i = 0; i < count; i++)
        if (frames[i].word == word && frames[i].bits == 24)
            return true;
    return false;
}

TEST(adar1000_frames_match_the_published_ones)
{
    frame frames[MAX_FRAMES] = {0};
    fixture *host = open_fixture("'driver': 'adar1000', 'antennas': 4");
    steer_all_elements(host, 180, BT_TRANSMIT);
    size_t count = decode(host, 3, 0, 1, frames);
    assert_frame(&frames[0], 0x000081, 24);
    assert_frame(&frames[1], 0x000018, 24);
    assert_frame(&frames[2], 0x040055, 24);
    assert_true(has_word(frames, count, 0x181D1F) && has_word(frames, count, 0x181E20));
    assert_frame(&frames[count - 2], 0x003A81, 24);
    assert_frame(&frames[count - 1], 0x002802, 24);

    for (int beam = 2; beam <= 4; beam++)
        steer_all_elements(host, 50 * beam, BT_RECEIVE);
    steer_all_elements(host, 45, BT_RECEIVE);
    count = decode(host, 3, 0, 1, frames);
    assert_frame(&frames[0], 0x1050FF, 24);
    assert_frame(&frames[1], 0x105136, 24);
    assert_frame(&frames[2], 0x105235, 24);
    assert_frame(&frames[count - 2], 0x003985, 24);
    assert_frame(&frames[count - 1], 0x002801, 24);
    close_fixture(host);
}

/* The words that the last steering gave to the engine. */
static size_t engine_frames(const fixture *host, const bt_gpio_operation **frames)
{
    size_t count = 0;
    for (size_t i = 0; i < host->count; i++)
        if (host->operations[i].kind == BT_GPIO_SPI && count < MAX_FRAMES)
            frames[count++] = &host->operations[i];
    return count;
}

static fixture *open_engine_fixture(const char *driver, unsigned antennas, bt_engine_setup *engine)
{
    char keys[128];
    snprintf(keys, sizeof keys,
             "'driver': '%s', 'antennas': %u, 'radio': 'x410', 'spi_engine': true", driver,
             antennas);
    fixture *host = open_fixture(keys);
    *engine = bt_bank_setup_of(bt_testbed_equipment(&host->testbed, BT_BS)).engine;
    return host;
}

/* TMYTEK's X410 program has the select on 0, the clock on 3, the data on 4 and a divider of 4. It
 * follows each word with a low pulse on LDB, which is 6. */
TEST(the_engine_steers_a_bbox_as_its_makers_program_does)
{
    bt_engine_setup engine;
    fixture *host = open_engine_fixture("bbox", 16, &engine);
    assert_memory_equal(&engine, (&(bt_engine_setup){1, {0}, 3, 4, 0x19, 13, 4}), sizeof engine);
    const bt_gpio_operation *frames[MAX_FRAMES] = {0};
    const bt_switch both[] = {{1000, 1 - 1, BT_TRANSMIT}, {2000, 20 - 1, BT_RECEIVE}};
    steer(host, &(bt_steering){1, host->table->count, host->table->weights, 2, both});
    const uint32_t words[] = {0x1600, 0x1E00, 0x1513, 0x1C13};
    require(engine_frames(host, frames) == BT_COUNT(words), "there are not four words");
    for (size_t i = 0; i < BT_COUNT(words); i++) {
        assert_int_equal(frames[i]->value, words[i]);
        assert_false(frames[i][1].value >> 6 & 1);
        assert_true(frames[i][2].value >> 6 & 1);
        assert_true(frames[i][1].tick > frames[i]->tick);
    }
    close_fixture(host);
}

/* The iNETS program sends 32 bits: 0x0a108000 to transmit or 0x0d108000 to receive, with the beam
 * in the third byte. */
TEST(and_a_sivers_kit_as_its_users_program_does)
{
    bt_engine_setup engine;
    fixture *host = open_engine_fixture("sivers", 16, &engine);
    assert_int_equal(engine.frame_bits, 32);
    const bt_gpio_operation *frames[MAX_FRAMES] = {0};
    select_place(host, 37, BT_TRANSMIT);
    require(engine_frames(host, frames) == 1, "there is not one word");
    assert_int_equal(frames[0]->value, 0x0A108000 | 37 << 8);
    select_place(host, 37, BT_RECEIVE);
    require(engine_frames(host, frames) == 1, "there is not one word");
    assert_int_equal(frames[0]->value, 0x0D108000 | 37 << 8);
    close_fixture(host);
}

TEST(the_engine_sends_an_adar1000_the_frames_that_the_pins_would)
{
    bt_engine_setup engine;
    fixture *host = open_engine_fixture("adar1000", 32, &engine);
    fixture *by_pins = open_fixture("'driver': 'adar1000', 'antennas': 32");
    assert_between(125e6 / (engine.divider + 1), 1e6, 25e6); /* the chip's limit */
    steer_all_elements(host, 45, BT_RECEIVE);
    steer_all_elements(by_pins, 45, BT_RECEIVE);
    const bt_gpio_operation *frames[MAX_FRAMES] = {0};
    const size_t count = engine_frames(host, frames);
    for (unsigned select = 0; select < 2; select++) {
        frame expected[MAX_FRAMES] = {0};
        const size_t n_expected = decode(by_pins, engine.select_pins[select], 0, 1, expected);
        size_t matched = 0;
        for (size_t i = 0; i < count; i++)
            if (frames[i]->select == select)
                assert_frame(&expected[matched++], frames[i]->value, engine.frame_bits);
        assert_true(matched > 48 && matched == n_expected);
    }
    close_fixture(host);
    close_fixture(by_pins);
}

/* Plays the last steering to an emulated array, and gives the beam that it ends on. */
static const bt_beam_span *play(const fixture *host, bt_gpio_bank *bank)
{
    for (size_t i = 0; i < host->count; i++)
        assert_true(bt_gpio_bank_submit(bank, &host->operations[i]));
    bt_gpio_bank_run(bank, 1);
    bt_gpio_bank_run(bank, 2);
    double end = 0;
    return bt_gpio_bank_beam_at(bank, INFINITY, &end);
}

static bt_gpio_bank *bank_of(const fixture *host)
{
    return bt_gpio_bank_create(&(bt_gpio_bank_config){*bt_testbed_array(&host->testbed, BT_BS),
                                                      {0, 1},
                                                      {.pins = 32, .queue_depth = 85},
                                                      .host_delay = -2},
                               NULL);
}

TEST(every_adar1000_phase_lands_within_the_makers_tolerance)
{
    fixture *host = open_fixture("'driver': 'adar1000', 'antennas': 32");
    bt_gpio_bank *bank = bank_of(host);
    for (int step = 0; step < 128; step++) {
        const double degrees = step * 360.0 / 128;
        steer_all_elements(host, degrees, step % 3 ? BT_RECEIVE : BT_TRANSMIT);
        const bt_beam_span *beam = play(host, bank);
        assert_true(beam->transmits == !(step % 3) && beam->receives != beam->transmits);
        for (size_t n = 0; n < 32; n++) {
            assert_near(cabsf(beam->weights[n]), 1, 1e-5);
            assert_near(remainder(cargf(beam->weights[n]) * 180 / M_PI - degrees, 360), 0, 3.2);
        }
    }
    bt_free(bank);
    close_fixture(host);
}

TEST(a_swapped_pair_of_wires_gives_no_such_beam)
{
    static const char *const drivers[] = {"index", "bbox", "sivers"};
    for (size_t i = 0; i < 2 * BT_COUNT(drivers); i++) {
        char keys[64];
        snprintf(keys, sizeof keys, "'driver': '%s', 'antennas': 16", drivers[i / 2]);
        fixture *host = open_fixture(keys);
        unsigned *bits = host->testbed.equipment[BT_BS].array.pins.bits;
        const unsigned second = bits[1];
        if (i % 2)
            bits[1] = bits[2], bits[2] = second;
        bt_gpio_bank *bank = bank_of(host);
        select_place(host, 42, BT_TRANSMIT);
        const double match =
            cabs(bt_dot_conjugate(play(host, bank)->weights, host->table->weights + 42 * 16, 16)) /
            4;
        assert_between(match, i % 2 ? 0 : 0.99, i % 2 ? 0.5 : 1.001);
        bt_free(bank);
        close_fixture(host);
    }
}

/* Everything behind a timed write waits in the radio, until a read has come back. */
static size_t most_writes_waiting(const fixture *host)
{
    size_t most = 0;
    for (size_t i = 0, waiting = 0; i < host->count; i++) {
        const bt_gpio_operation *operation = &host->operations[i];
        if (bt_gpio_is_read(operation->kind))
            waiting = 0;
        else if (waiting > 0 || operation->tick != BT_AT_ONCE)
            waiting++;
        most = BT_MAX(most, waiting);
    }
    return most;
}

static void try_fullest_steering(fixture *host)
{
    const bt_controller_config config = controller_config_of(&host->testbed, BT_BS);
    const size_t most = bt_controller_max_switches(&config);
    bt_complex weights[2 * 16];
    bt_phase_ramp(weights, 0, 1, 16);
    bt_phase_ramp(weights + 16, 0, 2, 16);
    bt_switch switches[128];
    for (size_t i = 0; i <= most; i++)
        switches[i] = (bt_switch){100000 * (bt_tick)(i + 1), i % 2, i ? BT_RECEIVE : BT_TRANSMIT};
    steer(host, &(bt_steering){1, 2, weights, most, switches});
    assert_between(most_writes_waiting(host), 1, config.queue_depth);

    const bt_bank_setup bank = bt_bank_setup_of(bt_testbed_equipment(&host->testbed, BT_BS));
    size_t prepared = 0;
    for (size_t i = 0; i < host->count; i++)
        if (host->operations[i].kind == BT_GPIO_WRITE)
            assert_int_equal(host->operations[i].value & ~bank.outputs, 0);
    for (const bt_gpio_operation *each = host->operations; each->kind != BT_GPIO_READ_TIME; each++)
        prepared += each->kind != BT_GPIO_HOLD;
    assert_true(prepared <=
                config.array.write_repeats * bt_array_preparation_steps(&config.array, 2, most));

    bt_error error;
    assert_refused(bt_controller_load(host->controller,
                                      &(bt_steering){2, 2, weights, most + 1, switches}, &error),
                   error, "switches at once");
    assert_int_equal(list_operations(host->controller, NULL, 0), 0);
}

TEST(no_radios_queue_is_overfilled_and_no_other_pin_is_touched)
{
    for (size_t radio = 0; bt_radio_profile_name(radio); radio++) {
        for (size_t driver = 0; array_driver_name(driver); driver++) {
            char keys[128];
            snprintf(keys, sizeof keys, "'antennas': 16, 'radio': '%s', 'driver': '%s'",
                     bt_radio_profile_name(radio), array_driver_name(driver));
            fixture *host = open_fixture(keys);
            try_fullest_steering(host);
            close_fixture(host);
        }
    }
}

TEST(the_idle_pins_never_transmit)
{
    for (size_t driver = 1; array_driver_name(driver); driver++) {
        char keys[64];
        snprintf(keys, sizeof keys, "'antennas': 16, 'driver': '%s'", array_driver_name(driver));
        fixture *host = open_fixture(keys);
        bt_gpio_bank *bank = bank_of(host);
        steer_all_elements(host, 0, BT_TRANSMIT);
        assert_true(play(host, bank)->transmits);
        host->count = 1;
        host->operations[0].value =
            bt_bank_setup_of(bt_testbed_equipment(&host->testbed, BT_BS)).idle;
        assert_false(play(host, bank)->transmits);
        bt_free(bank);
        close_fixture(host);
    }
}

TEST(switches_that_the_array_cannot_make_are_refused)
{
    fixture *host = open_fixture("'driver': 'sivers', 'antennas': 16, 'edge_us': 10");
    const bt_switch close[] = {{1000, 0, BT_RECEIVE}, {1020, 1, BT_RECEIVE}};
    const bt_switch turning[] = {
        {1000, 0, BT_RECEIVE}, {2000, 0, BT_TRANSMIT}, {3000, 0, BT_RECEIVE}};
    bt_error error;
    assert_refused(bt_controller_load(host->controller,
                                      &(bt_steering){1, 2, host->table->weights, 2, close}, &error),
                   error, "takes 20 samples");
    assert_refused(bt_controller_load(host->controller,
                                      &(bt_steering){1, 2, host->table->weights, 3, turning},
                                      &error),
                   error, "changes of direction");
    close_fixture(host);
}

TEST(repeats_hold_each_untimed_write_and_count_in_the_upload_time)
{
    fixture *quick = open_fixture("'antennas': 16");
    fixture *slow = open_fixture("'antennas': 16, 'write_repeats': 3");
    steer_all_elements(quick, 30, BT_RECEIVE);
    steer_all_elements(slow, 30, BT_RECEIVE);
    size_t at = 0;
    for (size_t i = 0; i < quick->count; i++)
        for (int copy = 0; copy < (quick->operations[i].kind == BT_GPIO_WRITE ? 3 : 1); copy++)
            assert_int_equal(slow->operations[at++].value, quick->operations[i].value);
    assert_int_equal(at, slow->count);
    assert_int_equal(bt_testbed_upload_samples(&slow->testbed, BT_BS, 2),
                     3 * bt_testbed_upload_samples(&quick->testbed, BT_BS, 2));
    close_fixture(quick);
    close_fixture(slow);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(index_beam_32_is_0x400_on_the_published_map),
        cmocka_unit_test(bbox_words_match_the_makers_on_both_of_its_cables),
        cmocka_unit_test(a_duo_frame_is_the_makers_shortest),
        cmocka_unit_test(sivers_pointers_and_lists_go_to_their_registers),
        cmocka_unit_test(adar1000_frames_match_the_published_ones),
        cmocka_unit_test(the_engine_steers_a_bbox_as_its_makers_program_does),
        cmocka_unit_test(and_a_sivers_kit_as_its_users_program_does),
        cmocka_unit_test(the_engine_sends_an_adar1000_the_frames_that_the_pins_would),
        cmocka_unit_test(every_adar1000_phase_lands_within_the_makers_tolerance),
        cmocka_unit_test(a_swapped_pair_of_wires_gives_no_such_beam),
        cmocka_unit_test(no_radios_queue_is_overfilled_and_no_other_pin_is_touched),
        cmocka_unit_test(the_idle_pins_never_transmit),
        cmocka_unit_test(switches_that_the_array_cannot_make_are_refused),
        cmocka_unit_test(repeats_hold_each_untimed_write_and_count_in_the_upload_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
