#include <gnuradio/beamtrain/side_channel.h>

#include "blocks/messages.h"

#include <zmq.h>

#include <atomic>
#include <cmath>
#include <thread>

namespace gr::beamtrain
{
namespace
{

// A UE answers at most once in each.
constexpr double max_answers_per_turnaround = 10;

// A message is a frame's symbols as they would go over the air, with their length and CRC.
class side_channel_impl : public side_channel
{
public:
    side_channel_impl(const bt_testbed &testbed, bool is_bs)
        : block("side_channel", no_stream(), no_stream()), d_is_bs(is_bs),
          d_most_per_s(std::ceil(max_answers_per_turnaround * testbed.cell.users * 1e3 /
                                 testbed.cell.turnaround_ms))
    {
        if (testbed.cell.side_channel)
            open(testbed.policy.side_channel_address);
        message_port_register_out(pmt::mp("out"));
        d_inbox.listen("in", [this](const pmt::pmt_t &message) {
            const bt_payload payload = read_payload(need_key(message, "frame"));
            uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
            // One that cannot go now is lost, as on the air, and the BS repeats the round.
            if (d_socket && !d_is_bs)
                zmq_send(d_socket.get(), symbols, bt_symbols_encode(&payload, 8, symbols),
                         ZMQ_DONTWAIT);
        });
    }

    ~side_channel_impl() override { stop_listening(); }

    bool start() override
    {
        d_listening = d_socket && d_is_bs;
        if (d_listening)
            d_listener = std::thread([this] { listen(); });
        return true;
    }

    bool stop() override
    {
        stop_listening();
        return true;
    }

private:
    template <typename T> void set(int option, T value)
    {
        zmq_setsockopt(d_socket.get(), option, &value, sizeof value);
    }

    void open(const char *address)
    {
        d_context = {zmq_ctx_new(), zmq_ctx_term};
        d_socket = {zmq_socket(d_context.get(), d_is_bs ? ZMQ_PULL : ZMQ_PUSH), zmq_close};
        set(ZMQ_LINGER, 0);
        set(ZMQ_IMMEDIATE, 1); // an answer that waited for a connection would be stale
        set(ZMQ_RECONNECT_IVL, 20);
        set(ZMQ_RCVTIMEO, 100);
        set(ZMQ_MAXMSGSIZE, int64_t{BT_MAX_FRAME_SYMBOLS});
        if ((d_is_bs ? zmq_bind : zmq_connect)(d_socket.get(), address) != 0)
            throw std::invalid_argument(fmt::format("air.side_channel_address: {}: {}", address,
                                                    zmq_strerror(zmq_errno())));
    }

    // A flood would keep the Trainer from its measurements.
    void pass_on(const pmt::pmt_t &message)
    {
        const auto now = std::chrono::steady_clock::now();
        if (now - d_second_began > std::chrono::seconds(1)) {
            d_second_began = now;
            d_this_second = 0;
        }
        if (++d_this_second <= d_most_per_s)
            d_outbox.send(pmt::mp("out"), message);
        else
            d_complaints.add(
                fmt::format("a message was dropped: the limit is {} a second", d_most_per_s));
    }

    void listen()
    {
        while (d_listening) {
            uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
            const int count = zmq_recv(d_socket.get(), symbols, sizeof symbols, 0);
            bt_payload payload;
            if (count > 0 && bt_symbols_decode_whole(symbols, count, &payload))
                pass_on(make_dict({{"frame", pmt::init_u8vector(payload.size, payload.bytes)}}));
        }
    }

    void stop_listening()
    {
        d_listening = false;
        if (d_listener.joinable())
            d_listener.join();
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    complaints d_complaints{d_logger};
    std::chrono::steady_clock::time_point d_second_began;
    unsigned d_this_second = 0;
    const bool d_is_bs;
    const uint64_t d_most_per_s;
    owned<void> d_context;
    owned<void> d_socket;
    std::atomic<bool> d_listening{false};
    std::thread d_listener;
};

} // namespace

side_channel::sptr side_channel::make(const testbed::sptr &testbed, const std::string &station)
{
    const bt_testbed &core = contents_of(testbed).core;
    return gnuradio::make_block_sptr<side_channel_impl>(core, station_number(core, station) == 0);
}

} // namespace gr::beamtrain
