#include <gnuradio/beamtrain/array_channel.h>

#include "blocks/aperture.h"
#include "blocks/messages.h"

extern "C" {
#include "playback/recorded_sweep.h"
}

#include <array>
#include <cmath>
#include <map>

namespace gr::beamtrain
{
namespace
{

constexpr size_t max_waiting_switches = 4 * BT_MAX_ROUND_SLOTS;

// Both ways, the noise stays as it is at this SNR, and the signal's level gives any other.
constexpr double two_way_snr_db = 30;

// A port's number is the bt_side that sends on it.
io_signature::sptr one_or_both_ways()
{
    return io_signature::make(1, 2, sizeof(gr_complex));
}

class array_channel_impl : public array_channel
{
public:
    array_channel_impl(const testbed::contents &testbed, std::vector<bt_path> paths, unsigned user,
                       unsigned seed)
        : sync_block("array_channel", one_or_both_ways(), one_or_both_ways()),
          d_air(testbed.core.air), d_from_file(!paths.empty()),
          d_paths(std::move(paths)), d_random{bt_random_stream(seed, 2UL * user),
                                              bt_random_stream(seed, 2UL * user + 1)}
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        if (!d_from_file)
            d_paths.push_back({1});
        for (const bt_side side : {BT_BS, BT_UE}) {
            const double rate_hz = testbed.core.cell.sample_rate_hz;
            const bt_array_config array =
                *bt_testbed_array(&testbed.core, side == BT_BS ? 0 : 1 + user);
            const size_t antennas = array.antennas;
            d_apertures[side] = aperture(array);
            d_beams[side].weights.assign(antennas, 1 / std::sqrt(static_cast<float>(antennas)));
            d_inbox.listen(side == BT_BS ? "bs_beams" : "ue_beams", [=](const pmt::pmt_t &message) {
                schedule(side, read_steering(message, array, rate_hz));
            });
        }
    }

    void set_angles_deg(double bs_angle_deg, double ue_angle_deg) override
    {
        const thread::scoped_lock setting(d_setlock);
        d_azimuths_deg = {bs_angle_deg, ue_angle_deg};
        aim_path();
    }

    void set_elevations_deg(double bs_elevation_deg, double ue_elevation_deg) override
    {
        const thread::scoped_lock setting(d_setlock);
        d_elevations_deg = {bs_elevation_deg, ue_elevation_deg};
        aim_path();
    }

    void set_snr_db(double snr_db) override
    {
        const thread::scoped_lock setting(d_setlock);
        d_noise_power = noise_power_at(snr_db);
    }

    bool check_topology(int inputs, int outputs) override { return inputs == outputs; }

    // A sample's tick is its number in the stream.
    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        const thread::scoped_lock working(d_setlock);
        const auto now = static_cast<bt_tick>(nitems_read(0));
        for (auto next = d_switches.begin(); next != d_switches.end() && next->first <= now;) {
            d_beams[next->second.first] = std::move(next->second.second);
            next = d_switches.erase(next);
            d_gain.reset();
        }
        if (!d_switches.empty())
            count = static_cast<int>(std::min<bt_tick>(count, d_switches.begin()->first - now));
        for (size_t side = 0; side < inputs.size(); side++)
            count = follow_tags(side, count);
        if (!d_gain)
            d_gain = coupling();
        // The BS hears the noise of every channel, so a weak user must not bring more of it.
        const bool fixed_noise = inputs.size() == 2 && d_noise_power > 0;
        const double noise_power = fixed_noise ? noise_power_at(two_way_snr_db) : d_noise_power;
        const auto level =
            static_cast<float>(fixed_noise ? std::sqrt(noise_power / d_noise_power) : 1);
        for (size_t side = 0; side < inputs.size(); side++) {
            const auto *in = static_cast<const gr_complex *>(inputs[side]);
            auto *out = static_cast<gr_complex *>(outputs[side]);
            std::transform(in, in + count, out,
                           [gain = level * *d_gain](gr_complex sample) { return gain * sample; });
            if (d_noise_power > 0)
                bt_random_add_noise(&d_random[side], out, count, noise_power);
        }
        return count;
    }

private:
    void aim_path()
    {
        if (!d_from_file)
            d_paths[0] = {1,
                          bt_direction_of_degrees(d_azimuths_deg[BT_BS], d_elevations_deg[BT_BS]),
                          bt_direction_of_degrees(d_azimuths_deg[BT_UE], d_elevations_deg[BT_UE])};
        d_gain.reset();
    }

    double noise_power_at(double snr_db) const
    {
        return d_air.amplitude * d_air.amplitude * d_air.slot_samples * std::pow(10, -snr_db / 10);
    }

    // Takes the weights that the first sample is tagged with. Returns for how many they hold.
    int follow_tags(size_t side, int count)
    {
        for (const tag_t &tag : d_walk.tags(side, 0, count)) {
            const bool is_entry = pmt::eq(tag.key, d_entry_key) && pmt::is_integer(tag.value);
            if (!is_entry && !pmt::eq(tag.key, d_weights_key))
                continue;
            if (tag.offset > nitems_read(side))
                return static_cast<int>(tag.offset - nitems_read(side));
            if (is_entry)
                d_beams[side].entry = static_cast<int>(pmt::to_long(tag.value));
            else if (pmt::is_c32vector(tag.value) &&
                     pmt::length(tag.value) == d_beams[side].weights.size())
                d_beams[side].weights = pmt::c32vector_elements(tag.value);
            else
                d_complaints.add(fmt::format("a weights tag on input {} does not fit the {} array",
                                             side, side == BT_BS ? "BS's" : "UE's"));
            d_gain.reset();
        }
        return count;
    }

    void schedule(bt_side side, const held_steering &steering)
    {
        const size_t antennas = d_beams[side].weights.size();
        if (d_switches.size() + steering.switches.size() > max_waiting_switches)
            throw std::length_error("too many switches are waiting for their time");
        for (const bt_switch &each : steering.switches) {
            const gr_complex *row = steering.weights.data() + each.beam * antennas;
            d_switches.insert(
                {each.tick, {side, {{row, row + antennas}, steering.entries[each.beam]}}});
        }
    }

    gr_complex coupling() const
    {
        gr_complex sum = 0;
        for (const bt_path &path : d_paths)
            sum += path.gain * d_apertures[BT_BS].response(d_beams[BT_BS], path.bs) *
                   d_apertures[BT_UE].response(d_beams[BT_UE], path.ue);
        return sum;
    }

    inbox d_inbox{*this, d_logger};
    tag_walk d_walk{*this, d_logger};
    complaints d_complaints{d_logger};
    const bt_air d_air;
    const bool d_from_file;
    std::vector<bt_path> d_paths;
    const pmt::pmt_t d_weights_key = pmt::mp("weights");
    const pmt::pmt_t d_entry_key = pmt::mp("entry");
    std::array<bt_random, 2> d_random;
    double d_noise_power = 0;
    std::array<double, 2> d_azimuths_deg{};
    std::array<double, 2> d_elevations_deg{};
    std::array<aperture, 2> d_apertures;
    std::array<held_beam, 2> d_beams;
    std::multimap<bt_tick, std::pair<bt_side, held_beam>> d_switches;
    std::optional<gr_complex> d_gain;
};

std::vector<bt_path> load_paths(const std::string &path, unsigned user, unsigned seed)
{
    if (path.empty())
        return {};
    bt_scene_options options = bt_scene_default_options();
    options.users = user + 1;
    const auto scene = own(bt_scene_open, path.c_str(), &options);
    // A blocked user keeps one path, of no gain.
    std::vector<bt_path> paths(bt_scene_max_paths(scene.get()) + 1);
    paths.resize(
        std::max<size_t>(bt_scene_draw(scene.get(), seed, 0, 0, user, paths.data()).count, 1));
    return paths;
}

} // namespace

array_channel::sptr array_channel::make(const testbed::sptr &testbed,
                                        const std::string &channel_file, unsigned user,
                                        unsigned seed)
{
    if (user >= BEAMTRAIN_MAX_USERS)
        throw std::invalid_argument("the user must be from 0 to 63");
    return gnuradio::make_block_sptr<array_channel_impl>(
        contents_of(testbed), load_paths(channel_file, user, seed), user, seed);
}

} // namespace gr::beamtrain
