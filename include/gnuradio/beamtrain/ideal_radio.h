#ifndef GR_BEAMTRAIN_IDEAL_RADIO_H
#define GR_BEAMTRAIN_IDEAL_RADIO_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Stands for a USRP's transmitter and its array, in front of an Array Channel. It makes an
/// unbroken stream, tagged with the beams, and waits for its Trainer's clock, so no host is too
/// slow.
class GR_BEAMTRAIN_API ideal_radio : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ideal_radio>;

    /// `station` is "bs", "ue0", ...
    static sptr make(const testbed::sptr &testbed, const std::string &station);
};

} // namespace gr::beamtrain

#endif
