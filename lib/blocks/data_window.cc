#include <gnuradio/beamtrain/data_window.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

extern "C" {
#include "protocol/data_window.h"
}

namespace gr::beamtrain
{
namespace
{

class data_window_impl : public data_window
{
public:
    data_window_impl(const testbed::contents &testbed, unsigned user)
        : block("data_window", complex_stream(), complex_stream()),
          d_sample_rate_hz(testbed.core.cell.sample_rate_hz),
          d_rate(testbed, d_logger), d_window{testbed.core.air, user}
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    int general_work(int capacity, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const auto *in = static_cast<const gr_complex *>(inputs[0]);
        auto *out = static_cast<gr_complex *>(outputs[0]);
        const int count = std::min(capacity, available[0]);
        d_written = 0;
        d_walk.over(
            count, [&](size_t from, size_t to) { cut(in, out, from, to); },
            [this](const tag_t &tag) { follow(tag); });
        consume_each(count);
        return static_cast<int>(d_written);
    }

private:
    void follow(const tag_t &tag)
    {
        d_rate.rounded_rate(tag);
        if (const auto tick = tick_of_tag(tag, d_sample_rate_hz)) {
            d_tick = *tick;
        } else if (pmt::eq(tag.key, d_frame_key)) {
            const bt_reception reception = read_reception(tag.value);
            bt_data_window_take_frame(&d_window, &reception);
        }
    }

    void cut(const gr_complex *in, gr_complex *out, size_t from, size_t to)
    {
        while (from < to) {
            const bt_window_cut piece =
                bt_data_window_process(&d_window, d_tick, in + from, out + d_written, to - from);
            if (piece.opened)
                tag_opening(nitems_written(0) + d_written);
            from += piece.taken;
            d_tick += static_cast<bt_tick>(piece.taken);
            d_written += piece.written;
        }
    }

    void tag_opening(uint64_t offset)
    {
        add_item_tag(0, offset, pmt::mp("rx_time"), time_of_tick(d_tick, d_sample_rate_hz));
        add_item_tag(
            0, offset, pmt::mp("period"),
            make_dict({{"lead", pmt::from_long(BT_WINDOW_LEAD)},
                       {"samples", pmt::from_long(d_window.span.end - d_window.span.start)}}));
    }

    tag_walk d_walk{*this, d_logger};
    const pmt::pmt_t d_frame_key = pmt::mp("frame");
    const double d_sample_rate_hz;
    const rate_check d_rate;
    bt_data_window d_window;
    bt_tick d_tick = 0;
    size_t d_written = 0;
};

} // namespace

data_window::sptr data_window::make(const testbed::sptr &testbed, unsigned user)
{
    station_number(contents_of(testbed).core, "ue" + std::to_string(user));
    return gnuradio::make_block_sptr<data_window_impl>(contents_of(testbed), user);
}

} // namespace gr::beamtrain
