#include "virtual_usrp/radio.h"

#include <uhd/version.hpp>

#include <array>
#include <chrono>
#include <thread>

namespace
{

// Of the ideal radio, which waits for no packet to fill.
constexpr size_t usual_packet_samples = 2000;

template <typename Sample, typename Buffers>
std::array<Sample *, BT_MAX_CHAINS> by_chain(const channel_list &channels, const Buffers &buffers,
                                             size_t offset)
{
    std::array<Sample *, BT_MAX_CHAINS> chains{};
    for (size_t i = 0; i < std::min(channels.size(), buffers.size()); i++)
        chains.at(channels[i]) = static_cast<Sample *>(buffers[i]) + offset;
    return chains;
}

class rx_streamer : public uhd::rx_streamer
{
public:
    rx_streamer(std::shared_ptr<virtual_radio> radio, channel_list channels, size_t packet_samples)
        : d_radio(std::move(radio)), d_channels(std::move(channels)),
          d_packet_samples(packet_samples)
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override
    {
        return bt_usrp_is_real(&d_radio->usrp) ? d_packet_samples : usual_packet_samples;
    }

    size_t recv(const buffs_type &buffers, size_t capacity, uhd::rx_metadata_t &metadata,
                double timeout_s, bool one_packet) override
    {
        const auto receive_after = [&](size_t count) {
            const auto chains = by_chain<bt_complex>(d_channels, buffers, count);
            return bt_client_receive(d_radio->client, chains.data(), capacity - count, timeout_s);
        };
        const bt_received first = receive_after(0);
        metadata.reset();
        if (first.count == 0) {
            metadata.error_code = first.overflow ? uhd::rx_metadata_t::ERROR_CODE_OVERFLOW
                                                 : uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
            return 0;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = d_radio->to_time(first.tick);
        size_t count = first.count;
        for (size_t more = 1; !one_packet && more > 0 && count < capacity; count += more) {
            const bt_received next = receive_after(count);
            more = next.count;
            if (next.overflow)
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        }
        return count;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        const bool endless = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        d_radio->streaming = endless;
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
            bt_client_stop_stream(d_radio->client);
        else
            bt_client_start_stream(d_radio->client,
                                   command.stream_now ? BT_AT_ONCE
                                                      : d_radio->to_tick(command.time_spec),
                                   endless ? 0 : command.num_samps, d_packet_samples);
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info> &, size_t) override {}
#endif

private:
    std::shared_ptr<virtual_radio> d_radio;
    const channel_list d_channels;
    const size_t d_packet_samples;
};

class tx_streamer : public uhd::tx_streamer
{
public:
    tx_streamer(std::shared_ptr<virtual_radio> radio, channel_list channels)
        : d_radio(std::move(radio)), d_channels(std::move(channels))
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return usual_packet_samples; }

    size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &metadata,
                double timeout_s) override
    {
        const size_t sent = bt_client_transmit(
            d_radio->client,
            metadata.has_time_spec ? d_radio->to_tick(metadata.time_spec) : BT_AT_ONCE,
            by_chain<const bt_complex>(count ? d_channels : channel_list(), buffers, 0).data(),
            count, metadata.end_of_burst);
        if (sent < count) // the air has gone, and the caller would try again at once
            std::this_thread::sleep_for(std::chrono::duration<double>(std::min(timeout_s, 0.1)));
        return sent;
    }

    bool recv_async_msg(uhd::async_metadata_t &metadata, double timeout_s) override
    {
        const unsigned event = bt_client_wait_for_events(d_radio->client, timeout_s);
        metadata = {};
        metadata.event_code = event == BT_TX_LATE  ? uhd::async_metadata_t::EVENT_CODE_TIME_ERROR
                              : event == BT_TX_ACK ? uhd::async_metadata_t::EVENT_CODE_BURST_ACK
                                                   : uhd::async_metadata_t::EVENT_CODE_UNDERFLOW;
        return event != 0;
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info> &, size_t) override {}
#endif

private:
    std::shared_ptr<virtual_radio> d_radio;
    const channel_list d_channels;
};

} // namespace

uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<virtual_radio> radio, channel_list channels,
                                        size_t packet_samples)
{
    return std::make_shared<rx_streamer>(std::move(radio), std::move(channels), packet_samples);
}

uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<virtual_radio> radio, channel_list channels)
{
    return std::make_shared<tx_streamer>(std::move(radio), std::move(channels));
}
