// The UHD plug-in: a USRP of type "beamtrain", whose radio is in `beamtrain air`.
// multi_usrp reaches a device through its property tree, so the tree is most of the work.
#include "virtual_usrp/ports.h"
#include "virtual_usrp/timekeeper.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace
{

using pin_modes = std::vector<std::string>;

const uhd::fs_path board = "/mboards/0";

class virtual_usrp : public uhd::device
{
public:
    explicit virtual_usrp(const uhd::device_addr_t &address)
        : d_radio(std::make_shared<virtual_radio>(address.get("air", ""), address["serial"],
                                                  address.cast<double>("master_clock_rate", 0))),
          d_time(d_radio), d_ports(d_radio)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = address["serial"];
        add<std::string>("/name", "beamtrain");
        const bt_usrp_model &usrp = d_radio->usrp;
        add(board / "name", "virtual " + std::string(bt_usrp_is_real(&usrp) ? usrp.board : "USRP"));
        add(board / "eeprom", eeprom);
        add_clock();
        add_chains("rx");
        add_chains("tx");
        if (!usrp.is_x4xx)
            add_gpio(board / "gpio/FP0");
        if (usrp.is_x4xx || !bt_usrp_is_real(&usrp))
            add_gpio(board / "gpio/GPIOA");
        add(virtual_features_path, features());
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &arguments) override
    {
        const size_t most = d_radio->usrp.packet_samples;
        d_time.take_pulses();
        return make_rx_streamer(
            d_radio, channels_of(arguments),
            std::clamp<size_t>(arguments.args.cast<size_t>("spp", most), 1, most));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &arguments) override
    {
        return make_tx_streamer(d_radio, channels_of(arguments));
    }

    bool recv_async_msg(uhd::async_metadata_t &metadata, double timeout_s) override
    {
        return make_tx_streamer(d_radio, {0})->recv_async_msg(metadata, timeout_s);
    }

private:
    template <typename T> uhd::property<T> &add(const uhd::fs_path &path, const T &value)
    {
        return _tree->create<T>(path).set(value);
    }

    channel_list channels_of(const uhd::stream_args_t &arguments) const
    {
        const size_t chains = bt_client_chains(d_radio->client);
        if (arguments.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP has only fc32 samples");
        for (const size_t channel : arguments.channels)
            if (channel >= chains)
                throw uhd::value_error("this virtual USRP has " + std::to_string(chains) +
                                       " RF chains: the air's testbed sets chains.count");
        return arguments.channels.empty() ? channel_list{0} : arguments.channels;
    }

    usrp_features features()
    {
        const bt_usrp_model &usrp = d_radio->usrp;
        usrp_features offered;
        if (usrp.is_x4xx)
            offered = {&d_ports, &d_ports,
                       [this](const std::string &port) { return d_ports.get_sources(port); },
                       [this](const std::string &port, const usrp_features::sources &sources) {
                           d_ports.set_sources(port, sources);
                       }};
        if (usrp.is_rfnoc)
            offered.sleep = [this, &usrp](uhd::time_spec_t duration) {
                const auto cycles = static_cast<double>(duration.to_ticks(usrp.master_clock_hz));
                const auto nanoseconds =
                    static_cast<uint32_t>(1e9 * (cycles + 1) / usrp.logic_clock_hz);
                const bt_gpio_operation hold{BT_GPIO_HOLD, nanoseconds, BT_AT_ONCE};
                bt_call(bt_client_command, d_radio->client, &hold);
            };
        if (!bt_client_is_real_time(d_radio->client))
            offered.host_seconds = [this] {
                return static_cast<double>(bt_client_elapsed(d_radio->client)) / d_radio->rate_hz;
            };
        offered.tell_of_call = [this](const bt_gpio_operation &operation) {
            bt_call(bt_client_command, d_radio->client, &operation);
        };
        return offered;
    }

    // The choice is remembered, and changes nothing in the air.
    void add_reference(const uhd::fs_path &path)
    {
        static const std::vector<std::string> sources{"internal", "external", "gpsdo"};
        add(path / "options", sources);
        _tree->create<std::string>(path / "value")
            .set_coercer([name = path.leaf()](const std::string &source) {
                if (std::find(sources.begin(), sources.end(), source) == sources.end())
                    throw uhd::value_error(name + " is internal, external or gpsdo, not " + source);
                return source;
            })
            .set(sources.front());
    }

    void add_clock()
    {
        using uhd::time_spec_t;
        add(board / "tick_rate", d_radio->usrp.master_clock_hz);
        add_reference(board / "clock_source");
        add_reference(board / "time_source");
        add(board / "time/cmd", time_spec_t())
            .add_coerced_subscriber([this](const time_spec_t &time) {
                d_time.take_pulses();
                d_radio->command_tick = time == time_spec_t() ? BT_AT_ONCE : d_radio->to_tick(time);
            });
        _tree->create<time_spec_t>(board / "time/now")
            .set_publisher([this] { return d_time.now(); })
            .add_coerced_subscriber([this](const time_spec_t &time) { d_time.set_now(time); });
        _tree->create<time_spec_t>(board / "time/pps")
            .set_publisher([this] { return d_time.last_pulse(); })
            .add_coerced_subscriber(
                [this](const time_spec_t &time) { d_time.set_at_next_pulse(time); });
    }

    void add_chains(const std::string &direction)
    {
        uhd::usrp::subdev_spec_t front_ends;
        for (size_t chain = 0; chain < bt_client_chains(d_radio->client); chain++) {
            front_ends.emplace_back("A", std::to_string(chain));
            add_chain(direction, std::to_string(chain));
        }
        add(board / (direction + "_subdev_spec"), front_ends);
        add(board / (direction + "_codecs/A/gains"), 0);
    }

    // Frequency, gain and antenna are remembered, and change nothing in the air.
    void add_chain(const std::string &direction, const std::string &number)
    {
        using uhd::meta_range_t;
        const double rate_hz = d_radio->rate_hz;
        const uhd::fs_path dsp = board / (direction + "_dsps/" + number);
        const uhd::fs_path front_end = board / ("dboards/A/" + direction + "_frontends/" + number);
        _tree->create<double>(dsp / "rate/value")
            .set_coercer([rate_hz](double) { return rate_hz; })
            .set(rate_hz);
        add(dsp / "rate/range", meta_range_t(rate_hz, rate_hz));
        add(dsp / "freq/value", 0.0);
        add(dsp / "freq/range", meta_range_t(-rate_hz / 2, rate_hz / 2));
        add<std::string>(front_end / "name", "virtual front end");
        add(front_end / "freq/value", 0.0);
        add(front_end / "freq/range", meta_range_t(0, 1e12));
        add(front_end / "bandwidth/value", rate_hz);
        add(front_end / "bandwidth/range", meta_range_t(rate_hz, rate_hz));
        add(front_end / "gains/PGA/value", 0.0);
        add(front_end / "gains/PGA/range", meta_range_t(0, 90, 0.5));
        add_antennas(front_end / "antenna", direction == "tx");
    }

    void add_antennas(const uhd::fs_path &path, bool to_send)
    {
        const bt_usrp_model &usrp = d_radio->usrp;
        std::vector<std::string> names{usrp.is_x4xx ? "TX/RX0" : "TX/RX"};
        if (!to_send || !bt_usrp_is_real(&usrp))
            names.emplace_back(usrp.is_x4xx ? "RX1" : "RX2");
        add(path / "options", names);
        _tree->create<std::string>(path / "value")
            .set_coercer([&usrp, to_send](const std::string &name) {
                if (!bt_usrp_has_antenna(&usrp, name.c_str(), to_send))
                    throw uhd::value_error("the " + std::string(usrp.board) + " cannot " +
                                           (to_send ? "send" : "receive") + " on an antenna " +
                                           name);
                return name;
            })
            .set(names.front());
    }

    uint32_t pins_in_mode(const uhd::fs_path &path, const char *mode) const
    {
        const pin_modes modes = _tree->access<pin_modes>(path).get();
        uint32_t pins = 0;
        for (size_t pin = 0; pin < modes.size(); pin++)
            pins |= uint32_t{modes[pin] == mode} << pin;
        return pins;
    }

    // Only a pin set to manual output follows OUT.
    void drive_pins(const uhd::fs_path &bank)
    {
        d_radio->command(BT_GPIO_WRITE,
                         _tree->access<uint32_t>(bank / "OUT").get() & d_manual_outputs);
    }

    void add_gpio(const uhd::fs_path &bank)
    {
        // multi_usrp hands this tree a manual pin's mode as "ATR", and an automatic one's as
        // "GPIO".
        const auto reconfigure = [this, bank](const pin_modes &) {
            const uint32_t outputs = pins_in_mode(bank / "DDR", "OUTPUT");
            d_manual_outputs = (d_radio->usrp.is_x4xx ? d_ports.set_outputs(outputs) : outputs) &
                               pins_in_mode(bank / "CTRL", "ATR");
            drive_pins(bank);
        };
        add(bank / "CTRL", pin_modes(BT_GPIO_BITS, "ATR")).add_coerced_subscriber(reconfigure);
        add(bank / "DDR", pin_modes(BT_GPIO_BITS, "INPUT")).add_coerced_subscriber(reconfigure);
        add<uint32_t>(bank / "OUT", 0).add_coerced_subscriber([this, bank](uint32_t) {
            drive_pins(bank);
        });
        for (const char *state : {"ATR_0X", "ATR_RX", "ATR_TX", "ATR_XX"})
            add<uint32_t>(bank / state, 0);
        _tree->create<uint32_t>(bank / "READBACK").set_publisher([this] {
            return d_radio->read(BT_GPIO_READ_PINS).pins;
        });
    }

    std::shared_ptr<virtual_radio> d_radio;
    timekeeper d_time;
    virtual_ports d_ports;
    uint32_t d_manual_outputs = 0;
};

// Blocks whose finds agree share one device, so only what names the radio is returned.
uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
    if (hint.get("type", "") != "beamtrain")
        return {};
    uhd::device_addr_t found("type=beamtrain");
    found["serial"] = hint.get("serial", "bs");
    if (hint.has_key("air"))
        found["air"] = hint["air"];
    return {found};
}

uhd::device::sptr make(const uhd::device_addr_t &address)
{
    return std::make_shared<virtual_usrp>(address);
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(find, make, uhd::device::USRP);
}
