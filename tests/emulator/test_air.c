/* The emulator against formulas, with pins and samples given by hand and no station. */
#include "support/check.h"
#include "support/loopback.h"

#include <stdio.h>

enum { BS, UE, SAMPLES = 40000, BS_ANTENNAS = 8, UE_ANTENNAS = 4, SWITCH_SAMPLES = 5 };

/* Three beams, at -30, 0 and 30 degrees, and no pins for the direction. */
#define ARRAY                                                                                      \
    "'driver': 'index', 'table': 'narrow', 'stored_beams': 3, 'scan_deg': 30, 'phase_bits': 8, "   \
    "'index_direction_pins': 'none'"
enum { AHEAD = 1, RIGHT = 2 };

static const double path_deg = 22;
static const double slot_snr_db = 40;

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator *emulator;
    bt_radio *bs;
    bt_tick start; /* on the BS's clock */
    bt_complex heard[2][SAMPLES];
} lab;

static void write_pins(bt_radio *radio, uint32_t pins, bt_tick tick)
{
    assert_true(bt_gpio_bank_submit(radio->bank, &(bt_gpio_operation){BT_GPIO_WRITE, pins, tick}));
}

static lab *open_lab(double delay_ns)
{
    lab *l = bt_allocate(1, sizeof *l, NULL);
    char row[64];
    snprintf(row, sizeof row, "0,0,0,%g,0,%g\n", path_deg, delay_ns);
    l->testbed = testbed_with("{'users': 1, 'bs': {'antennas': 8, " ARRAY "}, "
                              "'ue': {'antennas': 4, " ARRAY "}}");
    l->scene = scene_of_rows(row);
    const bt_emulator_config world = world_of(&l->testbed, l->scene, slot_snr_db);
    bt_error error;
    assert_ok(l->emulator = bt_emulator_create(&world, &error), error);
    l->bs = bt_emulator_radio(l->emulator, BS);
    l->start = l->bs->transmitter.now;
    write_pins(l->bs, AHEAD, BT_AT_ONCE);
    write_pins(bt_emulator_radio(l->emulator, UE), AHEAD, BT_AT_ONCE);
    return l;
}

static void close_lab(lab *l)
{
    bt_free(l->emulator);
    bt_free(l->scene);
    bt_free(l);
}

/* A steady carrier, at the amplitude for which the SNR is defined. */
static void send_carrier(lab *l, bt_tick from, bt_tick to)
{
    static bt_complex carrier[SAMPLES];
    for (bt_tick i = 0; i < to - from; i++)
        carrier[i] = (float)l->testbed.policy.amplitude;
    assert_true(
        bt_transmitter_submit(&l->bs->transmitter, l->start + from, carrier, 1, to - from, true));
}

/* Keeps what each station hears, by its own clock from the emulator's start. */
static void run(lab *l)
{
    for (size_t done = 0; done < SAMPLES + 1000; done += bt_emulator_step_samples(l->emulator)) {
        bt_emulator_step(l->emulator);
        for (unsigned station = BS; station <= UE; station++) {
            const bt_block block = bt_emulator_receive(l->emulator, station);
            const bt_clock *clock = &bt_emulator_radio(l->emulator, station)->clock;
            const bt_tick first = block.tick - bt_clock_next_sample(clock, 0);
            for (bt_tick i = BT_MAX(-first, 0); i < (bt_tick)block.count && first + i < SAMPLES;
                 i++)
                l->heard[station][first + i] = block.samples[i];
        }
    }
}

/* About the mean, which leaves out the DC offset. */
static double variance(const bt_complex *samples, size_t from, size_t to)
{
    double complex sum = 0;
    double energy = 0;
    for (size_t i = from; i < to; i++) {
        sum += samples[i];
        energy += bt_power(samples[i]);
    }
    return energy / (to - from) - pow(cabs(sum) / (to - from), 2);
}

static double array_gain(unsigned antennas, double beam_deg, double towards_deg)
{
    const double step = M_PI * (sin(towards_deg * M_PI / 180) - sin(beam_deg * M_PI / 180));
    return pow(sin(antennas * step / 2) / sin(step / 2), 2) / antennas;
}

static size_t first_above(const bt_complex *samples, size_t from, double power)
{
    while (from < SAMPLES && bt_power(samples[from]) < power)
        from++;
    return from;
}

TEST(the_snr_follows_the_array_factor_of_the_beam_that_the_pins_chose)
{
    lab *l = open_lab(0);
    send_carrier(l, 20000, 36000);
    write_pins(l->bs, RIGHT, l->start + 28000);
    run(l);
    const bt_complex *heard = l->heard[UE];
    const double noise = variance(heard, 0, 19000);
    const double powers[] = {variance(heard, 21000, 27000) - noise,
                             variance(heard, 29000, 35000) - noise};
    for (size_t i = 0; i < 2; i++)
        assert_near(bt_to_db(powers[i] / noise * l->testbed.cell.slot_samples),
                    slot_snr_db +
                        bt_to_db(UE_ANTENNAS * array_gain(BS_ANTENNAS, 30.0 * i, path_deg)),
                    0.15);
    assert_near(first_above(heard, 21000, (powers[0] + powers[1]) / 2), 28000 + SWITCH_SAMPLES, 2);
    close_lab(l);
}

TEST(a_burst_arrives_with_the_paths_delay_and_the_carrier_offset)
{
    lab *l = open_lab(37000);
    send_carrier(l, 2000, 9000);
    run(l);
    const bt_complex *heard = l->heard[UE];
    assert_near(first_above(heard, 0, variance(heard, 3000, 8000) / 4), 2000 + 37, 1);
    double complex turn = 0;
    for (size_t i = 3000; i < 8000; i++)
        turn += (heard[i + 2] - heard[i + 1]) * conjf(heard[i + 1] - heard[i]);
    assert_near(carg(turn) / (2 * M_PI), -0.05, 0.002);
    close_lab(l);
}

TEST(the_clocks_start_apart_and_drift)
{
    lab *l = open_lab(0);
    bt_tick first[2] = {0};
    bt_tick last[2] = {0};
    for (size_t step = 0; step * bt_emulator_step_samples(l->emulator) <= 1000000; step++) {
        bt_emulator_step(l->emulator);
        for (unsigned station = BS; station <= UE; station++) {
            last[station] = bt_emulator_receive(l->emulator, station).tick;
            first[station] = step ? first[station] : last[station];
        }
    }
    assert_true(llabs(first[UE] - first[BS]) > 1000000);
    assert_near((last[UE] - first[UE]) - (last[BS] - first[BS]), 20, 1);
    close_lab(l);
}

TEST(a_late_burst_is_dropped_and_a_late_write_runs_behind_the_queue)
{
    lab *l = open_lab(0);
    send_carrier(l, -100, 5000);
    send_carrier(l, 10000, 30000);
    write_pins(l->bs, AHEAD, l->start + 20000);
    write_pins(l->bs, RIGHT, l->start + 15000);
    run(l);
    const bt_complex *heard = l->heard[UE];
    assert_true(l->bs->transmitter.events & BT_TX_LATE);
    assert_near(variance(heard, 0, 5000) / variance(heard, 32000, SAMPLES), 1, 0.1);
    const double between = (variance(heard, 11000, 14000) + variance(heard, 25000, 28000)) / 2;
    assert_between(first_above(heard, 11000, between), 20000, 20000 + 3 * SWITCH_SAMPLES);
    close_lab(l);
}

TEST(the_command_queue_has_the_radios_depth)
{
    lab *l = open_lab(0);
    bt_emulator_step(l->emulator);
    unsigned queued = 0;
    while (bt_gpio_bank_submit(
        l->bs->bank, &(bt_gpio_operation){BT_GPIO_WRITE, AHEAD, l->start + 9000 + queued}))
        queued++;
    assert_int_equal(queued, bt_testbed_equipment(&l->testbed, BT_BS)->queue_depth);
    close_lab(l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_snr_follows_the_array_factor_of_the_beam_that_the_pins_chose),
        cmocka_unit_test(a_burst_arrives_with_the_paths_delay_and_the_carrier_offset),
        cmocka_unit_test(the_clocks_start_apart_and_drift),
        cmocka_unit_test(a_late_burst_is_dropped_and_a_late_write_runs_behind_the_queue),
        cmocka_unit_test(the_command_queue_has_the_radios_depth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
