#include <gnuradio/beamtrain/array_control.h>

#include "blocks/messages.h"

#include <uhd/exception.hpp>
#include <uhd/usrp/multi_usrp.hpp>

#include <array>
#include <chrono>

namespace gr::beamtrain
{
namespace
{

// A radio's command time is shared and unguarded, so this block's thread must be the only one that
// commands the radio while the flowgraph runs.
class array_control_impl : public array_control
{
public:
    array_control_impl(const bt_testbed &testbed, bt_side side, const std::string &device_args)
        : block("array_control", no_stream(), no_stream()), d_bank(testbed.ends[side].gpio_bank),
          d_pins(bt_testbed_bank_setup(&testbed, side)), d_array(testbed.ends[side].array),
          d_sample_rate_hz(testbed.sample_rate_hz)
    {
        const bt_controller_config config = bt_testbed_controller_config(&testbed, side);
        d_controller = own(bt_controller_destroy, bt_controller_create, &config);
        std::array<char, BT_TESTBED_NOTE_BYTES> warning{};
        if (bt_testbed_level_warning(&testbed, side, warning.data()))
            d_logger->warn("{}", warning.data());
        // With the arguments of the USRP Source and Sink, UHD gives the very device that they have.
        d_usrp = uhd::usrp::multi_usrp::make(device_args);
        claim_pins();
        message_port_register_out(pmt::mp("verdicts"));
        d_inbox.listen("beams", [this](const pmt::pmt_t &message) { steer(message); });
    }

    bool stop() override
    {
        try {
            bt_controller_forget(d_controller.get());
            write(d_pins.idle, BT_AT_ONCE);
        } catch (const std::exception &fault) {
            d_logger->debug("the pins were not left idle: {}", fault.what());
        }
        return true;
    }

private:
    // Some radios must be told which part of them drives each pin.
    void route_pins(uint32_t ours)
    {
        for (unsigned first = 0; first < BT_GPIO_BITS && ours >> first; first += d_pins.port_pins) {
            const std::string port = "GPIO" + std::to_string(first / d_pins.port_pins);
            std::vector<std::string> sources = d_usrp->get_gpio_src(port);
            for (size_t pin = 0; pin < sources.size(); pin++)
                if (uint64_t{ours} >> (first + pin) & 1)
                    sources[pin] = d_pins.source;
            d_usrp->set_gpio_src(port, sources);
        }
    }

    // The value first, so that no pin shows a stale one as it becomes an output.
    void claim_pins()
    {
        const uint32_t ours = d_pins.outputs | d_pins.inputs;
        try {
            if (d_pins.source)
                route_pins(ours);
        } catch (const uhd::not_implemented_error &) {
            d_logger->debug("this radio has no choice of GPIO source");
        }
        write(d_pins.idle, BT_AT_ONCE);
        d_usrp->set_gpio_attr(d_bank, "CTRL", 0, ours);
        d_usrp->set_gpio_attr(d_bank, "DDR", d_pins.outputs, ours);
    }

    void write(uint32_t value, bt_tick tick)
    {
        if (tick != BT_AT_ONCE)
            d_usrp->set_command_time(uhd::time_spec_t::from_ticks(tick, d_sample_rate_hz));
        else if (d_timed)
            d_usrp->clear_command_time();
        d_timed = tick != BT_AT_ONCE;
        d_usrp->set_gpio_attr(d_bank, "OUT", value, d_pins.outputs);
    }

    void read(bt_gpio_kind kind)
    {
        d_usrp->clear_command_time();
        d_timed = false;
        if (kind == BT_GPIO_READ_PINS) {
            bt_controller_take_pins(d_controller.get(), d_usrp->get_gpio_attr(d_bank, "READBACK"));
            return;
        }
        const auto asked = std::chrono::steady_clock::now();
        const bt_tick now = d_usrp->get_time_now().to_ticks(d_sample_rate_hz);
        const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - asked;
        bt_controller_take_time(d_controller.get(), now,
                                std::llround(waited.count() * d_sample_rate_hz));
    }

    // Whatever goes wrong, the trainer gets its verdict.
    void steer(const pmt::pmt_t &message)
    {
        const held_steering held = read_steering(message, d_array, d_sample_rate_hz);
        const bt_steering steering{held.id, held.weights.size() / d_array.antennas,
                                   held.weights.data(), held.switches.size(), held.switches.data()};
        bt_verdict verdict{held.id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
        try {
            bt_call(bt_controller_load, d_controller.get(), &steering);
            for (bt_gpio_operation operation; bt_controller_next(d_controller.get(), &operation);) {
                if (operation.kind == BT_GPIO_WRITE)
                    write(operation.value, operation.tick);
                else
                    read(operation.kind);
            }
            verdict = bt_controller_verdict(d_controller.get());
        } catch (const std::exception &fault) {
            bt_controller_forget(d_controller.get());
            d_logger->error("the array was not steered: {}", fault.what());
        }
        message_port_pub(pmt::mp("verdicts"), verdict_message(verdict));
    }

    inbox d_inbox{*this, d_logger};
    const std::string d_bank;
    const bt_bank_setup d_pins;
    const bt_array_config d_array;
    const double d_sample_rate_hz;
    owned<bt_controller> d_controller;
    uhd::usrp::multi_usrp::sptr d_usrp;
    bool d_timed = true;
};

} // namespace

array_control::sptr array_control::make(const testbed::sptr &testbed, const std::string &station,
                                        const std::string &device_args)
{
    const bt_testbed &core = contents_of(testbed).core;
    const bt_side side = station_number(core, station) ? BT_UE : BT_BS;
    return gnuradio::make_block_sptr<array_control_impl>(
        core, side, device_args.empty() ? testbed->device_args(station) : device_args);
}

} // namespace gr::beamtrain
