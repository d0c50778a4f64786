/* What a data period puts on the air: its frames, its window at the UE, and the test packets. */
#include "support/check.h"

#include "base/random.h"
#include "phy/test_packet.h"
#include "protocol/data_window.h"

enum { PACKETS = 200, SAMPLES = PACKETS * BT_TEST_PACKET_SAMPLES };

static const bt_air air = {.slot_samples = 32,
                           .symbol_samples = 512,
                           .guard_samples = 16,
                           .batch_slots = 2,
                           .turnaround_samples = 5000,
                           .amplitude = 0.5F};

static const bt_frame period = {.kind = BT_FRAME_PERIOD,
                                .round = {.users = 7, .slots = 6, .slot_length = 2},
                                .called = 7,
                                .served = 5,
                                .pause_symbols = 11,
                                .data_samples = 9000};

static bt_complex stream[SAMPLES + 100];

static bt_frame through_the_coder(const bt_frame *frame)
{
    bt_payload payload;
    bt_frame decoded;
    bt_frame_encode(frame, &payload);
    assert_true(bt_frame_decode(&payload, &decoded));
    return decoded;
}

TEST(gains_cross_the_air_in_the_time_allowed_for_them)
{
    const bt_frame heard = through_the_coder(&period);
    assert_true(heard.served == 5 && heard.called == 7 && heard.data_samples == 9000);
    const bt_frame blank = bt_reply_to(&heard, BT_FRAME_GAINS, 2);
    bt_frame reply = blank;
    reply.link = (bt_link_state){3, {1, -0.3F + 0.954F * I, 0.001F}, 31.27, 123456, NAN};
    assert_int_equal(bt_frame_samples(&air, &reply), bt_frame_samples(&air, &blank));
    const bt_link_state link = through_the_coder(&reply).link;
    for (size_t chain = 0; chain < 3; chain++)
        assert_near(cabsf(link.gains[chain] - reply.link.gains[chain]), 0, 0.0014);
    assert_near(link.snr_db, 31.27, 0.05);
    assert_true(link.packets_ok == 123456 && isnan(link.sinr_db));
}

static size_t cut_out(unsigned user, size_t piece, size_t gap_at, bt_complex *out)
{
    bt_data_window window = {air, user};
    size_t written = 0;
    for (size_t done = 0; done < 40000;) {
        const bt_window_cut cut = bt_data_window_process(
            &window, done + (done >= gap_at), stream + done, out + written, done ? piece : 1);
        assert_int_equal(cut.opened, cut.written > 0 && written == 0);
        if (done == 0)
            bt_data_window_take_frame(&window, &(bt_reception){period, 0, 0.04});
        done += cut.taken;
        written += cut.written;
    }
    return written;
}

TEST(a_window_holds_its_users_data_without_the_offsets)
{
    static bt_complex whole[40000];
    static bt_complex in_pieces[40000];
    const bt_data_span data = bt_data_after(&air, &period, 0);
    for (bt_tick i = 0; i < 80000; i++)
        stream[i] = 0.1F + (i >= data.start && i < data.end) * bt_phasor(2 * M_PI * 0.04 * i);
    const size_t length = cut_out(2, 40000, SIZE_MAX, whole);
    assert_int_equal(length, BT_WINDOW_LEAD + 9000 + 512);
    for (size_t i = 0; i < length; i++)
        assert_near(cabsf(whole[i] - (i - BT_WINDOW_LEAD < 9000) * whole[BT_WINDOW_LEAD]), 0, 1e-5);
    assert_near(cabsf(whole[BT_WINDOW_LEAD]), 1, 1e-5);
    assert_int_equal(cut_out(2, 77, SIZE_MAX, in_pieces), length);
    assert_memory_equal(whole, in_pieces, length * sizeof *whole);
    assert_int_equal(cut_out(1, 77, SIZE_MAX, in_pieces), 0);
    assert_int_equal(cut_out(2, 1, data.start + 100, in_pieces), BT_WINDOW_LEAD + 100);
}

/* User 0's packets, with user 1's as interference, and a little carrier offset left over. Every
 * `slip` packets the receiver's clock gains a sample. */
static bt_tally received(unsigned user, double snr_db, double interference, size_t slip)
{
    bt_complex own[BT_TEST_PACKET_SAMPLES];
    bt_complex other[BT_TEST_PACKET_SAMPLES];
    bt_test_packet(&air, 0, own);
    bt_test_packet(&air, 1, other);
    for (size_t i = 0; i < BT_COUNT(stream); i++) {
        const size_t at = (i - i / (slip * BT_COUNT(own) + 1) + 2) % BT_COUNT(own);
        stream[i] = (own[at] + (float)interference * other[at]) * bt_phasor(1e-4 * i);
    }
    bt_random random = bt_random_stream(1, 0);
    bt_random_add_noise(&random, stream, BT_COUNT(stream), 0.25 / bt_from_db(snr_db));
    bt_packet_counter *counter = bt_packet_counter_create(user, NULL);
    bt_tally tally = {0};
    bt_packet_counter_begin(counter, 0, SAMPLES);
    for (size_t done = 0; done < BT_COUNT(stream); done += 100)
        bt_packet_counter_process(counter, stream + done, 100, &tally);
    bt_free(counter);
    return tally;
}

static double sinr_db(bt_tally tally)
{
    return bt_to_db(tally.signal_energy / tally.error_energy);
}

TEST(packets_show_the_sinr_that_they_were_given)
{
    for (int snr_db = 0; snr_db <= 40; snr_db += 10)
        assert_near(sinr_db(received(0, snr_db, 0, PACKETS)), snr_db, 0.3);
    assert_near(sinr_db(received(0, 20, 0.1, PACKETS)), 17, 0.3);
}

TEST(packets_arrive_as_often_as_uncoded_bpsk_allows)
{
    const double bit_errors = erfc(sqrt(bt_from_db(8))) / 2;
    const double ideal = PACKETS * pow(1 - bit_errors, 18 * 16);
    assert_between(received(0, 8, 0, PACKETS).packets_ok, 0.7 * ideal, ideal);
    assert_between(received(0, 11, 0, 5).packets_ok, 0.99 * PACKETS, PACKETS);
    assert_int_equal(received(2, 30, 0, PACKETS).packets_ok, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gains_cross_the_air_in_the_time_allowed_for_them),
        cmocka_unit_test(a_window_holds_its_users_data_without_the_offsets),
        cmocka_unit_test(packets_show_the_sinr_that_they_were_given),
        cmocka_unit_test(packets_arrive_as_often_as_uncoded_bpsk_allows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
