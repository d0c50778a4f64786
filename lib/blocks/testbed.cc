#include "blocks/glue.h"

extern "C" {
#include "capture/reader.h"
#include "testbed/stations.h"
}

#include <array>

namespace gr::beamtrain
{
namespace
{

std::string dump(const json_t *json)
{
    const std::unique_ptr<char, void (*)(void *)> text(json_dumps(json, JSON_REAL_PRECISION(15)),
                                                       free);
    return text ? text.get() : "{}";
}

// NULL for no path, or for a file that cannot be opened without being described.
owned<bt_reader> try_recording(const std::string &path)
{
    const bt_reader_options options{};
    const bool named = !path.empty() && path != "-";
    return {named ? bt_reader_open(path.c_str(), &options, nullptr) : nullptr, bt_reader_close};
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
    const std::scoped_lock checking(fft::planner::mutex());
    if (path.empty())
        bt_testbed_defaults(&loaded->core);
    else
        bt_call(bt_testbed_load, &loaded->core, path.c_str());
    bt_call(bt_testbed_apply, &loaded->core, settings.get(), nullptr);
    bt_call(bt_testbed_check, &loaded->core);
    loaded->air = bt_testbed_air(&loaded->core);
    d_contents = loaded;
}

std::string testbed::json_of_recording(const std::string &path)
{
    const auto reader = try_recording(path);
    return dump(reader ? bt_reader_info(reader.get())->testbed : nullptr);
}

std::string testbed::station_of_recording(const std::string &path)
{
    const auto reader = try_recording(path);
    const char *station = reader ? bt_reader_info(reader.get())->station : nullptr;
    return station ? station : "";
}

std::string testbed::json() const
{
    return dump(own_json(bt_testbed_every_key(&d_contents->core)).get());
}

std::string testbed::device_args(const std::string &station) const
{
    return device_args(station, "");
}

std::string testbed::device_args(const std::string &station, const std::string &address) const
{
    const bt_testbed &core = d_contents->core;
    std::array<char, BT_TESTBED_TEXT_BYTES> args{};
    bt_testbed_device_args(&core, station_number(core, station), address.c_str(), args.data());
    return args.data();
}

std::string testbed::stream_args(const std::string &station) const
{
    const bt_testbed &core = d_contents->core;
    const unsigned samples =
        core.ends[station_number(core, station) ? BT_UE : BT_BS].packet_samples;
    return samples > 0 ? "spp=" + std::to_string(samples) : "";
}

} // namespace gr::beamtrain
