// A virtual X4xx's GPIO ports, behind the interfaces that UHD gives a real one.
#ifndef BT_VIRTUAL_PORTS_H
#define BT_VIRTUAL_PORTS_H

#include "uhd/usrp_features.h"
#include "virtual_usrp/radio.h"

#include <array>

class virtual_ports : public uhd::features::gpio_power_iface, public uhd::features::spi_getter_iface
{
public:
    explicit virtual_ports(std::shared_ptr<virtual_radio> radio);

    std::vector<std::string> get_supported_voltages(const std::string &port) const override;
    void set_port_voltage(const std::string &port, const std::string &voltage) override;
    std::string get_port_voltage(const std::string &port) const override;
    void set_external_power(const std::string &port, bool enable) override;
    std::string get_external_power_status(const std::string &port) const override;

    uhd::spi_iface::sptr
    get_spi_ref(const std::vector<uhd::features::spi_periph_config_t> &chips) const override;

    usrp_features::sources get_sources(const std::string &port) const;
    void set_sources(const std::string &port, const usrp_features::sources &sources);

    // Takes the pins that DDR makes outputs, and returns those of them that the radio block drives.
    uint32_t set_outputs(uint32_t outputs);

private:
    class engine;

    uint32_t pins_from(const char *source) const;
    void tell_air() const;

    const std::shared_ptr<virtual_radio> d_radio;
    std::array<std::string, 2> d_levels{"3V3", "3V3"};
    std::array<usrp_features::sources, 2> d_sources;
    uint32_t d_outputs = 0;
    mutable bt_engine_setup d_engine{};
};

#endif
