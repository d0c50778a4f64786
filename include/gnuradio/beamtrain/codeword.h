#ifndef GR_BEAMTRAIN_CODEWORD_H
#define GR_BEAMTRAIN_CODEWORD_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Turns requests for beams into codewords and element weights.
class GR_BEAMTRAIN_API codeword : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<codeword>;

    /// `side` is "bs" or "ue": whose array and design to use.
    static sptr make(const testbed::sptr &testbed, const std::string &side);
};

} // namespace gr::beamtrain

#endif
