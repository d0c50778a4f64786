#include <gnuradio/beamtrain/hand_over.h>

#include "blocks/messages.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::beamtrain
{
namespace
{

// A user's next period, gathered beforehand: a burst cannot wait for the rest of a packet.
struct waiting_data {
    std::vector<gr_complex> samples;
    size_t whole = 0; // how many of them are ready to go
    unsigned packets = 0;
    size_t missing = 0; // of the packet being read
    bool too_long = false;
    bool full = false;
};

class hand_over_impl : public hand_over
{
public:
    hand_over_impl(const bt_testbed &testbed, unsigned users, unsigned streams,
                   const std::string &length_tag)
        : block("hand_over", complex_streams(1 + users), complex_streams(streams)),
          d_length_key(pmt::mp(length_tag)),
          d_period_samples(bt_testbed_samples(&testbed, testbed.policy.data.period_ms * 1e-3)),
          d_waiting(users), d_sending(streams)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_tallies);
    }

    // With nothing to gather, it sleeps until the next burst or the next packet.
    void forecast(int, gr_vector_int &required) override
    {
        std::fill(required.begin(), required.end(), 0);
        required[0] = 1;
        for (size_t user = 0; user < d_waiting.size(); user++) {
            const buffer_reader_sptr input = detail()->input(1 + user);
            const thread::scoped_lock reading(*input->mutex());
            if (!d_waiting[user].full && input->items_available() > 0)
                required[0] = 0;
        }
    }

    int general_work(int capacity, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        for (unsigned user = 0; user < d_waiting.size(); user++)
            gather(user, static_cast<const gr_complex *>(inputs[1 + user]), available[1 + user]);
        const int count = std::min(capacity, available[0]);
        d_walk.over(
            count, [&](size_t from, size_t to) { pass(inputs, outputs, from, to); },
            [this](const tag_t &tag) {
                add_item_tag(0, tag);
                if (pmt::eq(tag.key, d_period_key))
                    begin_period(tag.value);
            });
        consume(0, count);
        return count;
    }

private:
    // Returns how many samples come before the next packet: 0 if one begins here.
    size_t look_ahead(unsigned user, size_t from, size_t to)
    {

        waiting_data &data = d_waiting[user];
        for (const tag_t &tag : d_walk.tags(1 + user, from, to)) {
            const size_t position = tag.offset - nitems_read(1 + user);
            if (!pmt::eq(tag.key, d_length_key) || !pmt::is_integer(tag.value) ||
                pmt::to_long(tag.value) < 1)
                continue;
            if (position > from)
                return position - from;
            const size_t length = pmt::to_long(tag.value);
            data.too_long = length > d_period_samples;
            data.full = !data.too_long && data.samples.size() + length > d_period_samples;
            data.missing = data.full ? 0 : length;
            if (data.too_long && !std::exchange(d_has_warned, true))
                d_logger->error("packets of {} samples are dropped, as a period has only {}: raise "
                                "data.period_ms",
                                length, d_period_samples);
            return 0;
        }
        return to - from;
    }

    // Samples outside any packet may be cut anywhere.
    void gather(unsigned user, const gr_complex *in, size_t available)
    {
        waiting_data &data = d_waiting[user];
        size_t done = 0;
        while (done < available && !data.full) {
            const size_t loose = data.missing ? 0 : look_ahead(user, done, available);
            const size_t count = loose ? std::min(loose, d_period_samples - data.samples.size())
                                       : std::min(data.missing, available - done);
            if (loose || !data.too_long)
                data.samples.insert(data.samples.end(), in + done, in + done + count);
            done += count;
            data.full = data.full || count < loose;
            if (!loose && count > 0) {
                data.missing -= count;
                data.packets += data.missing == 0 && !data.too_long;
                // One is dropped for each period, so that a source of nothing else cannot spin.
                data.full = data.missing == 0 && data.too_long;
            }
            if (data.missing == 0)
                data.whole = data.samples.size();
        }
        consume(static_cast<int>(1 + user), static_cast<int>(done));
    }

    void begin_period(const pmt::pmt_t &period)
    {
        const auto samples = static_cast<int64_t>(d_period_samples);
        const pmt::pmt_t users = need_key(period, "users");
        need_integer(period, "samples", samples, samples);
        d_position = 0;
        for (std::vector<gr_complex> &stream : d_sending)
            stream.clear();
        for (size_t stream = 0; stream < std::min(pmt::length(users), d_sending.size()); stream++) {
            const size_t user = pmt::to_long(pmt::vector_ref(users, stream));
            if (user >= d_waiting.size())
                continue;
            waiting_data &data = d_waiting[user];
            const auto end = data.samples.begin() + static_cast<long>(data.whole);
            d_sending[stream].assign(data.samples.begin(), end);
            data.samples.erase(data.samples.begin(), end);
            d_outbox.send(d_tallies, tally_message(user, bt_tally{data.packets}));
            data.whole = data.packets = 0;
            data.full = false;
        }
    }

    // The bursts are silent during a period.
    void pass(const gr_vector_const_void_star &inputs, const gr_vector_void_star &outputs,
              size_t from, size_t to)
    {
        for (size_t stream = 0; stream < d_sending.size(); stream++) {
            auto *out = static_cast<gr_complex *>(outputs[stream]) + from;
            const std::vector<gr_complex> &data = d_sending[stream];
            if (stream == 0)
                std::copy_n(static_cast<const gr_complex *>(inputs[0]) + from, to - from, out);
            else
                std::fill_n(out, to - from, 0);
            if (d_position < data.size())
                std::copy_n(&data[d_position], std::min(to - from, data.size() - d_position), out);
        }
        d_position += to - from;
    }

    outbox d_outbox{*this, d_logger};
    tag_walk d_walk{*this, d_logger};
    const pmt::pmt_t d_period_key = pmt::mp("period");
    const pmt::pmt_t d_tallies = pmt::mp("tallies");
    const pmt::pmt_t d_length_key;
    const size_t d_period_samples;
    std::vector<waiting_data> d_waiting;
    std::vector<std::vector<gr_complex>> d_sending;
    size_t d_position = 0;
    bool d_has_warned = false;
};

} // namespace

hand_over::sptr hand_over::make(const testbed::sptr &testbed, unsigned users,
                                const std::string &length_tag)
{
    const bt_testbed &core = contents_of(testbed).core;
    if (core.policy.data.periods == 0)
        throw std::invalid_argument("the testbed has no data periods: set data.periods");
    if (users < 1 || users > core.cell.users)
        throw std::invalid_argument(fmt::format(
            "users is {}, and must be from 1 to the testbed's {}", users, core.cell.users));
    const unsigned streams =
        std::min(bt_array_chains(bt_testbed_array(&core, BT_BS)), core.cell.users);
    return gnuradio::make_block_sptr<hand_over_impl>(core, users, streams, length_tag);
}

} // namespace gr::beamtrain
