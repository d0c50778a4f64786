// The pins of a USRP's GPIO bank that belong to an array. C++ only: UHD's C API cannot route pins.
// A radio's command time is shared and unguarded, so only one thread may command it.
#ifndef BT_USRP_BANK_H
#define BT_USRP_BANK_H

#include <beamtrain/common.h>

#include <jansson.h>

extern "C" {
#include "testbed/testbed.h"
}

#include <uhd/exception.hpp>
#include <uhd/usrp/multi_usrp.hpp>

#include <chrono>
#include <cmath>

class usrp_bank
{
public:
    // Drives the pins, so the warning about logic levels must come first.
    usrp_bank(uhd::usrp::multi_usrp::sptr usrp, const bt_testbed &testbed, bt_side side)
        : d_usrp(std::move(usrp)), d_name(testbed.ends[side].gpio_bank),
          d_pins(bt_testbed_bank_setup(&testbed, side)), d_sample_rate_hz(testbed.sample_rate_hz)
    {
        const uint32_t ours = d_pins.outputs | d_pins.inputs;
        if (d_pins.source)
            route(ours);
        // The value first, so that no pin shows a stale one as it becomes an output.
        make_idle();
        d_usrp->set_gpio_attr(d_name, "CTRL", 0, ours);
        d_usrp->set_gpio_attr(d_name, "DDR", d_pins.outputs, ours);
    }

    void write(uint32_t value, bt_tick tick)
    {
        set_time(tick);
        d_usrp->set_gpio_attr(d_name, "OUT", value, d_pins.outputs);
    }

    void make_idle() { write(d_pins.idle, BT_AT_ONCE); }

    uint32_t read_pins()
    {
        set_time(BT_AT_ONCE);
        return d_usrp->get_gpio_attr(d_name, "READBACK");
    }

    struct reading {
        bt_tick now;
        bt_tick waited; // by the host's clock
    };

    reading read_time()
    {
        set_time(BT_AT_ONCE);
        const auto asked = std::chrono::steady_clock::now();
        const bt_tick now = d_usrp->get_time_now().to_ticks(d_sample_rate_hz);
        const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - asked;
        return {now, std::llround(waited.count() * d_sample_rate_hz)};
    }

private:
    // Some radios must be told which part of them drives each pin.
    void route(uint32_t ours)
    {
        for (unsigned first = 0; first < BT_GPIO_BITS && ours >> first; first += d_pins.port_pins) {
            const std::string port = "GPIO" + std::to_string(first / d_pins.port_pins);
            std::vector<std::string> sources;
            try {
                sources = d_usrp->get_gpio_src(port);
            } catch (const uhd::not_implemented_error &) {
                return; // this one has no choice of source
            }
            for (size_t pin = 0; pin < sources.size(); pin++)
                if (uint64_t{ours} >> (first + pin) & 1)
                    sources[pin] = d_pins.source;
            d_usrp->set_gpio_src(port, sources);
        }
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
    const std::string d_name;
    const bt_bank_setup d_pins;
    const double d_sample_rate_hz;
    bool d_timed = true;
};

#endif
