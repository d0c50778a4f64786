#ifndef GR_BEAMTRAIN_TESTBED_H
#define GR_BEAMTRAIN_TESTBED_H

#include <memory>
#include <string>
#include <tuple>
#include <vector>

#define GR_BEAMTRAIN_API __attribute__((visibility("default")))

namespace gr::beamtrain
{

/// A checked description of a testbed, which every block of a station shares.
/// Here and in the blocks, bad input throws std::invalid_argument from the constructor.
class GR_BEAMTRAIN_API testbed
{
public:
    using sptr = std::shared_ptr<testbed>;

    /// The defaults, then the testbed file if a path is given, then the keys of a JSON object.
    explicit testbed(const std::string &path = "", const std::string &settings_json = "{}");

    /// The testbed that a station's recording holds, as JSON; "{}" if it holds none.
    static std::string json_of_recording(const std::string &path);

    /// The station that made a recording: "bs", "ue0", ...; "" if it does not say.
    static std::string station_of_recording(const std::string &path);

    /// Every key.
    std::string json() const;

    /// The UHD arguments of a station's radio, with the clocks that it must be opened with.
    std::string device_args(const std::string &station) const;

    /// The same for another address than the testbed's, unless that is empty.
    std::string device_args(const std::string &station, const std::string &address) const;

    /// The stream arguments of its USRP Source, which set the size of its packets.
    std::string stream_args(const std::string &station) const;

    /// A station's beams in a sweep: each one's number, azimuth and elevation in degrees.
    std::vector<std::tuple<unsigned, double, double>> swept_beams(const std::string &station) const;

    /// Runs a file with a scheme or array of your own, and returns the name that it is known by.
    static std::string load_code(const std::string &path);

    /// For the blocks.
    struct contents;
    const contents &get() const { return *d_contents; }

private:
    std::shared_ptr<const contents> d_contents;
};

} // namespace gr::beamtrain

#endif
