// A virtual USRP's time, and the pulse that comes each second.
#ifndef BT_VIRTUAL_TIMEKEEPER_H
#define BT_VIRTUAL_TIMEKEEPER_H

#include "virtual_usrp/radio.h"

#include <chrono>
#include <mutex>
#include <optional>

// UHD waits for a pulse by the host's clock, while the air may be standing still for its stations.
// So the pulses follow the host's clock too, and the radio's time is never behind the last one.
class timekeeper
{
public:
    explicit timekeeper(std::shared_ptr<virtual_radio> radio) : d_radio(std::move(radio)) {}

    uhd::time_spec_t now()
    {
        take_pulses();
        return d_radio->to_time(d_radio->read(BT_GPIO_READ_TIME).tick);
    }

    void set_now(const uhd::time_spec_t &time)
    {
        d_radio->offset = time.to_ticks(d_radio->rate_hz) - d_radio->read(BT_GPIO_READ_TIME).tick;
    }

    uhd::time_spec_t last_pulse()
    {
        const uhd::time_spec_t whole_seconds(now().get_full_secs(), 0.0);
        const std::scoped_lock guard(d_mutex);
        if (!d_radio->streaming && d_pulses != d_pulses_told && whole_seconds <= d_last_pulse) {
            d_last_pulse += 1.0;
            set_now(d_last_pulse);
        } else {
            d_last_pulse = whole_seconds;
        }
        d_pulses_told = d_pulses;
        return d_last_pulse;
    }

    void set_at_next_pulse(const uhd::time_spec_t &time)
    {
        take_pulses();
        const std::scoped_lock guard(d_mutex);
        d_next = time;
    }

    // Before anything is done by the radio's time.
    void take_pulses()
    {
        const std::scoped_lock guard(d_mutex);
        const std::chrono::duration<double> uptime = std::chrono::steady_clock::now() - d_start;
        const auto pulses = static_cast<long>(uptime.count());
        if (d_next && pulses > d_pulses) {
            set_now(*d_next + (uptime.count() - static_cast<double>(d_pulses + 1)));
            d_last_pulse = *d_next;
            d_pulses_told = pulses;
            d_next.reset();
        }
        d_pulses = pulses;
    }

private:
    const std::shared_ptr<virtual_radio> d_radio;
    const std::chrono::steady_clock::time_point d_start = std::chrono::steady_clock::now();
    std::mutex d_mutex;
    long d_pulses = 0;
    long d_pulses_told = 0;
    uhd::time_spec_t d_last_pulse;
    std::optional<uhd::time_spec_t> d_next;
};

#endif
