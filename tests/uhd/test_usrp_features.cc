// The code that only a real radio runs, against fakes of UHD's own interfaces. Each fake behaves as
// host/lib/usrp/x400 does in UHD 4.3, and notes what is done to it.
#include "uhd/usrp_ports.h"

#include <map>

extern "C" {
#include <csetjmp>
#include <cstdarg>

#include <cmocka.h>
}

namespace
{

using uhd::features::discoverable_feature;
using words = std::vector<std::string>;

struct fake_power : uhd::features::gpio_power_iface {
    std::map<std::string, std::string> levels{{"GPIO0", "3V3"}, {"GPIO1", "3V3"}};
    bool obeys = true;
    unsigned changes = 0;

    words get_supported_voltages(const std::string &) const override
    {
        return {"OFF", "1V8", "2V5", "3V3"};
    }
    void set_port_voltage(const std::string &port, const std::string &level) override
    {
        const words known = get_supported_voltages(port);
        if (std::find(known.begin(), known.end(), level) == known.end())
            throw uhd::value_error("no such voltage");
        changes++;
        if (obeys)
            levels.at(port) = level;
    }
    std::string get_port_voltage(const std::string &port) const override { return levels.at(port); }
    void set_external_power(const std::string &, bool) override { fail(); }
    std::string get_external_power_status(const std::string &) const override { return "OFF"; }
};

struct fake_bus : uhd::spi_iface {
    int select = -1;
    uhd::spi_config_t config;
    uint32_t word = 0;
    size_t bits = 0;

    uint32_t transact_spi(int which, const uhd::spi_config_t &how, uint32_t data, size_t count,
                          bool readback) override
    {
        assert_false(readback); // which would wait behind the queue
        select = which, config = how, word = data, bits = count;
        return 0;
    }
};

struct fake_spi : uhd::features::spi_getter_iface {
    std::shared_ptr<fake_bus> bus = std::make_shared<fake_bus>();
    mutable std::vector<uhd::features::spi_periph_config_t> chips;

    uhd::spi_iface::sptr
    get_spi_ref(const std::vector<uhd::features::spi_periph_config_t> &configs) const override
    {
        chips = configs;
        return bus;
    }
};

class fake_part : public uhd::features::discoverable_feature_getter_iface
{
public:
    discoverable_feature::sptr feature;
    discoverable_feature::feature_id_t id{};

    words enumerate_features() override { return {}; }

private:
    discoverable_feature::sptr get_feature_ptr(discoverable_feature::feature_id_t wanted) override
    {
        return wanted == id ? feature : nullptr;
    }
};

struct fake_board : fake_part {
    std::map<std::string, words> sources{{"GPIO0", words(12, "PS")}, {"GPIO1", words(12, "PS")}};

    words get_gpio_src(const std::string &port) const { return sources.at(port); }
    void set_gpio_src(const std::string &port, const words &given)
    {
        assert_int_equal(given.size(), 12);
        sources.at(port) = given;
    }
};

struct fake_radio : fake_part {
    double slept_s = 0;

    fake_radio &regs() { return *this; }
    void sleep(uhd::time_spec_t duration) { slept_s += duration.get_real_secs(); }
};

struct fake_x410 {
    std::shared_ptr<fake_power> power = std::make_shared<fake_power>();
    std::shared_ptr<fake_spi> spi = std::make_shared<fake_spi>();
    fake_board board;
    fake_radio radio;

    fake_x410()
    {
        board.feature = power;
        board.id = discoverable_feature::GPIO_POWER;
        radio.feature = spi;
        radio.id = discoverable_feature::SPI_GETTER_IFACE;
    }
    usrp_features features() { return features_of_rfnoc(board, radio); }
};

// An ADAR1000's: clock, data, TR and two selects.
const bt_bank_setup adar1000_pins{0x1F, 0, 0x18, true, 1.8, {2, {3, 4}, 0, 1, 0x1B, 24, 9}};

template <typename Action> std::string refusal_of(Action action)
{
    try {
        action();
    } catch (const std::exception &fault) {
        return fault.what();
    }
    return "";
}

void only_the_ports_in_use_are_turned_down_and_only_once(void **)
{
    fake_x410 x410;
    for (int station = 0; station < 2; station++)
        set_port_levels(x410.features(), adar1000_pins);
    assert_true(x410.power->levels["GPIO0"] == "1V8" && x410.power->levels["GPIO1"] == "3V3");
    assert_int_equal(x410.power->changes, 1);

    bt_bank_setup on_second = adar1000_pins;
    on_second.outputs <<= 12;
    on_second.port_volts = 2.5;
    set_port_levels(x410.features(), on_second);
    assert_true(x410.power->levels["GPIO0"] == "1V8" && x410.power->levels["GPIO1"] == "2V5");
}

void a_level_that_does_not_read_back_or_cannot_be_set_stops_the_station(void **)
{
    fake_x410 x410;
    x410.power->obeys = false;
    const auto set_levels = [&] { set_port_levels(x410.features(), adar1000_pins); };
    assert_string_equal(refusal_of(set_levels).c_str(),
                        "no pin was driven: GPIO0 is at 3V3, not 1V8");
    x410.board.feature = nullptr;
    assert_true(refusal_of(set_levels).find("level cannot be set") != std::string::npos);
}

void each_pin_is_routed_to_the_engine_or_the_radio_and_the_rest_are_left(void **)
{
    fake_x410 x410;
    route_pins(x410.features(), adar1000_pins);
    words expected{"DB0_SPI", "DB0_SPI", "DB0_RF0", "DB0_SPI", "DB0_SPI"};
    expected.resize(12, "PS");
    assert_true(x410.board.sources["GPIO0"] == expected);
    assert_true(x410.board.sources["GPIO1"] == words(12, "PS"));
}

void the_engine_is_given_its_pins_divider_and_words(void **)
{
    fake_x410 x410;
    spi_engine(x410.features(), adar1000_pins.engine).send(1, 0x003985);
    const auto &chips = x410.spi->chips;
    assert_int_equal(chips.size(), 2);
    assert_true(chips[0].periph_cs == 3 && chips[1].periph_cs == 4);
    assert_true(chips[1].periph_clk == 0 && chips[1].periph_sdo == 1);
    const fake_bus &bus = *x410.spi->bus;
    assert_true(bus.select == 1 && bus.word == 0x003985 && bus.bits == 24);
    assert_true(bus.config.use_custom_divider && bus.config.divider == 9);
    assert_int_equal(bus.config.mosi_edge, uhd::spi_config_t::EDGE_RISE);

    x410.radio.feature = nullptr;
    const auto open = [&] { return spi_engine(x410.features(), adar1000_pins.engine); };
    assert_true(refusal_of(open).find("set spi_engine to false") != std::string::npos);
}

void a_hold_reaches_the_radio_blocks_registers(void **)
{
    fake_x410 x410;
    x410.features().sleep(5e-6);
    assert_true(std::abs(x410.radio.slept_s - 5e-6) < 1e-12);
}

} // namespace

int main()
{
    const CMUnitTest tests[] = {
        cmocka_unit_test(only_the_ports_in_use_are_turned_down_and_only_once),
        cmocka_unit_test(a_level_that_does_not_read_back_or_cannot_be_set_stops_the_station),
        cmocka_unit_test(each_pin_is_routed_to_the_engine_or_the_radio_and_the_rest_are_left),
        cmocka_unit_test(the_engine_is_given_its_pins_divider_and_words),
        cmocka_unit_test(a_hold_reaches_the_radio_blocks_registers),
    };
    return cmocka_run_group_tests(tests, nullptr, nullptr);
}
