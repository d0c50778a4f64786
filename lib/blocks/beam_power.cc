#include <gnuradio/beamtrain/beam_power.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

namespace gr::beamtrain
{
namespace
{

class beam_power_impl : public beam_power
{
public:
    beam_power_impl(const testbed::contents &testbed, unsigned chains)
        : sync_block("beam_power", complex_streams(chains), no_stream()),
          d_sample_rate_hz(testbed.core.cell.sample_rate_hz), d_rate(testbed, d_logger),
          d_measurer(own(bt_measurer_create, &testbed.core.air, chains, publish, this)),
          d_inputs(chains)
    {
        message_port_register_out(d_port);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        for (size_t chain = 0; chain < d_inputs.size(); chain++)
            d_inputs[chain] = static_cast<const gr_complex *>(inputs[chain]);
        d_walk.over(
            count, [this](size_t from, size_t to) { measure(to - from); },
            [this](const tag_t &tag) { follow(tag); });
        return count;
    }

private:
    // A frame's message is its tag, with whatever a block upstream has added.
    static void publish(void *context, const bt_event *event)
    {
        auto &self = *static_cast<beam_power_impl *>(context);
        if (event->kind != BT_EVENT_FRAME)
            self.d_outbox.send(self.d_port, event_message(*event));
    }

    void measure(size_t count)
    {
        bt_measurer_process(d_measurer.get(), d_inputs.data(), count);
        for (const gr_complex *&input : d_inputs)
            input += count;
    }

    static bt_mark read_batch(const pmt::pmt_t &tuple)
    {
        const auto number = [&](size_t place) {
            return pmt::to_uint64(pmt::tuple_ref(tuple, place));
        };
        const bt_mark mark{BT_MARK_SLOT, number(0), number(1), nullptr, number(2)};
        if (mark.samples < 1 || mark.samples > mark.period || mark.period > INT32_MAX ||
            mark.slots < 1 || mark.slots > BT_MAX_ROUND_SLOTS)
            throw std::invalid_argument("it is not the length, count and period of some slots");
        return mark;
    }

    void follow(const tag_t &tag)
    {
        bt_mark mark{};
        if (const auto tick = tick_of_tag(tag, d_sample_rate_hz)) {
            bt_measurer_set_time(d_measurer.get(), *tick);
        } else if (const auto rate_hz = d_rate.rounded_rate(tag)) {
            d_outbox.send(d_port, wrong_rate_message(*rate_hz));
        } else if (pmt::eq(tag.key, d_stray_key)) {
            d_outbox.send(d_port, tag.value);
        } else if (pmt::eq(tag.key, d_frame_key)) {
            mark.slots = need_integer(tag.value, "slots", 0, BT_MAX_ROUND_SLOTS);
            d_frame.carrier_offset =
                d_inputs.size() > 1 ? need_number(tag.value, "carrier_offset") : 0;
            mark.kind = BT_MARK_FRAME;
            mark.reception = &d_frame;
            d_outbox.send(d_port, tag.value);
        } else if (pmt::eq(tag.key, d_slot_key) || pmt::eq(tag.key, d_quiet_key)) {
            mark.kind = pmt::eq(tag.key, d_slot_key) ? BT_MARK_SLOT : BT_MARK_QUIET;
            mark.samples = pmt::to_uint64(tag.value);
        } else if (pmt::eq(tag.key, d_batch_key)) {
            mark = read_batch(tag.value);
        }
        bt_measurer_mark(d_measurer.get(), &mark);
    }

    bt_reception d_frame{};
    tag_walk d_walk{*this, d_logger};
    outbox d_outbox{*this, d_logger, true};
    const pmt::pmt_t d_port = pmt::mp("measurements");
    const pmt::pmt_t d_frame_key = pmt::mp("frame");
    const pmt::pmt_t d_stray_key = pmt::mp("stray");
    const pmt::pmt_t d_slot_key = pmt::mp("slot");
    const pmt::pmt_t d_quiet_key = pmt::mp("quiet");
    const pmt::pmt_t d_batch_key = pmt::mp("slot_batch");
    const double d_sample_rate_hz;
    const rate_check d_rate;
    const owned<bt_measurer> d_measurer;
    std::vector<const gr_complex *> d_inputs;
};

} // namespace

beam_power::sptr beam_power::make(const testbed::sptr &testbed, unsigned chains)
{
    if (chains < 1 || chains > BT_MAX_CHAINS)
        throw std::invalid_argument("chains must be from 1 to 16");
    return gnuradio::make_block_sptr<beam_power_impl>(contents_of(testbed), chains);
}

} // namespace gr::beamtrain
