#ifndef GR_BEAMTRAIN_PRECODER_H
#define GR_BEAMTRAIN_PRECODER_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Mixes users' streams onto RF chains, by a matrix that changes at each "precoder" tag.
/// No output ever passes full scale.
class GR_BEAMTRAIN_API precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /// `method` ("zf", "rzf" or "off"), `power` ("equal" or "water-filling") and `noise_power` are
    /// for making a matrix from a channel. `peak` is the greatest magnitude of an input.
    static sptr make(unsigned streams, unsigned chains, const std::string &method = "zf",
                     const std::string &power = "equal", double noise_power = 1e-3,
                     double peak = 1);

    /// How many input samples were beyond their peak, or not finite.
    virtual uint64_t limited_samples() const = 0;
};

} // namespace gr::beamtrain

#endif
