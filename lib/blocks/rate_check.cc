#include "blocks/rate_check.h"

namespace gr::beamtrain
{

rate_check::rate_check(const testbed::contents &testbed, logger_ptr logger)
    : d_testbed(std::make_shared<bt_testbed>(testbed.core)),
      d_reported_hz(testbed.reported_rate_hz), d_logger(std::move(logger))
{
    *d_reported_hz = 0; // a new flowgraph is told anew
}

bool rate_check::is_rounded(double rate_hz, std::optional<unsigned> station) const
{
    const unsigned likely = bt_testbed_equipment(d_testbed.get(), 0)->radio ? 0 : 1;
    bt_error error{};
    if (bt_testbed_check_rate(d_testbed.get(), station.value_or(likely), rate_hz, &error))
        return false;
    const bool is_near =
        std::abs(std::log(rate_hz / d_testbed->cell.sample_rate_hz)) < std::log(1.25);
    // A radio that is asked directly may not be streaming at all.
    if ((is_near || !station) && d_reported_hz->exchange(rate_hz) != rate_hz) {
        if (is_near)
            d_logger->error("{}", error.message);
        else
            d_logger->warn("unless its samples are resampled on their way here, {}", error.message);
    }
    return is_near;
}

std::optional<double> rate_check::rounded_rate(const tag_t &tag) const
{
    static const pmt::pmt_t rx_rate = pmt::mp("rx_rate");
    if (!pmt::eq(tag.key, rx_rate) || !pmt::is_real(tag.value))
        return std::nullopt;
    const double rate_hz = pmt::to_double(tag.value);
    return is_rounded(rate_hz) ? std::optional(rate_hz) : std::nullopt;
}

} // namespace gr::beamtrain
