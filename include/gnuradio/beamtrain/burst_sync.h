#ifndef GR_BEAMTRAIN_BURST_SYNC_H
#define GR_BEAMTRAIN_BURST_SYNC_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Finds beacons, tags frames and slots, and removes DC and carrier offset in the slots.
class GR_BEAMTRAIN_API burst_sync : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_sync>;

    static sptr make(const testbed::sptr &testbed);
};

} // namespace gr::beamtrain

#endif
