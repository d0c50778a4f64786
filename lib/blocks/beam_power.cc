#include <gnuradio/beamtrain/beam_power.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

extern "C" {
#include "air/chain_meter.h"
}

namespace gr::beamtrain
{
namespace
{

class beam_power_impl : public beam_power
{
public:
    beam_power_impl(const testbed::contents &testbed, unsigned chains)
        : sync_block("beam_power", complex_streams(chains), no_stream()), d_air(testbed.air),
          d_sample_rate_hz(testbed.core.sample_rate_hz), d_rate(testbed, d_logger),
          d_meter(own(bt_meter_destroy, bt_meter_create, &testbed.air)),
          d_other_chains(own(bt_chain_meter_destroy, bt_chain_meter_create, &testbed.air, chains)),
          d_inputs(chains)
    {
        message_port_register_out(d_port);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        for (size_t chain = 0; chain < d_inputs.size(); chain++)
            d_inputs[chain] = static_cast<const gr_complex *>(inputs[chain]);
        get_tags_in_window(d_tags, 0, 0, count);
        if (!std::is_sorted(d_tags.begin(), d_tags.end(), tag_t::offset_compare))
            d_tags = sorted(std::move(d_tags));
        size_t done = 0;
        for (const tag_t &tag : d_tags) {
            const size_t position = tag.offset - nitems_read(0);
            measure(done, position - done);
            done = position;
            try {
                follow(tag);
            } catch (const std::exception &fault) {
                d_complaints.add(fmt::format("a {} tag was ignored: {}", pmt::write_string(tag.key),
                                             fault.what()));
            }
        }
        measure(done, count - done);
        return count;
    }

private:
    void measure(size_t offset, size_t count)
    {
        while (count > 0) {
            const bt_tick now = bt_meter_now(d_meter.get());
            const bt_tick next_step = bt_next_time_step(&d_air, now);
            const size_t taken = std::min<size_t>(count, next_step - now);
            const bt_slots *slots = bt_meter_process(d_meter.get(), d_inputs[0] + offset, taken);
            slots =
                bt_chain_meter_process(d_other_chains.get(), d_inputs.data(), offset, taken, slots);
            if (slots)
                d_outbox.send(d_port, slots_message(*slots));
            if (bt_meter_now(d_meter.get()) == next_step)
                d_outbox.send(d_port, time_message(next_step));
            offset += taken;
            count -= taken;
        }
    }

    void follow(const tag_t &tag)
    {
        bt_mark mark{};
        if (const auto tick = tick_of_tag(tag, d_sample_rate_hz)) {
            const bt_tick due = bt_meter_now(d_meter.get());
            if (*tick != due && tag.offset > 0)
                d_outbox.send(d_port, gap_message(due, *tick));
            if (*tick != due) {
                bt_meter_restart(d_meter.get(), *tick);
                bt_chain_meter_restart(d_other_chains.get(), *tick);
            }
        } else if (const auto rate_hz = d_rate.rounded_rate(tag)) {
            d_outbox.send(d_port, wrong_rate_message(*rate_hz));
        } else if (pmt::eq(tag.key, d_stray_key)) {
            d_outbox.send(d_port, tag.value);
        } else if (pmt::eq(tag.key, d_frame_key)) {
            mark.kind = BT_MARK_FRAME;
            mark.slots = need_integer(tag.value, "slots", 0, BT_MAX_ROUND_SLOTS);
            d_outbox.send(d_port, tag.value);
        } else if (pmt::eq(tag.key, d_slot_key) || pmt::eq(tag.key, d_quiet_key)) {
            mark.kind = pmt::eq(tag.key, d_slot_key) ? BT_MARK_SLOT : BT_MARK_QUIET;
            mark.samples = pmt::to_uint64(tag.value);
        }
        bt_meter_mark(d_meter.get(), &mark);
        const bool needs_offset = mark.kind == BT_MARK_FRAME && d_inputs.size() > 1;
        bt_chain_meter_mark(d_other_chains.get(), &mark,
                            needs_offset ? need_number(tag.value, "carrier_offset") : 0);
    }

    complaints d_complaints{d_logger};
    outbox d_outbox{*this, d_logger, true};
    const pmt::pmt_t d_port = pmt::mp("measurements");
    const pmt::pmt_t d_frame_key = pmt::mp("frame");
    const pmt::pmt_t d_stray_key = pmt::mp("stray");
    const pmt::pmt_t d_slot_key = pmt::mp("slot");
    const pmt::pmt_t d_quiet_key = pmt::mp("quiet");
    const bt_air d_air;
    const double d_sample_rate_hz;
    const rate_check d_rate;
    const owned<bt_meter> d_meter;
    const owned<bt_chain_meter> d_other_chains;
    std::vector<const gr_complex *> d_inputs;
    std::vector<tag_t> d_tags; // keeps its room from call to call
};

} // namespace

beam_power::sptr beam_power::make(const testbed::sptr &testbed, unsigned chains)
{
    if (chains < 1 || chains > BT_MAX_CHAINS)
        throw std::invalid_argument("chains must be from 1 to 16");
    return gnuradio::make_block_sptr<beam_power_impl>(contents_of(testbed), chains);
}

} // namespace gr::beamtrain
