#ifndef GR_BEAMTRAIN_PACKET_COUNTER_H
#define GR_BEAMTRAIN_PACKET_COUNTER_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Counts the test packets that arrive whole in a user's data periods, and measures their SINR.
class GR_BEAMTRAIN_API packet_counter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_counter>;

    static sptr make(const testbed::sptr &testbed, unsigned user);
};

} // namespace gr::beamtrain

#endif
