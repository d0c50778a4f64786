// An X4xx's two GPIO ports: their level, what drives each pin, and the SPI engine.
#ifndef BT_USRP_PORTS_H
#define BT_USRP_PORTS_H

#include "uhd/usrp_features.h"

#include <beamtrain/common.h>

extern "C" {
#include "array/bank_setup.h"
}

#include <cmath>

inline std::vector<unsigned> ports_in_use(const bt_bank_setup &pins)
{
    std::vector<unsigned> ports;
    for (unsigned port = 0; port < 2; port++)
        if ((pins.outputs | pins.inputs) >> port * BT_X4XX_PORT_PINS &
            ((1U << BT_X4XX_PORT_PINS) - 1))
            ports.push_back(port);
    return ports;
}

inline std::string port_name(unsigned port)
{
    return "GPIO" + std::to_string(port);
}

// UHD puts both ports back to 3.3 V whenever it opens the radio. Throws unless each port in use
// then reads as the level that is wanted.
inline void set_port_levels(const usrp_features &radio, const bt_bank_setup &pins)
{
    const long tenths = std::lround(10 * pins.port_volts);
    const std::string level = std::to_string(tenths / 10) + "V" + std::to_string(tenths % 10);
    if (!radio.power && level != "3V3")
        throw std::runtime_error("no pin was driven: the array needs " + level +
                                 ", and this radio's level cannot be set. Is it an X4xx?");
    for (const unsigned port : radio.power ? ports_in_use(pins) : std::vector<unsigned>()) {
        const std::string name = port_name(port);
        // Setting it turns the port off for a moment, under whatever else is plugged in.
        if (radio.power->get_port_voltage(name) != level)
            radio.power->set_port_voltage(name, level);
        if (radio.power->get_port_voltage(name) != level)
            throw std::runtime_error(std::string("no pin was driven: ")
                                         .append(name)
                                         .append(" is at ")
                                         .append(radio.power->get_port_voltage(name))
                                         .append(", not ")
                                         .append(level));
    }
}

inline void route_pins(const usrp_features &radio, const bt_bank_setup &pins)
{
    for (const unsigned port : radio.get_sources ? ports_in_use(pins) : std::vector<unsigned>()) {
        usrp_features::sources sources = radio.get_sources(port_name(port));
        for (unsigned pin = 0; pin < std::min<size_t>(sources.size(), BT_X4XX_PORT_PINS); pin++) {
            const uint32_t bit = 1U << (port * BT_X4XX_PORT_PINS + pin);
            if ((pins.outputs | pins.inputs) & bit)
                sources[pin] = pins.engine.pins & bit ? "DB0_SPI" : "DB0_RF0";
        }
        radio.set_sources(port_name(port), sources);
    }
}

class spi_engine
{
public:
    spi_engine(const usrp_features &radio, const bt_engine_setup &setup) : d_bits(setup.frame_bits)
    {
        if (!radio.spi)
            throw std::invalid_argument("this radio or its FPGA image has no SPI engine: set "
                                        "spi_engine to false");
        std::vector<uhd::features::spi_periph_config_t> chips(setup.selects);
        for (size_t i = 0; i < chips.size(); i++) {
            chips[i].periph_cs = setup.select_pins[i];
            chips[i].periph_clk = setup.clock_pin;
            // Nothing is read, and naming a pin as the input leaves it as it is.
            chips[i].periph_sdo = chips[i].periph_sdi = setup.data_pin;
        }
        d_bus = radio.spi->get_spi_ref(chips);
        d_config.use_custom_divider = true;
        d_config.divider = setup.divider;
    }

    // At the radio's command time.
    void send(unsigned select, uint32_t word) const
    {
        d_bus->write_spi(static_cast<int>(select), d_config, word, d_bits);
    }

private:
    uhd::spi_iface::sptr d_bus;
    uhd::spi_config_t d_config{uhd::spi_config_t::EDGE_RISE};
    size_t d_bits;
};

#endif
