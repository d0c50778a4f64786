#ifndef GR_BEAMTRAIN_CAPTURE_SINK_H
#define GR_BEAMTRAIN_CAPTURE_SINK_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/sync_block.h>

namespace gr::beamtrain
{

/// Records a station's samples as SigMF, with the testbed and its slots in the metadata.
class GR_BEAMTRAIN_API capture_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<capture_sink>;

    /// With an empty path it records nothing.
    static sptr make(const testbed::sptr &testbed, const std::string &station,
                     const std::string &path, bool overwrite = false, bool sc16 = false,
                     bool trainings_only = false);
};

} // namespace gr::beamtrain

#endif
