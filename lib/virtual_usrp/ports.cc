#include "virtual_usrp/ports.h"

#include <algorithm>

namespace
{

constexpr unsigned port_pins = 12;

size_t number_of(const std::string &port)
{
    if (port != "GPIO0" && port != "GPIO1")
        throw uhd::runtime_error("an X4xx has no port " + port);
    return port == "GPIO1";
}

} // namespace

// Like UHD's own, it sets each register of the engine only when that changes, and each takes a
// place in the radio's queue.
class virtual_ports::engine : public uhd::spi_iface
{
public:
    explicit engine(const virtual_ports &ports) : d_ports(ports) {}

    uint32_t transact_spi(int chip, const uhd::spi_config_t &config, uint32_t word, size_t bits,
                          bool readback) override
    {
        bt_engine_setup &setup = d_ports.d_engine;
        if (static_cast<unsigned>(chip) >= setup.selects || config.divider > UINT16_MAX)
            throw uhd::value_error("the SPI engine has no such chip or divider");
        if (readback || bits < 1 || bits > 32 || config.mosi_edge != uhd::spi_config_t::EDGE_RISE)
            throw uhd::not_implemented_error(
                "the virtual SPI engine only writes 1 to 32 bits, for the rising edge");
        if (setup.frame_bits != bits || setup.divider != config.divider) {
            setup.frame_bits = bits;
            setup.divider = config.divider;
            d_ports.tell_air();
        }
        const std::pair choice(chip, config.divider);
        if (std::exchange(d_lengths.at(chip), bits) != bits)
            d_ports.d_radio->command(BT_GPIO_HOLD, 0);
        if (std::exchange(d_choice, choice) != choice)
            d_ports.d_radio->command(BT_GPIO_HOLD, 0);
        d_ports.d_radio->command(BT_GPIO_SPI, word, chip);
        return 0;
    }

private:
    const virtual_ports &d_ports;
    std::array<size_t, BT_SPI_ENGINE_SELECTS> d_lengths{};
    std::pair<int, size_t> d_choice;
};

virtual_ports::virtual_ports(std::shared_ptr<virtual_radio> radio) : d_radio(std::move(radio))
{
    d_sources.fill(usrp_features::sources(port_pins, "PS"));
}

std::vector<std::string> virtual_ports::get_supported_voltages(const std::string &port) const
{
    number_of(port);
    return {"OFF", "1V8", "2V5", "3V3"};
}

void virtual_ports::set_port_voltage(const std::string &port, const std::string &voltage)
{
    const std::vector<std::string> known = get_supported_voltages(port);
    if (std::find(known.begin(), known.end(), voltage) == known.end())
        throw uhd::runtime_error("an X4xx has no level " + voltage);
    d_levels.at(number_of(port)) = voltage;
    tell_air();
}

std::string virtual_ports::get_port_voltage(const std::string &port) const
{
    return d_levels.at(number_of(port));
}

void virtual_ports::set_external_power(const std::string &, bool)
{
    throw uhd::not_implemented_error("the virtual USRP powers nothing");
}

std::string virtual_ports::get_external_power_status(const std::string &) const
{
    return "OFF";
}

uhd::spi_iface::sptr
virtual_ports::get_spi_ref(const std::vector<uhd::features::spi_periph_config_t> &chips) const
{
    if (chips.empty() || chips.size() > BT_SPI_ENGINE_SELECTS)
        throw uhd::value_error("the SPI engine takes one or two chips");
    d_engine = {};
    for (const auto &chip : chips) {
        if (std::max({chip.periph_cs, chip.periph_clk, chip.periph_sdo}) >= 2 * port_pins)
            throw uhd::lookup_error("an X4xx has no such pin");
        d_engine.select_pins[d_engine.selects++] = chip.periph_cs;
        d_engine.clock_pin = chip.periph_clk;
        d_engine.data_pin = chip.periph_sdo;
    }
    return std::make_shared<engine>(*this);
}

usrp_features::sources virtual_ports::get_sources(const std::string &port) const
{
    return d_sources.at(number_of(port));
}

void virtual_ports::set_sources(const std::string &port, const usrp_features::sources &sources)
{
    if (sources.size() != port_pins)
        throw uhd::runtime_error("a port needs a source for each of its 12 pins");
    d_sources.at(number_of(port)) = sources;
    tell_air();
}

uint32_t virtual_ports::set_outputs(uint32_t outputs)
{
    if (std::exchange(d_outputs, outputs) != outputs)
        tell_air();
    return outputs & pins_from("DB0_RF0");
}

uint32_t virtual_ports::pins_from(const char *source) const
{
    uint32_t pins = 0;
    for (unsigned bit = 0; bit < 2 * port_pins; bit++)
        pins |= uint32_t{d_sources.at(bit / port_pins)[bit % port_pins] == source} << bit;
    return pins;
}

// The array meets the highest level of any port that has an output.
void virtual_ports::tell_air() const
{
    double volts = 0;
    for (unsigned port = 0; port < d_levels.size(); port++) {
        const std::string &level = d_levels.at(port);
        if (level != "OFF" && (d_outputs >> port * port_pins) % (1U << port_pins) != 0)
            volts = std::max(volts, level[0] - '0' + 0.1 * (level[2] - '0'));
    }
    d_engine.pins = d_outputs & pins_from("DB0_SPI");
    bt_client_set_ports(d_radio->client, volts, &d_engine);
}
