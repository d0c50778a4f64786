#include "blocks/glue.h"

extern "C" {
#include "base/relaxed_json.h"
#include "code/code.h"
#include "config/stations.h"
#include "playback/recording.h"
#include "station/mapping.h"
}

#include <array>

namespace gr::beamtrain
{
namespace
{

std::string dump(const json_t *json)
{
    bt_call(bt_json_check_names, json);
    const std::unique_ptr<char, void (*)(void *)> text(json_dumps(json, JSON_REAL_PRECISION(15)),
                                                       free);
    return text ? text.get() : "{}";
}

// NULL for no path, or for a file that cannot be opened without being described.
owned<bt_reader> try_recording(const std::string &path)
{
    const bt_reader_options options{};
    const bool named = !path.empty() && path != "-";
    return {named ? bt_reader_open(path.c_str(), &options, nullptr) : nullptr, bt_free};
}

} // namespace

testbed::testbed(const std::string &path, const std::string &settings_json)
{
    json_error_t fault;
    json_t *parsed = json_loads(settings_json.c_str(), JSON_REJECT_DUPLICATES, &fault);
    if (!parsed)
        throw std::invalid_argument(std::string("the testbed's settings: ") + fault.text);
    const owned_json settings = own_json(parsed);

    const auto loaded = std::make_shared<contents>();
    bt_call(bt_code_load_from_environment);
    bt_call(bt_testbed_load, &loaded->core, path.c_str());
    bt_settings keys = loaded->core.settings;
    bt_call(bt_settings_apply, &keys, settings.get(), nullptr);
    bt_call(bt_testbed_resolve, &keys, &loaded->core);
    d_contents = loaded;
}

std::string testbed::json_of_recording(const std::string &path)
{
    const auto reader = try_recording(path);
    return dump(owned_json(reader ? bt_recorded_testbed(bt_reader_info(reader.get()), path.c_str())
                                  : nullptr,
                           json_decref)
                    .get());
}

std::string testbed::station_of_recording(const std::string &path)
{
    const auto reader = try_recording(path);
    const char *station = reader ? bt_recorded_station(bt_reader_info(reader.get())) : nullptr;
    return station ? station : "";
}

std::string testbed::load_code(const std::string &path)
{
    std::array<char, BT_CODE_NAME_BYTES> name{};
    bt_call(bt_code_load, path.c_str(), name.data());
    return name.data();
}

std::vector<std::tuple<unsigned, double, double>>
testbed::swept_beams(const std::string &station) const
{
    const bt_testbed &core = d_contents->core;
    std::vector<bt_mapped_beam> beams(BT_MAX_LISTED_BEAMS);
    beams.resize(bt_call(bt_mapped_beams, &core, station_number(core, station), beams.data()));
    std::vector<std::tuple<unsigned, double, double>> listed;
    listed.reserve(beams.size());
    for (const bt_mapped_beam &beam : beams)
        listed.emplace_back(beam.number, beam.azimuth_deg, beam.elevation_deg);
    return listed;
}

std::string testbed::json() const
{
    return dump(own_json(bt_testbed_to_json(&d_contents->core, true)).get());
}

std::string testbed::device_args(const std::string &station) const
{
    return device_args(station, "");
}

std::string testbed::device_args(const std::string &station, const std::string &address) const
{
    const bt_testbed &core = d_contents->core;
    std::array<char, BT_PATH_BYTES> args{};
    bt_testbed_device_args(&core, station_number(core, station), address.c_str(), args.data());
    return args.data();
}

std::string testbed::stream_args(const std::string &station) const
{
    const bt_testbed &core = d_contents->core;
    const unsigned samples =
        bt_testbed_equipment(&core, station_number(core, station))->packet_samples;
    return samples > 0 ? "spp=" + std::to_string(samples) : "";
}

} // namespace gr::beamtrain
