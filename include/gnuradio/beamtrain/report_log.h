#ifndef GR_BEAMTRAIN_REPORT_LOG_H
#define GR_BEAMTRAIN_REPORT_LOG_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Writes reports or slots to a file as they come: CSV if its name ends so, otherwise JSON lines.
class GR_BEAMTRAIN_API report_log : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<report_log>;

    /// "-" is standard output, and with an empty path it writes nothing.
    static sptr make(const std::string &path, bool overwrite = false);
};

} // namespace gr::beamtrain

#endif
