#include <gnuradio/beamtrain/burst_sync.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

namespace gr::beamtrain
{
namespace
{

class burst_sync_impl : public burst_sync
{
public:
    explicit burst_sync_impl(const testbed::contents &testbed)
        : sync_block("burst_sync", complex_stream(), complex_stream()),
          d_sample_rate_hz(testbed.core.cell.sample_rate_hz), d_rate(testbed, d_logger),
          d_sync(own(bt_sync_create, &testbed.core.air))
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        const auto *in = static_cast<const gr_complex *>(inputs[0]);
        auto *out = static_cast<gr_complex *>(outputs[0]);
        const std::vector<tag_t> &tags = d_walk.tags(0, 0, count);
        if (nitems_read(0) == 0 && d_next_tick != 0)
            resume(tags);

        size_t done = 0;
        for (const tag_t &tag : tags) {
            d_rate.rounded_rate(tag);
            const auto tick = tick_of_tag(tag, d_sample_rate_hz);
            if (!tick)
                continue;
            done = process(in, out, done, tag.offset - nitems_read(0));
            if (*tick != d_next_tick) {
                bt_sync_restart(d_sync.get(), d_next_tick = *tick);
                d_mark.kind = BT_MARK_NONE;
            }
        }
        process(in, out, done, count);
        return count;
    }

private:
    // A flowgraph that is unlocked or started again has lost the samples in its buffers. A source
    // that does not say so would leave the blocks downstream on another clock for good.
    void resume(const std::vector<tag_t> &tags)
    {
        bt_sync_restart(d_sync.get(), d_next_tick);
        d_mark.kind = BT_MARK_NONE;
        const auto gives_time = [this](const tag_t &tag) {
            return tag.offset == 0 && tick_of_tag(tag, d_sample_rate_hz);
        };
        if (std::none_of(tags.begin(), tags.end(), gives_time))
            add_item_tag(0, 0, pmt::mp("rx_time"), time_of_tick(d_next_tick, d_sample_rate_hz));
    }

    size_t process(const gr_complex *in, gr_complex *out, size_t from, size_t to)
    {
        d_next_tick += static_cast<bt_tick>(to - from);
        while (from < to) {
            tag_mark(nitems_written(0) + from);
            from += bt_sync_process(d_sync.get(), in + from, out + from, to - from, &d_mark);
        }
        return to;
    }

    // A mark is about the next sample, which may come only with the next call.
    void tag_mark(uint64_t offset)
    {
        if (d_mark.kind == BT_MARK_FRAME)
            add_item_tag(0, offset, d_frame_key, frame_message(*d_mark.reception, d_mark.slots));
        else if (d_mark.kind == BT_MARK_GARBLED || d_mark.kind == BT_MARK_FOREIGN)
            add_item_tag(0, offset, d_stray_key,
                         stray_message(*d_mark.reception, d_mark.kind == BT_MARK_FOREIGN));
        else if (d_mark.kind == BT_MARK_QUIET)
            add_item_tag(0, offset, d_quiet_key, pmt::from_long(static_cast<long>(d_mark.samples)));
        else if (d_mark.kind == BT_MARK_SLOT)
            tag_slot(offset);
    }

    void tag_slot(uint64_t offset)
    {
        if (d_mark.samples != d_slot_samples) {
            d_slot_samples = d_mark.samples;
            d_slot_tag.key = pmt::mp("slot");
            d_slot_tag.value = pmt::from_long(static_cast<long>(d_slot_samples));
        }
        d_slot_tag.offset = offset;
        add_item_tag(0, d_slot_tag);
    }

    const double d_sample_rate_hz;
    const rate_check d_rate;
    const owned<bt_sync> d_sync;
    const pmt::pmt_t d_frame_key = pmt::mp("frame");
    const pmt::pmt_t d_stray_key = pmt::mp("stray");
    const pmt::pmt_t d_quiet_key = pmt::mp("quiet");
    bt_tick d_next_tick = 0;
    bt_mark d_mark{};
    tag_walk d_walk{*this, d_logger};
    // There may be a tag every few dozen samples, so this is kept from one use to the next.
    tag_t d_slot_tag;
    size_t d_slot_samples = 0;
};

} // namespace

burst_sync::sptr burst_sync::make(const testbed::sptr &testbed)
{
    return gnuradio::make_block_sptr<burst_sync_impl>(contents_of(testbed));
}

} // namespace gr::beamtrain
