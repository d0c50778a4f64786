#ifndef GR_BEAMTRAIN_SIDE_CHANNEL_H
#define GR_BEAMTRAIN_SIDE_CHANNEL_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Carries the UEs' answers to the BS over ZeroMQ. It opens nothing unless the testbed asks for it.
class GR_BEAMTRAIN_API side_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<side_channel>;

    static sptr make(const testbed::sptr &testbed, const std::string &station);
};

} // namespace gr::beamtrain

#endif
