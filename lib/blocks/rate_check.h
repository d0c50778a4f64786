// UHD rounds a sample rate to one that the radio has, and says so only in its log.
#ifndef BT_RATE_CHECK_H
#define BT_RATE_CHECK_H

#include "blocks/glue.h"

namespace gr::beamtrain
{

// A station's blocks all meet the same wrong rate, and the first to do so reports it.
class rate_check
{
public:
    rate_check(const testbed::contents &testbed, logger_ptr logger);

    // True if this is a rate that the radio has rounded the testbed's to. One that is far from it
    // gets only a warning, as the stream may have been resampled on its way.
    bool is_rounded(double rate_hz, std::optional<unsigned> station = {}) const;

    // The same for the rate that an rx_rate tag gives, which is returned.
    std::optional<double> rounded_rate(const tag_t &tag) const;

private:
    const std::shared_ptr<const bt_testbed> d_testbed;
    const std::shared_ptr<std::atomic<double>> d_reported_hz;
    const logger_ptr d_logger;
};

} // namespace gr::beamtrain

#endif
