#include <gnuradio/beamtrain/array_control.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"
#include "bringup/usrp_bank.h"

#include <array>

namespace gr::beamtrain
{
namespace
{

// A radio's command time is shared and unguarded, so this block's thread must be the only one that
// commands the radio while the flowgraph runs.
class array_control_impl : public array_control
{
public:
    array_control_impl(const testbed::contents &contents, bt_side side)
        : block("array_control", no_stream(), no_stream()), d_array(contents.core.ends[side].array),
          d_sample_rate_hz(contents.core.sample_rate_hz), d_rate(contents, d_logger), d_side(side)
    {
        const bt_testbed &testbed = contents.core;
        const bt_controller_config config = bt_testbed_controller_config(&testbed, side);
        d_controller = own(bt_controller_destroy, bt_controller_create, &config);
        std::array<char, BT_TESTBED_NOTE_BYTES> warning{};
        if (bt_testbed_level_warning(&testbed, side, warning.data()))
            d_logger->warn("{}", warning.data());
        // With the arguments of the USRP Source and Sink, UHD gives the very device that they have.
        const std::string device_args = testbed.ends[side].device_args;
        d_usrp = uhd::usrp::multi_usrp::make(device_args);
        set_references(*d_usrp, testbed.ends[side]);
        // Those blocks may have been made first, and have tuned another front end.
        if (*testbed.ends[side].subdev)
            tune(*d_usrp, testbed, side);
        set_packet_size(*d_usrp, testbed.ends[side]);
        d_bank = std::make_unique<usrp_bank>(d_usrp, testbed, side);
        message_port_register_out(pmt::mp("verdicts"));
        d_inbox.listen("beams", [this](const pmt::pmt_t &message) { steer(message); });
    }

    // By now the USRP Source and Sink have set their rates. Burst Source cannot ask for its own.
    bool start() override
    {
        try {
            if (!d_rate.is_rounded(d_usrp->get_rx_rate(), d_side))
                d_rate.is_rounded(d_usrp->get_tx_rate(), d_side);
        } catch (const std::exception &fault) {
            d_logger->debug("the radio's rate is not known: {}", fault.what());
        }
        return true;
    }

    bool stop() override
    {
        try {
            bt_controller_forget(d_controller.get());
            d_bank->make_idle();
        } catch (const std::exception &fault) {
            d_logger->debug("the pins were not left idle: {}", fault.what());
        }
        return true;
    }

private:
    void operate(const bt_gpio_operation &operation)
    {
        if (!bt_gpio_is_read(operation.kind)) {
            d_bank->command(operation);
        } else if (operation.kind == BT_GPIO_READ_PINS) {
            bt_controller_take_pins(d_controller.get(), d_bank->read_pins());
        } else {
            const usrp_bank::reading time = d_bank->read_time();
            bt_controller_take_time(d_controller.get(), time.now, time.waited);
        }
    }

    // Whatever goes wrong, the trainer gets its verdict.
    void steer(const pmt::pmt_t &message)
    {
        const held_steering held = read_steering(message, d_array, d_sample_rate_hz);
        const bt_steering steering{held.id,
                                   held.beams,
                                   held.weights.data(),
                                   held.switches.size(),
                                   held.switches.data(),
                                   held.afresh,
                                   held.per_chain,
                                   held.advance};
        bt_verdict verdict{held.id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
        try {
            bt_call(bt_controller_load, d_controller.get(), &steering);
            for (bt_gpio_operation operation; bt_controller_next(d_controller.get(), &operation);)
                operate(operation);
            verdict = bt_controller_verdict(d_controller.get());
        } catch (const std::exception &fault) {
            bt_controller_forget(d_controller.get());
            d_logger->error("the array was not steered: {}", fault.what());
        }
        d_outbox.send(pmt::mp("verdicts"), verdict_message(verdict));
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    const bt_array_config d_array;
    const double d_sample_rate_hz;
    const rate_check d_rate;
    const bt_side d_side;
    owned<bt_controller> d_controller;
    uhd::usrp::multi_usrp::sptr d_usrp;
    std::unique_ptr<usrp_bank> d_bank;
};

} // namespace

array_control::sptr array_control::make(const testbed::sptr &testbed, const std::string &station,
                                        const std::string &device_args)
{
    testbed::contents contents = contents_of(testbed);
    bt_testbed &core = contents.core;
    const bt_side side = station_number(core, station) ? BT_UE : BT_BS;
    const std::string address = testbed->device_args(station, device_args);
    snprintf(core.ends[side].device_args, BT_TESTBED_TEXT_BYTES, "%s", address.c_str());
    return gnuradio::make_block_sptr<array_control_impl>(contents, side);
}

} // namespace gr::beamtrain
