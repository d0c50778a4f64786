#include <gnuradio/beamtrain/packet_counter.h>
#include <gnuradio/beamtrain/packet_source.h>

#include "blocks/messages.h"

#include <array>

namespace gr::beamtrain
{
namespace
{

class packet_source_impl : public packet_source
{
public:
    packet_source_impl(const bt_air &air, unsigned user, const std::string &length_tag)
        : sync_block("packet_source", no_stream(), complex_stream()),
          d_length_key(pmt::mp(length_tag))
    {
        bt_test_packet(&air, user, d_packet.data());
    }

    int work(int capacity, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        const size_t from = nitems_written(0) % d_packet.size();
        const size_t count = std::min<size_t>(capacity, d_packet.size() - from);
        if (from == 0)
            add_item_tag(0, nitems_written(0), d_length_key,
                         pmt::from_long(BT_TEST_PACKET_SAMPLES));
        std::copy_n(&d_packet[from], count, static_cast<gr_complex *>(outputs[0]));
        return static_cast<int>(count);
    }

private:
    const pmt::pmt_t d_length_key;
    std::array<gr_complex, BT_TEST_PACKET_SAMPLES> d_packet;
};

class packet_counter_impl : public packet_counter
{
public:
    explicit packet_counter_impl(unsigned user)
        : sync_block("packet_counter", complex_stream(), no_stream()), d_user(user),
          d_counter(own(bt_packet_counter_create, user))
    {
        message_port_register_out(d_tallies);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        const auto *in = static_cast<const gr_complex *>(inputs[0]);
        bt_tally tally{};
        d_walk.over(
            count,
            [&](size_t from, size_t to) {
                bt_packet_counter_process(d_counter.get(), in + from, to - from, &tally);
            },
            [this](const tag_t &tag) {
                if (pmt::eq(tag.key, d_period_key))
                    bt_packet_counter_begin(d_counter.get(),
                                            need_integer(tag.value, "lead", 0, INT32_MAX),
                                            need_integer(tag.value, "samples", 0, INT32_MAX));
            });
        if (tally.packets_ok > 0 || tally.error_energy > 0)
            d_outbox.send(d_tallies, tally_message(d_user, tally));
        return count;
    }

private:
    tag_walk d_walk{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    const pmt::pmt_t d_period_key = pmt::mp("period");
    const pmt::pmt_t d_tallies = pmt::mp("tallies");
    const unsigned d_user;
    const owned<bt_packet_counter> d_counter;
};

} // namespace

packet_source::sptr packet_source::make(const testbed::sptr &testbed, unsigned user,
                                        const std::string &length_tag)
{
    station_number(contents_of(testbed).core, "ue" + std::to_string(user));
    return gnuradio::make_block_sptr<packet_source_impl>(contents_of(testbed).core.air, user,
                                                         length_tag);
}

packet_counter::sptr packet_counter::make(const testbed::sptr &testbed, unsigned user)
{
    station_number(contents_of(testbed).core, "ue" + std::to_string(user));
    return gnuradio::make_block_sptr<packet_counter_impl>(user);
}

} // namespace gr::beamtrain
