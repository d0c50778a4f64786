#include <gnuradio/beamtrain/array_control.h>

#include "blocks/messages.h"
#include "blocks/rate_check.h"

extern "C" {
#include "uhd/usrp.h"
}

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
    array_control_impl(const testbed::contents &contents, unsigned station,
                       const std::string &address)
        : block("array_control", no_stream(), no_stream()),
          d_equipment(*bt_testbed_equipment(&contents.core, station)),
          d_backend(*bt_backend_of(&d_equipment)),
          d_sample_rate_hz(contents.core.cell.sample_rate_hz), d_rate(contents, d_logger),
          d_station(station)
    {
        std::snprintf(d_equipment.device_args, sizeof d_equipment.device_args, "%s",
                      address.c_str());
        bt_backend_config config = bt_testbed_backend_config(&contents.core, station);
        config.equipment = &d_equipment;
        d_array = own(d_backend.create, &config);
        std::array<char, BT_TESTBED_NOTE_BYTES> warning{};
        if (bt_testbed_level_warning(&contents.core, station, warning.data()))
            d_logger->warn("{}", warning.data());
        const bt_usrp_config usrp{&contents.core, station, address.c_str(), true};
        bt_call(bt_usrp_open, &usrp, &d_radio);
        d_usrp = {d_radio.context, d_radio.close};
        message_port_register_out(pmt::mp("verdicts"));
        d_inbox.listen("beams", [this](const pmt::pmt_t &message) { steer(message); });
    }

    // By now the USRP Source and Sink have set their rates. Burst Source cannot ask for its own.
    bool start() override
    {
        double rx_hz = 0;
        double tx_hz = 0;
        bt_error error;
        if (!d_radio.read_rates(d_radio.context, &rx_hz, &tx_hz, &error))
            d_logger->debug("the radio's rate is not known: {}", error.message);
        else if (!d_rate.is_rounded(rx_hz, d_station))
            d_rate.is_rounded(tx_hz, d_station);
        return true;
    }

    bool stop() override
    {
        const bt_gpio_operation idle{BT_GPIO_WRITE, bt_bank_setup_of(&d_equipment).idle,
                                     BT_AT_ONCE};
        bt_gpio_reading unused;
        bt_error error;
        d_backend.forget(d_array.get());
        if (!d_radio.pins.operate(d_radio.pins.context, &idle, &unused, &error))
            d_logger->debug("the pins were not left idle: {}", error.message);
        return true;
    }

private:
    // Whatever goes wrong, the trainer gets its verdict.
    void steer(const pmt::pmt_t &message)
    {
        const held_steering held = read_steering(message, d_equipment.array, d_sample_rate_hz);
        bt_verdict verdict{held.steering.id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
        bt_error error;
        if (!d_backend.load(d_array.get(), &held.steering, &error) ||
            !d_backend.run(d_array.get(), &d_radio.pins, &verdict, &error))
            d_logger->error("the array was not steered: {}", error.message);
        d_outbox.send(pmt::mp("verdicts"), verdict_message(verdict));
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    bt_equipment d_equipment;
    const bt_backend &d_backend;
    const double d_sample_rate_hz;
    const rate_check d_rate;
    const unsigned d_station;
    owned<void> d_array;
    bt_radio_io d_radio{};
    owned<void> d_usrp;
};

} // namespace

array_control::sptr array_control::make(const testbed::sptr &testbed, const std::string &station,
                                        const std::string &device_args)
{
    const testbed::contents &contents = contents_of(testbed);
    return gnuradio::make_block_sptr<array_control_impl>(
        contents, station_number(contents.core, station),
        testbed->device_args(station, device_args));
}

} // namespace gr::beamtrain
