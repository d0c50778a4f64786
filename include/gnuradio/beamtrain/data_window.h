#ifndef GR_BEAMTRAIN_DATA_WINDOW_H
#define GR_BEAMTRAIN_DATA_WINDOW_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// Passes on only one user's data periods, with DC and carrier offset removed.
class GR_BEAMTRAIN_API data_window : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<data_window>;

    static sptr make(const testbed::sptr &testbed, unsigned user);
};

} // namespace gr::beamtrain

#endif
