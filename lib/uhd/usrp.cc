#include "uhd/usrp_bank.h"

extern "C" {
#include "uhd/usrp.h"
}

#include <uhd/version.hpp>

#include <cstdio>
#include <future>

namespace
{

// A real radio needs none of this. The air may be slower than the wall clock.
constexpr double patience_s = 15;
constexpr double drain_s = 0.05;

uhd::usrp::multi_usrp::sptr tuned_usrp(const bt_usrp_config &config)
{
    const bt_equipment &end = *bt_testbed_equipment(config.testbed, config.station);
    // With the arguments of the USRP Source and Sink, UHD gives the very device that they have.
    auto usrp = uhd::usrp::multi_usrp::make(std::string(config.address));
    set_references(*usrp, end);
    // Those blocks may have been made first, and have tuned another front end.
    if (!config.shared || *end.subdev)
        tune(*usrp, end, config.testbed->cell.sample_rate_hz);
    set_packet_size(*usrp, end);
    if (!config.shared)
        for (const double rate_hz : {usrp->get_rx_rate(), usrp->get_tx_rate()})
            bt_call(bt_testbed_check_rate, config.testbed, config.station, rate_hz);
    return usrp;
}

class radio_io
{
public:
    explicit radio_io(const bt_usrp_config &config)
        : d_usrp(tuned_usrp(config)),
          d_receiver(config.shared ? nullptr : d_usrp->get_rx_stream({"fc32", "sc16"})),
          d_transmitter(config.shared ? nullptr : d_usrp->get_tx_stream({"fc32", "sc16"})),
          d_rate_hz(config.testbed->cell.sample_rate_hz),
          d_bank(d_usrp, *bt_testbed_equipment(config.testbed, config.station), d_rate_hz),
          d_stop_asked(config.stop_asked)
    {
    }

    void describe(bt_radio_io *radio) const
    {
        std::snprintf(radio->name, sizeof radio->name, "%s", d_usrp->get_mboard_name().c_str());
        std::snprintf(radio->uhd_version, sizeof radio->uhd_version, "%s",
                      uhd::get_version_string().c_str());
        radio->master_clock_hz = d_usrp->get_master_clock_rate();
        radio->packet_samples = d_receiver->get_max_num_samps();
    }

    void operate(const bt_gpio_operation *operation, bt_gpio_reading *reading)
    {
        *reading = d_bank.operate(*operation);
        if (operation->kind == BT_GPIO_READ_TIME && d_stop_asked && d_stop_asked())
            throw std::runtime_error("stopped");
    }

    void read_rates(double *rx_hz, double *tx_hz)
    {
        *rx_hz = d_usrp->get_rx_rate();
        *tx_hz = d_usrp->get_tx_rate();
    }

    void begin_capture(bt_tick start, bt_complex *samples, size_t n)
    {
        uhd::stream_cmd_t command(uhd::stream_cmd_t::STREAM_MODE_NUM_SAMPS_AND_DONE);
        command.num_samps = n;
        command.stream_now = false;
        command.time_spec = uhd::time_spec_t::from_ticks(start, d_rate_hz);
        d_receiver->issue_stream_cmd(command);
        d_capture = std::async(std::launch::async, &radio_io::receive, this, start, samples, n);
    }

    void end_capture(bool *whole)
    {
        *whole = d_capture.get();
        if (*whole)
            return;
        d_bank.operate({BT_GPIO_READ_PINS}); // which clears the command time
        d_receiver->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
        std::vector<bt_complex> rest(d_receiver->get_max_num_samps());
        uhd::rx_metadata_t metadata;
        while (metadata.error_code != uhd::rx_metadata_t::ERROR_CODE_TIMEOUT)
            d_receiver->recv(rest.data(), rest.size(), metadata, drain_s);
    }

    void send(bt_tick tick, const bt_complex *samples, size_t n, bool ends_burst)
    {
        uhd::tx_metadata_t metadata;
        metadata.start_of_burst = metadata.has_time_spec = tick != BT_AT_ONCE;
        metadata.end_of_burst = ends_burst;
        if (metadata.has_time_spec)
            metadata.time_spec = uhd::time_spec_t::from_ticks(tick, d_rate_hz);
        if (d_transmitter->send(samples, n, metadata, patience_s) < n)
            throw std::runtime_error("the radio has stopped taking samples");
    }

    // The read waits for the write to run.
    void make_idle()
    {
        if (!d_receiver)
            return;
        d_bank.make_idle();
        d_bank.operate({BT_GPIO_READ_PINS});
    }

private:
    bool receive(bt_tick start, bt_complex *samples, size_t n)
    {
        for (size_t done = 0; done < n;) {
            uhd::rx_metadata_t metadata;
            const size_t count = d_receiver->recv(samples + done, n - done, metadata, patience_s);
            if (metadata.error_code == uhd::rx_metadata_t::ERROR_CODE_TIMEOUT)
                throw std::runtime_error("the radio has stopped giving samples");
            // Converters may start on a clock edge of their own, a sample from the one asked for.
            const bt_tick slip = metadata.time_spec.to_ticks(d_rate_hz) - start - bt_tick(done);
            if (metadata.error_code != uhd::rx_metadata_t::ERROR_CODE_NONE || std::abs(slip) > 1)
                return false;
            done += count;
        }
        return true;
    }

    const uhd::usrp::multi_usrp::sptr d_usrp;
    const uhd::rx_streamer::sptr d_receiver;
    const uhd::tx_streamer::sptr d_transmitter;
    const double d_rate_hz;
    usrp_bank d_bank;
    bool (*const d_stop_asked)();
    std::future<bool> d_capture;
};

template <typename Action> bool attempt(bt_error *error, Action action)
{
    try {
        action();
        return true;
    } catch (const std::invalid_argument &fault) {
        return bt_refuse(error, "%s", fault.what());
    } catch (const std::exception &fault) {
        return bt_fail(error, "%s", fault.what());
    }
}

// A method, as a C function.
template <auto method, typename... Arguments>
bool call(void *context, Arguments... arguments, bt_error *error)
{
    return attempt(error, [&] { (static_cast<radio_io *>(context)->*method)(arguments...); });
}

bt_progress operate(void *context, const bt_gpio_operation *operation, bt_gpio_reading *reading,
                    bt_error *error)
{
    return call<&radio_io::operate, const bt_gpio_operation *, bt_gpio_reading *>(
               context, operation, reading, error)
               ? BT_DONE
               : BT_FAILED;
}

void close_usrp(void *context)
{
    call<&radio_io::make_idle>(context, nullptr); // which fails only if the radio has gone
    delete static_cast<radio_io *>(context);
}

} // namespace

bool bt_usrp_open(const bt_usrp_config *config, bt_radio_io *radio, bt_error *error)
{
    return attempt(error, [&] {
        auto usrp = std::make_unique<radio_io>(*config);
        if (!config->shared)
            usrp->describe(radio);
        radio->pins = {usrp.get(), operate};
        radio->read_rates = call<&radio_io::read_rates, double *, double *>;
        radio->begin_capture = call<&radio_io::begin_capture, bt_tick, bt_complex *, size_t>;
        radio->end_capture = call<&radio_io::end_capture, bool *>;
        radio->send = call<&radio_io::send, bt_tick, const bt_complex *, size_t, bool>;
        radio->close = close_usrp;
        radio->context = usrp.release();
    });
}
