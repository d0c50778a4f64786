#ifndef GR_BEAMTRAIN_ARRAY_CHANNEL_H
#define GR_BEAMTRAIN_ARRAY_CHANNEL_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Applies two arrays' beams and the paths between them to a stream, and adds noise. Narrowband.
/// Port 0 goes from the BS to the UE. Port 1, which is optional, goes back.
class GR_BEAMTRAIN_API array_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<array_channel>;

    /// Without a channel file there is one path, at the angles set below.
    static sptr make(const testbed::sptr &testbed, const std::string &channel_file = "",
                     unsigned user = 0, unsigned seed = 1);

    virtual void set_angles_deg(double bs_angle_deg, double ue_angle_deg) = 0;

    /// In a unit slot, before array gain, for an input at the testbed's amplitude.
    /// The default is infinity: no noise.
    virtual void set_snr_db(double snr_db) = 0;

    /// Of that one path. They begin at 0.
    virtual void set_elevations_deg(double bs_elevation_deg, double ue_elevation_deg) = 0;
};

} // namespace gr::beamtrain

#endif
