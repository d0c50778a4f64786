#include <gnuradio/beamtrain/ideal_radio.h>

#include "blocks/messages.h"

#include <map>

namespace gr::beamtrain
{
namespace
{

// A sample's tick is its number in the stream, until the flowgraph is unlocked or restarted.
class ideal_radio_impl : public ideal_radio
{
public:
    ideal_radio_impl(const testbed::contents &testbed, unsigned station)
        : sync_block("ideal_radio", no_stream(), complex_stream()),
          d_array(*bt_testbed_array(&testbed.core, station)),
          d_sample_rate_hz(testbed.core.cell.sample_rate_hz),
          d_lead(std::max<bt_tick>(testbed.core.air.turnaround_samples / 2, 1)), d_horizon(d_lead),
          d_maker(own(bt_burst_maker_create, &testbed.core.air))
    {
        message_port_register_out(pmt::mp("verdicts"));
        // First, so that a drain finds everything that was sent before the clock it takes.
        d_inbox.listen("clock", [this](const pmt::pmt_t &message) {
            d_horizon = std::max(d_horizon, need_tick(message) + d_lead);
        });
        d_inbox.listen("bursts", [this](const pmt::pmt_t &message) { queue(read_burst(message)); });
        d_inbox.listen("beams", [this](const pmt::pmt_t &message) {
            steer(read_steering(message, d_array, d_sample_rate_hz));
        });
    }

    bool start() override
    {
        d_starts++;
        return true;
    }

    int work(int capacity, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        d_inbox.drain();
        if (nitems_written(0) == 0 && d_starts > 1)
            resume();
        auto *out = static_cast<gr_complex *>(outputs[0]);
        const bt_tick first = d_now;
        const bt_tick end = std::min(first + capacity, d_horizon);
        for (auto next = d_switches.begin(); next != d_switches.end() && next->first < end;) {
            const uint64_t offset = nitems_written(0) + std::max<bt_tick>(next->first - first, 0);
            add_item_tag(0, offset, pmt::mp("weights"), next->second.first);
            if (next->second.second >= 0)
                add_item_tag(0, offset, pmt::mp("entry"), pmt::from_long(next->second.second));
            next = d_switches.erase(next);
        }
        while (d_now < end)
            d_now += write(out + (d_now - first), end - d_now);
        return static_cast<int>(end - first);
    }

private:
    static constexpr size_t max_waiting = 4 * BT_MAX_ROUND_SLOTS;

    // Each stream has lost its own number of samples, so all radios go on from one later time. It
    // follows from the starts, which all have seen, though some may not have run in between.
    void resume()
    {
        d_now = (d_starts - 1) << 40;
        d_horizon = d_now + d_lead;
        d_bursts.clear();
        add_item_tag(0, 0, pmt::mp("rx_time"), time_of_tick(d_now, d_sample_rate_hz));
    }

    void queue(const bt_burst &burst)
    {
        if (burst.start < d_now)
            throw std::invalid_argument("its tick has passed");
        if (d_bursts.size() == max_waiting)
            throw std::length_error("too many bursts are waiting for their time");
        d_bursts.insert({burst.start, burst});
    }

    void steer(const held_steering &held)
    {
        if (d_switches.size() + held.switches.size() > max_waiting)
            throw std::length_error("too many switches are waiting for their time");
        // The time is told only for a switch that had none, so that a run repeats exactly.
        bt_verdict verdict{held.steering.id, BT_STEERED, 0, BT_AT_ONCE, true};
        for (const bt_switch &each : held.switches) {
            if (each.tick == BT_AT_ONCE)
                verdict.device_time = d_now;
            else
                verdict.late_by = std::max(verdict.late_by, d_now - each.tick);
            const gr_complex *row = held.weights.data() + size_t{each.beam} * d_array.antennas;
            d_switches.insert(
                {std::max(each.tick, d_now),
                 {pmt::init_c32vector(d_array.antennas, row), held.entries[each.beam]}});
        }
        if (verdict.late_by > 0)
            verdict.result = BT_STEERED_LATE;
        d_outbox.send(pmt::mp("verdicts"), verdict_message(verdict));
    }

    // Some of the burst under way, or of the silence before the next. Returns how many samples.
    bt_tick write(gr_complex *out, bt_tick most)
    {
        const bt_tick next = d_bursts.empty() ? d_now + most : d_bursts.begin()->first;
        if (next == d_now) {
            const size_t length = bt_burst_maker_load(d_maker.get(), &d_bursts.begin()->second);
            d_burst_start = next - BT_BURST_PADDING;
            d_burst_end = d_burst_start + static_cast<bt_tick>(length);
            d_bursts.erase(d_bursts.begin());
            return 0;
        }
        const bt_tick count = std::min(most, next - d_now);
        if (d_now < d_burst_end)
            bt_burst_maker_write(d_maker.get(), d_now - d_burst_start, count, out);
        else
            std::fill_n(out, count, 0);
        return count;
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    const bt_array_config d_array;
    const double d_sample_rate_hz;
    // A Trainer plans a whole turnaround ahead of what it has heard.
    const bt_tick d_lead;
    bt_tick d_horizon;
    bt_tick d_now = 0;
    bt_tick d_starts = 0;
    const owned<bt_burst_maker> d_maker;
    bt_tick d_burst_start = 0;
    bt_tick d_burst_end = 0;
    std::multimap<bt_tick, bt_burst> d_bursts;
    std::multimap<bt_tick, std::pair<pmt::pmt_t, int>> d_switches; // weights and entry
};

} // namespace

ideal_radio::sptr ideal_radio::make(const testbed::sptr &testbed, const std::string &station)
{
    const testbed::contents &contents = contents_of(testbed);
    return gnuradio::make_block_sptr<ideal_radio_impl>(contents,
                                                       station_number(contents.core, station));
}

} // namespace gr::beamtrain
