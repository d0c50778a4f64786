#ifndef GR_BEAMTRAIN_TRAINER_H
#define GR_BEAMTRAIN_TRAINER_H

#include <gnuradio/beamtrain/testbed.h>
#include <gnuradio/block.h>

namespace gr::beamtrain
{

/// The protocol of one station.
class GR_BEAMTRAIN_API trainer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<trainer>;

    /// With 0 trainings, the BS runs without end. `chains` is how many RF chains the flowgraph
    /// drives, which must be the testbed's.
    static sptr make_bs(const testbed::sptr &testbed, unsigned trainings = 0, unsigned chains = 1);
    static sptr make_ue(const testbed::sptr &testbed, unsigned user);

    /// Only listens, to what a station ("bs", "ue0", ...) once received.
    static sptr make_playback(const testbed::sptr &testbed, const std::string &station);

    /// Whether a BS has run all its trainings.
    virtual bool done() const = 0;

    /// Why the station has stopped by itself, as for a scheme that failed; or "".
    virtual std::string failure() const = 0;

    /// Before the flowgraph starts: the BS will act only on messages to its port "train".
    virtual void wait_for_requests() = 0;

    /// How many of those it has dealt with. A training has then begun, or a beam is held.
    virtual uint64_t requests_done() const = 0;

    /// The radio's time, as of the latest samples; NaN before the first.
    virtual double time_s() const = 0;
};

} // namespace gr::beamtrain

#endif
