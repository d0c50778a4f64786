// The pins of a USRP's GPIO bank that belong to an array. C++ only: UHD's C API cannot route pins.
#ifndef BT_USRP_BANK_H
#define BT_USRP_BANK_H

#include "uhd/usrp_ports.h"
#include "uhd/usrp_setup.h"

#include <chrono>
#include <optional>

class usrp_bank
{
public:
    // Drives the pins, so the warning about logic levels must come first.
    usrp_bank(uhd::usrp::multi_usrp::sptr usrp, const bt_equipment &equipment,
              double sample_rate_hz)
        : d_usrp(std::move(usrp)), d_features(features_of(*d_usrp)), d_name(equipment.gpio_bank),
          d_pins(bt_bank_setup_of(&equipment)), d_sample_rate_hz(sample_rate_hz)
    {
        bt_call(bt_radio_check_board, d_usrp->get_mboard_name().c_str());
        if (d_pins.is_x4xx)
            set_up_ports();
        // The value first, so that no pin shows a stale one as it becomes an output.
        const uint32_t ours = d_pins.outputs | d_pins.inputs;
        make_idle();
        d_usrp->set_gpio_attr(d_name, "CTRL", 0, ours);
        d_usrp->set_gpio_attr(d_name, "DDR", d_pins.outputs, ours);
    }

    bt_gpio_reading operate(const bt_gpio_operation &operation)
    {
        set_time(bt_gpio_is_read(operation.kind) ? BT_AT_ONCE : operation.tick);
        if (operation.kind == BT_GPIO_READ_PINS)
            return {d_usrp->get_gpio_attr(d_name, "READBACK")};
        if (operation.kind == BT_GPIO_READ_TIME)
            return read_time();
        if (operation.kind >= BT_GPIO_ELEMENT) {
            if (d_features.tell_of_call)
                d_features.tell_of_call(operation);
            return {};
        }
        const bt_tick called = host_time();
        d_waiting_since.reset();
        if (operation.may_wait)
            d_waiting_since = called;
        if (operation.kind == BT_GPIO_WRITE)
            d_usrp->set_gpio_attr(d_name, "OUT", operation.value, d_pins.outputs);
        else if (operation.kind == BT_GPIO_SPI)
            d_engine.value().send(operation.select, operation.value);
        else if (d_features.sleep)
            d_features.sleep(1e-9 * operation.value / d_samples_per_cycle);
        const bt_tick returned = host_time();
        return {0, returned + d_device_lead, returned - called};
    }

    void make_idle() { operate({BT_GPIO_WRITE, d_pins.idle, BT_AT_ONCE}); }

private:
    // In samples.
    bt_tick host_time() const
    {
        const std::chrono::duration<double> uptime = std::chrono::steady_clock::now() - d_opened;
        const double seconds = d_features.host_seconds ? d_features.host_seconds() : uptime.count();
        return std::llround(seconds * d_sample_rate_hz);
    }

    bt_gpio_reading read_time()
    {
        const bt_tick asked = std::exchange(d_waiting_since, {}).value_or(host_time());
        const bt_tick now = d_usrp->get_time_now().to_ticks(d_sample_rate_hz);
        const bt_tick answered = host_time();
        d_device_lead = now - answered;
        return {0, now, answered - asked};
    }

    void set_up_ports()
    {
        set_port_levels(d_features, d_pins);
        if (d_pins.engine.selects > 0)
            d_engine.emplace(d_features, d_pins.engine);
        route_pins(d_features, d_pins);
        // UHD counts a sleep in master clocks, and the FPGA in cycles of about 125 MHz.
        d_samples_per_cycle = std::max(std::round(d_usrp->get_master_clock_rate() / 125e6), 1.0);
    }

    void set_time(bt_tick tick)
    {
        if (tick != BT_AT_ONCE)
            d_usrp->set_command_time(uhd::time_spec_t::from_ticks(tick, d_sample_rate_hz));
        else if (d_timed)
            d_usrp->clear_command_time();
        d_timed = tick != BT_AT_ONCE;
    }

    const uhd::usrp::multi_usrp::sptr d_usrp;
    const usrp_features d_features;
    const std::string d_name;
    const bt_bank_setup d_pins;
    const double d_sample_rate_hz;
    std::optional<spi_engine> d_engine;
    double d_samples_per_cycle = 1;
    const std::chrono::steady_clock::time_point d_opened = std::chrono::steady_clock::now();
    std::optional<bt_tick> d_waiting_since;
    bt_tick d_device_lead = 0; // over the host's clock, when it was last read
    bool d_timed = true;
};

#endif
