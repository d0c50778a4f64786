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

    /// `side` is "bs", "ue" or a station such as "ue2": whose array and design to use.
    static sptr make(const testbed::sptr &testbed, const std::string &side);

    /// The power gain over one element, in dB, at each angle, for a request or a message with
    /// "weights". Only for a block that is not running.
    virtual std::vector<double> pattern_db(const pmt::pmt_t &request,
                                           const std::vector<double> &angles_deg) = 0;

    /// The same at one elevation.
    virtual std::vector<double> cut_db(const pmt::pmt_t &request,
                                       const std::vector<double> &azimuths_deg,
                                       double elevation_deg) = 0;
};

} // namespace gr::beamtrain

#endif
