#include <gnuradio/beamtrain/array_channel.h>
#include <gnuradio/beamtrain/array_control.h>
#include <gnuradio/beamtrain/beam_power.h>
#include <gnuradio/beamtrain/burst_source.h>
#include <gnuradio/beamtrain/burst_sync.h>
#include <gnuradio/beamtrain/capture_sink.h>
#include <gnuradio/beamtrain/capture_source.h>
#include <gnuradio/beamtrain/codeword.h>
#include <gnuradio/beamtrain/data_window.h>
#include <gnuradio/beamtrain/hand_over.h>
#include <gnuradio/beamtrain/ideal_radio.h>
#include <gnuradio/beamtrain/packet_counter.h>
#include <gnuradio/beamtrain/packet_source.h>
#include <gnuradio/beamtrain/precoder.h>
#include <gnuradio/beamtrain/report_log.h>
#include <gnuradio/beamtrain/side_channel.h>
#include <gnuradio/beamtrain/trainer.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

namespace py = pybind11;
using namespace gr::beamtrain;
using namespace py::literals;

template <typename Block>
using general_block = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
using stream_block =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

// Unlike a string, this takes a name that is not UTF-8.
using path = std::filesystem::path;

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr"); // defines the base classes

    py::class_<testbed, testbed::sptr>(module, "testbed")
        .def(py::init<const std::string &, const std::string &>())
        .def_static("json_of_recording", &testbed::json_of_recording)
        .def_static("load_code", &testbed::load_code)
        .def("swept_beams", &testbed::swept_beams, "station"_a,
             "A station's beams in a sweep: each one's number, azimuth and elevation in degrees.")
        .def("json", &testbed::json, "Every key, as the text of a testbed file.")
        .def("device_args",
             py::overload_cast<const std::string &, const std::string &>(&testbed::device_args,
                                                                         py::const_),
             "station"_a, "address"_a = "",
             "The UHD arguments of a station's radio ('bs', 'ue0', ...), with its clocks. An "
             "address takes the place of the testbed's.")
        .def("stream_args", &testbed::stream_args, "station"_a,
             "The stream arguments of a station's USRP Source, which size its packets.");
    module.def(
        "station_of_recording",
        [](const path &file) { return testbed::station_of_recording(file); }, "path"_a,
        "The station that made a recording: 'bs', 'ue0', ...; '' if it does not say.");

    stream_block<burst_sync>(module, "burst_sync", "Finds beacons, and tags frames and slots.")
        .def(py::init(&burst_sync::make), "testbed"_a);
    stream_block<beam_power>(module, "beam_power", "Measures gain, power and SNR in tagged slots.")
        .def(py::init(&beam_power::make), "testbed"_a, "chains"_a = 1);
    stream_block<burst_source>(module, "burst_source", "Makes timed bursts for a USRP Sink.")
        .def(py::init(&burst_source::make), "testbed"_a, "length_tag"_a = "packet_len");
    stream_block<ideal_radio>(module, "ideal_radio", "Stands for a USRP and its array.")
        .def(py::init(&ideal_radio::make), "testbed"_a, "station"_a);
    stream_block<capture_source>(module, "capture_source", "Plays an IQ file, with time tags.")
        .def(py::init([](const path &file, const std::string &format, double rate_hz,
                         unsigned channel, double output_rate_hz) {
                 return capture_source::make(file, format, rate_hz, channel, output_rate_hz);
             }),
             "path"_a, "format"_a = "", "sample_rate_hz"_a = 0, "channel"_a = 0,
             "output_rate_hz"_a = 0);
    stream_block<capture_sink>(module, "capture_sink", "Records a station's samples as SigMF.")
        .def(py::init([](const testbed::sptr &lab, const std::string &station, const path &file,
                         bool overwrite, bool sc16, bool trainings_only) {
                 return capture_sink::make(lab, station, file, overwrite, sc16, trainings_only);
             }),
             "testbed"_a, "station"_a, "path"_a, "overwrite"_a = false, "sc16"_a = false,
             "trainings_only"_a = false);
    stream_block<precoder>(module, "precoder", "Mixes users' streams onto RF chains.")
        .def(py::init(&precoder::make), "streams"_a, "chains"_a, "method"_a = "zf",
             "power"_a = "equal", "noise_power"_a = 1e-3, "peak"_a = 1)
        .def("limited_samples", &precoder::limited_samples,
             "How many input samples were beyond their peak, or not finite.");
    stream_block<array_channel>(module, "array_channel", "Applies beams and paths to a stream.")
        .def(py::init([](const testbed::sptr &lab, const path &file, unsigned user, unsigned seed) {
                 return array_channel::make(lab, file, user, seed);
             }),
             "testbed"_a, "channel_file"_a = "", "user"_a = 0, "seed"_a = 1)
        .def("set_angles_deg", &array_channel::set_angles_deg, "bs_angle_deg"_a, "ue_angle_deg"_a)
        .def("set_elevations_deg", &array_channel::set_elevations_deg, "bs_elevation_deg"_a,
             "ue_elevation_deg"_a)
        .def("set_snr_db", &array_channel::set_snr_db, "snr_db"_a);

    stream_block<packet_source>(module, "packet_source", "One user's test packets.")
        .def(py::init(&packet_source::make), "testbed"_a, "user"_a, "length_tag"_a = "packet_len");
    stream_block<packet_counter>(module, "packet_counter", "Counts test packets, with their SINR.")
        .def(py::init(&packet_counter::make), "testbed"_a, "user"_a);

    general_block<hand_over>(module, "hand_over", "Fills the data periods with users' streams.")
        .def(py::init(&hand_over::make), "testbed"_a, "users"_a, "length_tag"_a = "packet_len");
    general_block<data_window>(module, "data_window", "Passes on one user's data periods.")
        .def(py::init(&data_window::make), "testbed"_a, "user"_a);
    general_block<codeword>(module, "codeword", "Turns requests for beams into element weights.")
        .def(py::init(&codeword::make), "testbed"_a, "side"_a)
        .def("pattern_db", &codeword::pattern_db, "request"_a, "angles_deg"_a,
             "The gain over one element at each angle.")
        .def("cut_db", &codeword::cut_db, "request"_a, "azimuths_deg"_a, "elevation_deg"_a,
             "The same at one elevation.");
    general_block<array_control>(module, "array_control", "Steers an array through UHD GPIO.")
        .def(py::init(&array_control::make), "testbed"_a, "station"_a, "device_args"_a = "");
    general_block<side_channel>(module, "side_channel", "Carries the UEs' answers over ZeroMQ.")
        .def(py::init(&side_channel::make), "testbed"_a, "station"_a);
    general_block<report_log>(module, "report_log", "Writes reports or slots to a file.")
        .def(py::init([](const path &file, bool overwrite) {
                 return report_log::make(file, overwrite);
             }),
             "path"_a = "-", "overwrite"_a = false);

    general_block<trainer>(module, "trainer", "The protocol of one station.")
        .def("done", &trainer::done, "Whether a BS has run all its trainings.")
        .def("failure", &trainer::failure, "Why the station has stopped by itself, or ''.")
        .def("wait_for_requests", &trainer::wait_for_requests,
             "Before the start: the BS will act only on messages to its port 'train'.")
        .def("requests_done", &trainer::requests_done, "How many of those it has dealt with.")
        .def("time_s", &trainer::time_s, "The radio's time, as of the latest samples.");
    module.def("bs_trainer", &trainer::make_bs, "testbed"_a, "trainings"_a = 0, "chains"_a = 1,
               "The BS's protocol. With 0 trainings it runs without end.");
    module.def("ue_trainer", &trainer::make_ue, "testbed"_a, "user"_a, "A UE's protocol.");
    module.def("playback_trainer", &trainer::make_playback, "testbed"_a, "station"_a,
               "Works out the trainings in what a station once received.");
}
