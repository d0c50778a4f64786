#ifndef GR_BEAMTRAIN_CAPTURE_SOURCE_H
#define GR_BEAMTRAIN_CAPTURE_SOURCE_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Plays an IQ file, with an rx_time tag at the start and after each gap.
class GR_BEAMTRAIN_API capture_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<capture_source>;

    /// The format and the rate are needed only for a file that does not give them.
    static sptr make(const std::string &path, const std::string &format = "",
                     double sample_rate_hz = 0, unsigned channel = 0);

    /// With an output rate above 0, the samples are resampled and scaled as `beamtrain replay`
    /// does.
    static sptr make(const std::string &path, const std::string &format, double sample_rate_hz,
                     unsigned channel, double output_rate_hz);
};

} // namespace gr::beamtrain

#endif
