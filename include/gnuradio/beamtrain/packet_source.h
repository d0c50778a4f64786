#ifndef GR_BEAMTRAIN_PACKET_SOURCE_H
#define GR_BEAMTRAIN_PACKET_SOURCE_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// One user's test packets, as a tagged stream without end.
class GR_BEAMTRAIN_API packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_source>;

    static sptr make(const testbed::sptr &testbed, unsigned user,
                     const std::string &length_tag = "packet_len");
};

} // namespace gr::beamtrain

#endif
