#ifndef GR_BEAMTRAIN_BURST_SOURCE_H
#define GR_BEAMTRAIN_BURST_SOURCE_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Turns burst messages into timed, length-tagged samples for a USRP Sink.
class GR_BEAMTRAIN_API burst_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_source>;

    static sptr make(const testbed::sptr &testbed, const std::string &length_tag = "packet_len");
};

} // namespace gr::beamtrain

#endif
