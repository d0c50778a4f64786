// What an RFNoC radio offers beyond multi_usrp. UHD lets no plug-in answer for these, so the
// virtual USRP leaves its own in its property tree. Only features_of_rfnoc needs a real radio to
// run.
#ifndef BT_USRP_FEATURES_H
#define BT_USRP_FEATURES_H

#include <beamtrain/scheme.h>

extern "C" {
#include "array/backend.h"
}

#include <uhd/exception.hpp>
#include <uhd/features/gpio_power_iface.hpp>
#include <uhd/features/spi_getter_iface.hpp>
#include <uhd/rfnoc/mb_controller.hpp>
#include <uhd/rfnoc/radio_control.hpp>
#include <uhd/usrp/multi_usrp.hpp>

#include <functional>

// Each is empty where the radio lacks it, and all live as long as the device.
struct usrp_features {
    using sources = std::vector<std::string>;

    uhd::features::gpio_power_iface *power = nullptr;
    uhd::features::spi_getter_iface *spi = nullptr;
    std::function<sources(const std::string &port)> get_sources;
    std::function<void(const std::string &port, const sources &)> set_sources;
    std::function<void(uhd::time_spec_t)> sleep; // holds the queue of commands
    std::function<double()> host_seconds;        // the emulator's host lives by the air's time
    std::function<void(const bt_gpio_operation &)> tell_of_call; // to the emulator's array
};

constexpr const char *virtual_features_path = "/mboards/0/beamtrain_features";

template <typename Feature>
Feature *feature_of(uhd::features::discoverable_feature_getter_iface &part)
{
    return part.has_feature<Feature>() ? &part.get_feature<Feature>() : nullptr;
}

// A template, so that the tests can give it fakes of a motherboard and a radio block.
template <typename Board, typename Radio>
usrp_features features_of_rfnoc(Board &board, Radio &radio)
{
    return {feature_of<uhd::features::gpio_power_iface>(board),
            feature_of<uhd::features::spi_getter_iface>(radio),
            [&board](const std::string &port) { return board.get_gpio_src(port); },
            [&board](const std::string &port, const usrp_features::sources &sources) {
                board.set_gpio_src(port, sources);
            },
            [&radio](uhd::time_spec_t duration) { radio.regs().sleep(duration); }};
}

inline usrp_features features_of(uhd::usrp::multi_usrp &usrp)
{
    if (usrp.get_tree()->exists(virtual_features_path))
        return usrp.get_tree()->access<usrp_features>(virtual_features_path).get();
    try {
        return features_of_rfnoc(usrp.get_mb_controller(), usrp.get_radio_control());
    } catch (const uhd::not_implemented_error &) {
        return {}; // a B2xx
    }
}

#endif
