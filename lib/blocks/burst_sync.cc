#include <gnuradio/beamtrain/beam_power.h>
#include <gnuradio/beamtrain/burst_sync.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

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

    // A tag costs more than measuring a short slot does. Beam Power needs only one for a batch.
    bool start() override
    {
        const buffer_sptr output = detail()->output(0);
        d_tags_each_slot = false;
        for (size_t i = 0; i < output->nreaders(); i++)
            d_tags_each_slot |= !std::dynamic_pointer_cast<beam_power>(output->reader(i)->link());
        return true;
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
            if (*tick != d_next_tick)
                restart(*tick);
        }
        process(in, out, done, count);
        return count;
    }

private:
    void restart(bt_tick tick)
    {
        bt_sync_restart(d_sync.get(), d_next_tick = tick);
        d_mark.kind = BT_MARK_NONE;
        d_untagged_slots = 0;
    }

    // A flowgraph that is unlocked or started again has lost the samples in its buffers. A source
    // that does not say so would leave the blocks downstream on another clock for good.
    void resume(const std::vector<tag_t> &tags)
    {
        restart(d_next_tick);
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
            tag_slots_before(nitems_written(0) + from);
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
            tag_batch(offset);
    }

    void tag_batch(uint64_t offset)
    {
        const auto number = [](size_t value) { return pmt::from_long(static_cast<long>(value)); };
        if (!d_tags_each_slot) {
            add_item_tag(0, offset, d_batch_key,
                         pmt::make_tuple(number(d_mark.samples), number(d_mark.slots),
                                         number(d_mark.period)));
            return;
        }
        d_slot_tag.offset = offset;
        d_slot_tag.key = pmt::mp("slot");
        d_slot_tag.value = number(d_mark.samples);
        d_untagged_slots = d_mark.slots;
        d_slot_period = d_mark.period;
    }

    // No sooner than their samples come, since a gap may drop them.
    void tag_slots_before(uint64_t end)
    {
        for (; d_untagged_slots > 0 && d_slot_tag.offset < end; d_untagged_slots--) {
            add_item_tag(0, d_slot_tag);
            d_slot_tag.offset += d_slot_period;
        }
    }

    const double d_sample_rate_hz;
    const rate_check d_rate;
    const owned<bt_sync> d_sync;
    const pmt::pmt_t d_frame_key = pmt::mp("frame");
    const pmt::pmt_t d_stray_key = pmt::mp("stray");
    const pmt::pmt_t d_quiet_key = pmt::mp("quiet");
    const pmt::pmt_t d_batch_key = pmt::mp("slot_batch");
    bt_tick d_next_tick = 0;
    bt_mark d_mark{};
    tag_walk d_walk{*this, d_logger};
    bool d_tags_each_slot = true;
    tag_t d_slot_tag; // the next
    size_t d_untagged_slots = 0;
    size_t d_slot_period = 0;
};

} // namespace

burst_sync::sptr burst_sync::make(const testbed::sptr &testbed)
{
    return gnuradio::make_block_sptr<burst_sync_impl>(contents_of(testbed));
}

} // namespace gr::beamtrain
