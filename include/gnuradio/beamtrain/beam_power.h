#ifndef GR_BEAMTRAIN_BEAM_POWER_H
#define GR_BEAMTRAIN_BEAM_POWER_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Measures the pilot's gain, power and SNR in each tagged slot, and passes on frames and time.
class GR_BEAMTRAIN_API beam_power : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beam_power>;

    /// The first input comes from Burst Sync, and those of further RF chains from the radio.
    static sptr make(const testbed::sptr &testbed, unsigned chains = 1);
};

} // namespace gr::beamtrain

#endif
