#include "support/check.h"

#include "base/crc.h"
#include "base/random.h"
#include "protocol/frame.h"

static bt_payload random_payload(bt_random *random, size_t size)
{
    bt_payload payload = {.size = size};
    for (size_t i = 0; i < size; i++)
        payload.bytes[i] = (uint8_t)bt_random_bits(random);
    return payload;
}

static bt_frame through_the_air(const bt_frame *sent)
{
    bt_payload payload;
    uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
    bt_frame received;
    bt_frame_encode(sent, &payload);
    bt_symbols_encode(&payload, 8, symbols);
    assert_true(bt_symbols_decode(symbols, 8, 0, &payload));
    assert_true(bt_frame_decode(&payload, &received));
    return received;
}

TEST(the_crc_has_its_published_check_value)
{
    assert_int_equal(bt_crc16("123456789", 9), 0x29B1);
}

TEST(packets_of_every_size_come_back)
{
    bt_random random = bt_random_stream(1, 0);
    for (size_t size = 1; size <= BT_MAX_PAYLOAD_BYTES; size++) {
        const bt_payload sent = random_payload(&random, size);
        uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
        const size_t count = bt_symbols_encode(&sent, 8, symbols);
        assert_int_equal(count, bt_symbol_count(size, 8));
        assert_int_equal(count, bt_symbol_count_from_first(symbols, 8));
        bt_payload received;
        assert_true(bt_symbols_decode(symbols, 8, count - 1, &received));
        assert_memory_equal(received.bytes, sent.bytes, received.size);
    }
}

TEST(the_weakest_symbol_is_restored_and_any_other_error_is_caught)
{
    bt_random random = bt_random_stream(2, 0);
    const bt_payload sent = random_payload(&random, 8);
    for (size_t wrong = 1; wrong < bt_symbol_count(8, 8) - 1; wrong++) {
        for (unsigned flips = 1; flips < 256; flips++) {
            uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
            const size_t count = bt_symbols_encode(&sent, 8, symbols);
            symbols[wrong] ^= flips;
            bt_payload received;
            assert_false(bt_symbols_decode(symbols, 8, count - 1, &received));
            assert_true(bt_symbols_decode(symbols, 8, wrong, &received));
            assert_memory_equal(received.bytes, sent.bytes, 8);
        }
    }
}

TEST(symbols_whose_runners_up_were_right_are_restored_and_no_others)
{
    bt_random random = bt_random_stream(4, 0);
    const bt_payload sent = random_payload(&random, 12);
    uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
    bt_symbols_encode(&sent, 8, symbols);
    bt_doubt doubts[] = {{9, symbols[9] ^ 1}, {2, symbols[2]}, {5, symbols[5]}, {7, symbols[7]}};
    symbols[2] ^= 1, symbols[5] ^= 3, symbols[7] ^= 1;
    bt_payload received;
    assert_false(bt_symbols_decode(symbols, 8, 2, &received));
    assert_true(bt_symbols_decode_doubtful(symbols, 8, doubts, BT_COUNT(doubts), &received));
    assert_memory_equal(received.bytes, sent.bytes, sent.size);
    assert_false(bt_symbols_decode_doubtful(symbols, 8, doubts, BT_COUNT(doubts) - 1, &received));
}

TEST(the_largest_header_fits_and_comes_back)
{
    bt_frame sent = {.kind = BT_FRAME_HEADER,
                     .cell = UINT16_MAX,
                     .training = UINT32_MAX,
                     .attempt = 100,
                     .fingerprint = 0xBEEF,
                     .called = 0x8000000000000001U,
                     .subset = UINT64_MAX - 2,
                     .round = {BT_MAX_ROUNDS - 1, UINT64_MAX - 2, false, BT_MAX_ROUND_SLOTS, 2047.5,
                               BT_MAX_FEEDBACK_BITS, BEAMTRAIN_MAX_NOTICE_BYTES},
                     .bs_beams = 1024,
                     .pause_symbols = 1000000,
                     .drift_samples = 1000000};
    for (size_t i = 0; i < BEAMTRAIN_MAX_NOTICE_BYTES; i++)
        sent.round.notice[i] = (uint8_t)(7 * i);
    const bt_frame got = through_the_air(&sent);
    assert_true(got.cell == sent.cell && got.training == sent.training &&
                got.attempt == sent.attempt && got.fingerprint == sent.fingerprint &&
                got.called == sent.called && got.subset == sent.subset);
    assert_true(
        got.round.index == sent.round.index && got.round.users == sent.round.users &&
        got.round.slots == sent.round.slots && got.round.slot_length == sent.round.slot_length &&
        got.round.feedback_bits == sent.round.feedback_bits && got.bs_beams == sent.bs_beams &&
        got.pause_symbols == sent.pause_symbols && got.drift_samples == sent.drift_samples);
    assert_memory_equal(got.round.notice, sent.round.notice, BEAMTRAIN_MAX_NOTICE_BYTES);
}

TEST(a_closing_carries_beam_centres_exactly)
{
    const bt_frame sent = {.kind = BT_FRAME_CLOSING,
                           .round.users = 0x15,
                           .total_slots = 1 << 20,
                           .results = {{BT_TRAINED, {{-1023.0 / 1024}, 0.93, 41.5}, 7},
                                       {BT_MISSING},
                                       {BT_TRAINED, {{1023.0 / 1024}, NAN, NAN}, 640}}};
    const bt_frame got = through_the_air(&sent);
    assert_near(got.results[0].outcome.direction.theta, -1023.0 / 1024, 0);
    assert_near(got.results[0].outcome.confidence, 0.93, 1e-9);
    assert_near(got.results[0].outcome.snr_db, 41.5, 0);
    assert_int_equal(got.results[1].status, BT_MISSING);
    assert_near(got.results[2].outcome.direction.theta, 1023.0 / 1024, 0);
    assert_true(isnan(got.results[2].outcome.confidence) && isnan(got.results[2].outcome.snr_db));
    assert_int_equal(got.results[2].rounds, 640);
    assert_int_equal(got.total_slots, 1 << 20);
}

/* The bits of these tests were put together from docs/wire-format.md. */
static void assert_laid_out(const bt_frame *frame, const char *bits)
{
    bt_payload expected = {0}, made;
    size_t place = 0;
    for (; *bits; bits++) {
        expected.bytes[place / 8] |= (*bits == '1') << (7 - place % 8);
        place += *bits != ' ';
    }
    bt_frame_encode(frame, &made);
    assert_int_equal(made.size, (place + 7) / 8);
    assert_memory_equal(made.bytes, expected.bytes, made.size);
}

TEST(a_header_of_version_2_is_laid_out_as_the_manual_says)
{
    const char *bits = "1000 000 1 0 0 101010 10001 0 1011111011101111 0011101 0 1 0 "
                       "001 010 000011 1 0 0 0 1 0 0 101100 0100000 10011 010 "
                       "1000 0000000010 0 100 01011010";
    bt_frame sent = {.protocol = 1,
                     .listed = true,
                     .colour = 42,
                     .training = 5,
                     .fingerprint = 0xBEEF,
                     .called = 5,
                     .short_replies = true,
                     .drift_samples = 2,
                     .bs_beams = 7,
                     .round = {1, 5, false, 20, 1, 3, 1, {0x5A}, .holds = true, .closes = true},
                     .pacing = {.wait = 16 * 2050, .least_period = 32}};
    assert_laid_out(&sent, bits);
}

TEST(marking_a_check_moves_no_field_of_a_header)
{
#define UP_TO_FEEDBACK "1000 000 0 0 0 000000 000 0 0000000000000000 00011 0 0 0 000 000 "
#define FROM_UPLINK " 0 0 0 0 0 0001 110 01000000 001 000 000000000000 0 0"
    bt_frame sent = {.protocol = 1,
                     .called = 1,
                     .bs_beams = 1,
                     .round = {.users = 1, .slots = 1, .slot_length = 8, .feedback_bits = 1}};
    assert_laid_out(&sent, UP_TO_FEEDBACK "000001 0" FROM_UPLINK);
    sent.round.closes = true;
    assert_laid_out(&sent, UP_TO_FEEDBACK "000001 1 0" FROM_UPLINK);
    sent.round.is_control = true;
    assert_laid_out(&sent, UP_TO_FEEDBACK "000001 1 0" FROM_UPLINK "1");
    sent.round.feedback_bits = 0;
    assert_laid_out(&sent, UP_TO_FEEDBACK "000000 1 0 1" FROM_UPLINK);
}

TEST(a_check_is_told_from_padding_wherever_the_header_ends)
{
    for (unsigned users = 1; users <= 16; users++) {
        for (unsigned flags = 0; flags < 8; flags++) {
            bt_frame sent = {.protocol = 1, .called = ((bt_users)1 << users) - 1};
            sent.round = (bt_round){.users = sent.called,
                                    .slots = users,
                                    .slot_length = 8,
                                    .feedback_bits = flags & 1,
                                    .closes = flags & 2,
                                    .is_control = flags & 4};
            assert_int_equal(through_the_air(&sent).round.is_control, sent.round.is_control);
        }
    }
}

/* The blocks pass a frame on by coding it again, so that must give the same frame. */
TEST(random_bytes_are_refused_or_decode_to_a_stable_frame)
{
    bt_random random = bt_random_stream(3, 0);
    unsigned decoded = 0;
    for (int trial = 0; trial < 100000; trial++) {
        const bt_payload bytes = random_payload(&random, 1 + trial % 40);
        bt_frame frame;
        if (!bt_frame_decode(&bytes, &frame))
            continue;
        decoded++;
        assert_in_range(frame.round.slots, 0, BT_MAX_ROUND_SLOTS);
        assert_int_equal(frame.called & ~frame.round.users, 0);
        bt_payload first;
        bt_payload second;
        bt_frame_encode(&frame, &first);
        const bt_frame again = through_the_air(&frame);
        bt_frame_encode(&again, &second);
        assert_int_equal(first.size, bytes.size);
        assert_memory_equal(first.bytes, second.bytes, sizeof first.bytes);
    }
    assert_in_range(decoded, 1000, 50000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_crc_has_its_published_check_value),
        cmocka_unit_test(packets_of_every_size_come_back),
        cmocka_unit_test(the_weakest_symbol_is_restored_and_any_other_error_is_caught),
        cmocka_unit_test(symbols_whose_runners_up_were_right_are_restored_and_no_others),
        cmocka_unit_test(the_largest_header_fits_and_comes_back),
        cmocka_unit_test(a_closing_carries_beam_centres_exactly),
        cmocka_unit_test(a_header_of_version_2_is_laid_out_as_the_manual_says),
        cmocka_unit_test(marking_a_check_moves_no_field_of_a_header),
        cmocka_unit_test(a_check_is_told_from_padding_wherever_the_header_ends),
        cmocka_unit_test(random_bytes_are_refused_or_decode_to_a_stable_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
