#ifndef GR_BEAMTRAIN_HAND_OVER_H
#define GR_BEAMTRAIN_HAND_OVER_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Fills the data periods among a BS's bursts with its users' own streams.
class GR_BEAMTRAIN_API hand_over : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<hand_over>;

    /// The inputs are the bursts, then a stream for each of the first `users`. There is an output
    /// for each stream that can be sent at once: the testbed's chains, or its users if they are
    /// fewer.
    static sptr make(const testbed::sptr &testbed, unsigned users,
                     const std::string &length_tag = "packet_len");
};

} // namespace gr::beamtrain

#endif
