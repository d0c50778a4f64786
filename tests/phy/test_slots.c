/* The meter against a plain sum in double precision, and with sync against known gains. */
#include "support/check.h"

#include "base/random.h"
#include "phy/meter.h"
#include "protocol/burst.h"
#include "protocol/sync.h"

enum { STREAM = 40000, SLOTS = 4, HEADER_START = 700 };

static const bt_air narrowband = {.slot_samples = 64,
                                  .symbol_samples = 512,
                                  .guard_samples = 16,
                                  .batch_slots = 61,
                                  .turnaround_samples = 2000,
                                  .amplitude = 0.5F};

static const bt_frame header = {.kind = BT_FRAME_HEADER,
                                .called = 1,
                                .bs_beams = 2,
                                .pause_symbols = 4,
                                .round = {.users = 1, .slots = SLOTS, .slot_length = 1}};

TEST(the_meter_agrees_with_a_plain_sum)
{
    static bt_complex samples[131071 + 9];
    const size_t lengths[] = {1, 7, 64, 2048, 2049, 131071};
    bt_random random = bt_random_stream(1, 0);
    for (size_t n = 0; n < BT_COUNT(samples); n++)
        samples[n] = (bt_complex)(0.3 * cexp(I * (1 + 2 * M_PI * n / 8)));
    bt_random_add_noise(&random, samples, BT_COUNT(samples), 0.1);
    bt_meter *meter = bt_meter_create(&narrowband, NULL);
    for (size_t i = 0; i < BT_COUNT(lengths); i++) {
        double complex plain = 0;
        for (size_t n = 0; n < lengths[i]; n++)
            plain += samples[n] * cexp(-2 * I * M_PI * n / 8) / lengths[i];
        bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_SLOT, .samples = lengths[i]});
        /* In two pieces, the second of which runs on past the slot. */
        const size_t first = lengths[i] / 2;
        assert_null(bt_meter_process(meter, samples, first));
        const bt_slots *slots = bt_meter_process(meter, samples + first, lengths[i] - first + 9);
        require(slots && slots->count == 1, "no slot");
        assert_between(cabs(slots->gains[0] - plain), 0, 2e-6);
    }
    bt_free(meter);
}

TEST(the_residual_is_that_of_the_noisiest_slot)
{
    enum { LENGTH = 3000 };
    static const double noise_powers[] = {1e-3, 0.04, 1e-3};
    bt_random random = bt_random_stream(1, 0);
    bt_meter *meter = bt_meter_create(&narrowband, NULL);
    bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_FRAME, .slots = BT_COUNT(noise_powers)});
    bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_QUIET, .samples = 8});
    bt_meter_process(meter, (const bt_complex[8]){0}, 8);
    const bt_slots *slots = NULL;
    for (size_t slot = 0; slot < BT_COUNT(noise_powers); slot++) {
        static bt_complex samples[LENGTH];
        for (size_t n = 0; n < LENGTH; n++)
            samples[n] = (bt_complex)(0.3 * cexp(2 * I * M_PI * n / 8));
        bt_random_add_noise(&random, samples, LENGTH, noise_powers[slot]);
        bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_SLOT, .samples = LENGTH});
        slots = bt_meter_process(meter, samples, LENGTH);
    }
    require(slots, "no slots");
    assert_near(slots->residual_power * LENGTH, 0.04, 0.003);
    bt_free(meter);
}

/* A frame's slots, which are marked all at once or one by one, and come in pieces. */
static bt_slots measure_row(bt_meter *meter, const bt_complex *samples, bt_mark row, size_t piece)
{
    const size_t at_once = piece ? row.slots : 1, span = bt_mark_span(&row);
    const bt_slots *slots = NULL;
    bt_meter_restart(meter, 0);
    bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_FRAME, .slots = row.slots});
    row.slots = at_once;
    for (size_t done = 0, step = piece ? piece : row.period; done < span; done += step) {
        if (done == 0 || !piece)
            bt_meter_mark(meter, &row);
        assert_null(slots);
        slots = bt_meter_process(meter, samples + done, BT_MIN(step, span - done));
    }
    require(slots, "no slots");
    return *slots;
}

TEST(a_row_of_slots_gives_what_each_would_alone)
{
    enum { ROW = 70 };
    static bt_complex samples[ROW * 2200];
    bt_random random = bt_random_stream(1, 0);
    bt_random_add_noise(&random, samples, BT_COUNT(samples), 1);
    BT_SCOPED bt_meter *meter = bt_meter_create(&narrowband, NULL);
    bt_meter_mark(meter, &(bt_mark){.kind = BT_MARK_QUIET, .samples = 64});
    bt_meter_process(meter, samples, 64);
    const size_t shapes[][2] = {{3, 3}, {13, 43}, {32, 60}, {65, 70}, {2049, 2101}};
    const size_t pieces[] = {0, 1, 100, BT_COUNT(samples)};
    for (size_t s = 0; s < BT_COUNT(shapes); s++) {
        const size_t length = shapes[s][0], period = shapes[s][1];
        double complex gains[ROW] = {0};
        double worst = 0;
        for (size_t slot = 0; slot < ROW; slot++) {
            double power = 0;
            for (size_t n = slot * period; n < slot * period + length; n++) {
                gains[slot] += samples[n] * cexp(-2 * I * M_PI * (n % 8) / 8) / length;
                power += pow(cabs(samples[n]), 2) / length;
            }
            worst = fmax(worst, (power - pow(cabs(gains[slot]), 2)) / (length - 1));
        }
        for (size_t p = 0; p < BT_COUNT(pieces); p++) {
            const bt_mark row = {BT_MARK_SLOT, length, ROW, .period = period};
            const bt_slots slots = measure_row(meter, samples, row, pieces[p]);
            assert_int_equal(slots.count, ROW);
            assert_near(slots.residual_power, worst, 1e-5 * worst);
            for (size_t slot = 0; slot < ROW; slot++) {
                assert_int_equal(slots.starts[slot], slot * period);
                assert_between(cabs(slots.gains[slot] - gains[slot]), 0, 1e-6);
            }
        }
    }
}

typedef struct {
    size_t delay;
    double complex gains[SLOTS];
} echo;

/* A header and its slots, each echo with its own gain in each slot. */
static void make_round(const bt_air *air, const echo *echoes, size_t n_echoes, double offset,
                       double noise_power, uint64_t seed, bt_complex *stream)
{
    static bt_complex sent[STREAM];
    memset(sent, 0, sizeof sent);
    const bt_slot_train train = bt_slots_after(air, &header, HEADER_START);
    bt_burst bursts[] = {{HEADER_START}, {train.start, .pilot_samples = SLOTS * train.period}};
    bt_frame_encode(&header, &bursts[0].frame);
    bt_burst_maker *maker = bt_burst_maker_create(air, NULL);
    for (size_t i = 0; i < BT_COUNT(bursts); i++)
        bt_burst_maker_write(maker, 0, bt_burst_maker_load(maker, &bursts[i]),
                             sent + bursts[i].start - BT_BURST_PADDING);
    bt_free(maker);

    for (bt_tick n = 0; n < STREAM; n++) {
        double complex sum = 0;
        for (const echo *path = echoes; path < echoes + n_echoes; path++) {
            const bt_tick left = n - (bt_tick)path->delay;
            const bool in_slots = left >= train.start && left < bt_slots_end(&train);
            const double complex wide = path == echoes ? 1 : 0.5;
            if (left >= 0)
                sum += sent[left] *
                       (in_slots ? path->gains[(left - train.start) / train.period] : wide);
        }
        stream[n] = (bt_complex)(sum * cexp(2 * I * M_PI * offset * n) + 0.2 - 0.1 * I);
    }
    bt_random random = bt_random_stream(seed, 0);
    bt_random_add_noise(&random, stream, STREAM, noise_power);
}

typedef struct {
    bt_complex gains[SLOTS];
    double noise_power;
    double offset;
} reading;

static reading receive(const bt_air *air, const bt_complex *stream, size_t piece)
{
    static bt_complex synced[STREAM];
    bt_sync *sync = bt_sync_create(air, NULL);
    bt_meter *meter = bt_meter_create(air, NULL);
    reading result = {.noise_power = NAN};
    for (size_t done = 0, taken = 0; done < STREAM; done += taken) {
        bt_mark mark;
        taken = bt_sync_process(sync, stream + done, synced, BT_MIN(piece, STREAM - done), &mark);
        const bt_slots *slots = bt_meter_process(meter, synced, taken);
        if (slots) {
            memcpy(result.gains, slots->gains, sizeof result.gains);
            result.noise_power = slots->noise_power;
        }
        if (mark.kind == BT_MARK_FRAME)
            result.offset = mark.reception->carrier_offset;
        bt_meter_mark(meter, &mark);
    }
    bt_free(sync);
    bt_free(meter);
    require(!isnan(result.noise_power), "the slots were not found");
    return result;
}

static const echo one_path = {0, {1, 0.5 * I, -2, 0.01}};

TEST(gains_phases_and_noise_come_through_dc_and_carrier_offset)
{
    static bt_complex stream[STREAM];
    for (int step = -2; step <= 2; step++) {
        make_round(&narrowband, &one_path, 1, 0.0249 * step, 1e-4, step + 2, stream);
        const reading got = receive(&narrowband, stream, STREAM);
        assert_near(got.offset, 0.0249 * step, 2e-6);
        assert_near(got.noise_power, 1e-4 / 64, 0.15 * 1e-4 / 64);
        const double complex common = got.gains[0] / cabsf(got.gains[0]);
        for (size_t slot = 0; slot < SLOTS; slot++)
            assert_between(cabs(got.gains[slot] / common - 0.5 * one_path.gains[slot]), 0, 0.01);
    }
}

TEST(no_bit_depends_on_how_the_stream_is_cut)
{
    static bt_complex stream[STREAM];
    bt_air wideband = narrowband;
    wideband.echo_samples = 12;
    wideband.slot_samples = 3000;
    const bt_air *const airs[] = {&narrowband, &wideband};
    const size_t pieces[] = {1, 2, 7, 63, 513, 4097};
    for (size_t a = 0; a < BT_COUNT(airs); a++) {
        make_round(airs[a], &one_path, 1, 0.031, 0.1, 1, stream);
        const reading whole = receive(airs[a], stream, STREAM);
        for (size_t i = 0; i < BT_COUNT(pieces); i++) {
            const reading cut = receive(airs[a], stream, pieces[i]);
            assert_memory_equal(&cut, &whole, sizeof whole);
        }
    }
}

TEST(echoes_add_in_energy_and_stay_out_of_the_next_slot)
{
    static bt_complex stream[STREAM];
    /* At the narrowband pilot's frequency, these two cancel in slot 0. Slots 1 and 3 are silent. */
    const echo echoes[] = {{0, {1, 0, 0, 0}}, {40, {-1, 0, 3, 0}}};
    bt_air wideband = narrowband;
    wideband.echo_samples = 40;
    make_round(&wideband, echoes, 2, -0.04, 1e-5, 1, stream);
    const reading wide = receive(&wideband, stream, STREAM);
    assert_near(bt_power(wide.gains[0]), 0.25 * 2, 0.01);
    assert_near(bt_power(wide.gains[2]), 0.25 * 9, 0.02);
    assert_between(bt_power(wide.gains[1]) + bt_power(wide.gains[3]), 0, 1e-5);

    make_round(&narrowband, echoes, 2, -0.04, 1e-5, 1, stream);
    const reading narrow = receive(&narrowband, stream, STREAM);
    assert_between(bt_power(narrow.gains[0]), 0, 0.05);
    assert_between(bt_power(narrow.gains[3]), 0.05, 1);
}

/* Adds a frame that has no slots, and returns where it ends. */
static bt_tick add_frame(const bt_air *air, bool is_short, bt_tick start, float gain,
                         bt_complex *stream)
{
    static bt_complex sent[STREAM];
    bt_frame frame = header;
    frame.protocol = air->protocol;
    frame.is_short = is_short;
    frame.round.uplink = true;
    bt_burst burst = {start};
    bt_frame_encode(&frame, &burst.frame);
    BT_SCOPED bt_burst_maker *maker = bt_burst_maker_create(air, NULL);
    const size_t length = bt_burst_maker_load(maker, &burst);
    bt_burst_maker_write(maker, 0, length, sent);
    bt_add_scaled(stream + start - BT_BURST_PADDING, sent, &(bt_complex){gain}, length);
    return start + bt_frame_samples(air, &frame);
}

static bool reads_frame_at(const bt_air *air, const bt_complex *stream, bt_tick start)
{
    static bt_complex synced[STREAM];
    BT_SCOPED bt_sync *sync = bt_sync_create(air, NULL);
    bool read = false;
    for (size_t done = 0; done < STREAM && !read;) {
        bt_mark mark;
        done += bt_sync_process(sync, stream + done, synced, STREAM - done, &mark);
        read = mark.kind == BT_MARK_FRAME && mark.reception->start == start;
    }
    return read;
}

TEST(a_clean_frame_hides_neither_the_next_nor_a_stronger_one)
{
    static bt_complex stream[STREAM];
    bt_air air = narrowband;
    air.protocol = 1;
    air.short_samples = 32;
    for (unsigned sizes = 0; sizes < 4; sizes++) {
        for (int overlaps = 0; overlaps < 2; overlaps++) {
            memset(stream, 0, sizeof stream);
            bt_random random = bt_random_stream(sizes, 0);
            bt_random_add_noise(&random, stream, STREAM, 1e-5);
            const bt_tick end = add_frame(&air, sizes & 1, HEADER_START, 0.1F, stream);
            /* On a symbol's edge, where the second frame's tones look as clean as the first's. */
            const bt_tick second = end - overlaps * 3 * (sizes & 1 ? 32 : 512);
            add_frame(&air, sizes & 2, second, overlaps ? 1 : 0.1F, stream);
            require(overlaps || reads_frame_at(&air, stream, HEADER_START), "sizes %u: no first",
                    sizes);
            require(reads_frame_at(&air, stream, second), "sizes %u, overlap %d: no second", sizes,
                    overlaps);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_meter_agrees_with_a_plain_sum),
        cmocka_unit_test(the_residual_is_that_of_the_noisiest_slot),
        cmocka_unit_test(a_row_of_slots_gives_what_each_would_alone),
        cmocka_unit_test(gains_phases_and_noise_come_through_dc_and_carrier_offset),
        cmocka_unit_test(no_bit_depends_on_how_the_stream_is_cut),
        cmocka_unit_test(echoes_add_in_energy_and_stay_out_of_the_next_slot),
        cmocka_unit_test(a_clean_frame_hides_neither_the_next_nor_a_stronger_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
