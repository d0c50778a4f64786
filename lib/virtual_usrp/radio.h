// An emulated radio's connection and its settable clock, shared by the device and its streamers.
#ifndef BT_VIRTUAL_RADIO_H
#define BT_VIRTUAL_RADIO_H

#include "base/throw.h"

extern "C" {
#include "emulator/client.h"
}

#include <uhd/stream.hpp>

#include <atomic>
#include <memory>

struct virtual_radio {
    virtual_radio(const std::string &socket, const std::string &serial, double master_clock_hz)
        : client(bt_call(bt_client_connect, socket.c_str(), serial.c_str(), master_clock_hz)),
          usrp(*bt_client_usrp(client)), rate_hz(usrp.sample_rate_hz)
    {
    }
    ~virtual_radio() { bt_free(client); }

    bt_tick to_tick(const uhd::time_spec_t &time) const { return time.to_ticks(rate_hz) - offset; }
    uhd::time_spec_t to_time(bt_tick tick) const
    {
        return uhd::time_spec_t::from_ticks(tick + offset, rate_hz);
    }

    bt_gpio_reply read(bt_gpio_kind kind) const
    {
        bt_gpio_reply reply{};
        bt_call(bt_client_read, client, kind, &reply);
        return reply;
    }

    void command(bt_gpio_kind kind, uint32_t value, unsigned select = 0) const
    {
        const bt_gpio_operation operation{kind, value, command_tick, select};
        bt_call(bt_client_command, client, &operation);
    }

    bt_client *const client;
    const bt_usrp_model usrp;
    const double rate_hz;
    std::atomic<bt_tick> offset{0}; // from set_time_now
    std::atomic<bt_tick> command_tick{BT_AT_ONCE};
    std::atomic<bool> streaming{false};
};

// The RF chain of each of a streamer's buffers.
using channel_list = std::vector<size_t>;

uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<virtual_radio> radio, channel_list channels,
                                        size_t packet_samples);
uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<virtual_radio> radio,
                                        channel_list channels);

#endif
