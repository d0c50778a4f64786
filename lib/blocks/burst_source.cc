#include <gnuradio/beamtrain/burst_source.h>

#include "blocks/messages.h"

#include <deque>

namespace gr::beamtrain
{
namespace
{

// More than the longest round needs, on the radio with the shortest queue.
constexpr size_t max_waiting_bursts = 2 * BT_MAX_ROUND_SLOTS;

// Their offsets count from the burst's first sample.
std::vector<tag_t> read_tags(const pmt::pmt_t &message)
{
    const auto listed = find_key(message, "tags");
    std::vector<tag_t> tags(listed ? pmt::length(*listed) : 0);
    for (size_t i = 0; i < tags.size(); i++) {
        const pmt::pmt_t each = pmt::vector_ref(*listed, i);
        tags[i].offset = BT_BURST_PADDING + need_integer(each, "offset", 0, INT32_MAX);
        tags[i].key = need_key(each, "key");
        tags[i].value = need_key(each, "value");
    }
    return tags;
}

class burst_source_impl : public burst_source
{
public:
    burst_source_impl(const testbed::contents &testbed, const std::string &length_tag)
        : sync_block("burst_source", no_stream(), complex_stream()),
          d_length_tag(pmt::mp(length_tag)), d_sample_rate_hz(testbed.core.cell.sample_rate_hz),
          d_maker(own(bt_burst_maker_create, &testbed.core.air))
    {
        d_inbox.listen("bursts", [this](const pmt::pmt_t &message) {
            if (d_waiting.size() == max_waiting_bursts)
                throw std::length_error("the radio is not taking the bursts before it");
            d_waiting.emplace_back(read_burst(message), read_tags(message));
        });
        // A burst that reaches the radio in parts can underflow between them.
        set_min_output_buffer(0, 64L * testbed.core.air.symbol_samples);
    }

    int work(int capacity, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        auto *out = static_cast<gr_complex *>(outputs[0]);
        size_t written = 0;
        while (written < static_cast<size_t>(capacity) &&
               (d_sent < d_length || !d_waiting.empty())) {
            if (d_sent == d_length)
                begin_burst(nitems_written(0) + written);
            const size_t count = std::min(capacity - written, d_length - d_sent);
            bt_burst_maker_write(d_maker.get(), d_sent, count, out + written);
            d_sent += count;
            written += count;
        }
        return static_cast<int>(written);
    }

private:
    void begin_burst(uint64_t offset)
    {
        auto &[burst, tags] = d_waiting.front();
        d_length = bt_burst_maker_load(d_maker.get(), &burst);
        d_sent = 0;
        add_item_tag(
            0, offset, pmt::mp("tx_time"),
            time_of_tick(burst.start - burst.advance - BT_BURST_PADDING, d_sample_rate_hz));
        add_item_tag(0, offset, d_length_tag, pmt::from_long(static_cast<long>(d_length)));
        for (tag_t &tag : tags) {
            tag.offset += offset;
            add_item_tag(0, tag);
        }
        d_waiting.pop_front();
    }

    inbox d_inbox{*this, d_logger};
    const pmt::pmt_t d_length_tag;
    const double d_sample_rate_hz;
    const owned<bt_burst_maker> d_maker;
    std::deque<std::pair<bt_burst, std::vector<tag_t>>> d_waiting;
    size_t d_length = 0;
    size_t d_sent = 0;
};

} // namespace

burst_source::sptr burst_source::make(const testbed::sptr &testbed, const std::string &length_tag)
{
    return gnuradio::make_block_sptr<burst_source_impl>(contents_of(testbed), length_tag);
}

} // namespace gr::beamtrain
