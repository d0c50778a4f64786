#ifndef GR_BEAMTRAIN_ARRAY_CONTROL_H
#define GR_BEAMTRAIN_ARRAY_CONTROL_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Steers a station's array through its USRP's GPIO, and says whether each steering was in time.
class GR_BEAMTRAIN_API array_control : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<array_control>;

    /// `device_args` must be those of the station's USRP blocks. Empty, it is the testbed's.
    static sptr make(const testbed::sptr &testbed, const std::string &station,
                     const std::string &device_args = "");
};

} // namespace gr::beamtrain

#endif
