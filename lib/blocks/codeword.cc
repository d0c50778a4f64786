#include <gnuradio/beamtrain/codeword.h>

#include "blocks/aperture.h"

#include <cmath>

namespace gr::beamtrain
{
namespace
{

class codeword_impl : public codeword
{
public:
    codeword_impl(const bt_codebook_config &config, const bt_array_config &array)
        : block("codeword", no_stream(), no_stream()), d_array(array), d_sectors(config.antennas),
          d_length(bt_codeword_length(&config)), d_aperture(array),
          d_codebook(own(bt_codebook_create, &config)), d_list(bt_codebook_list(d_codebook.get()))
    {
        message_port_register_out(pmt::mp("beams"));
        d_inbox.listen("requests", [this](const pmt::pmt_t &request) {
            d_outbox.send(pmt::mp("beams"), answer(request));
        });
    }

    std::vector<double> pattern_db(const pmt::pmt_t &request,
                                   const std::vector<double> &angles_deg) override
    {
        return cut_db(request, angles_deg, 0);
    }

    std::vector<double> cut_db(const pmt::pmt_t &request, const std::vector<double> &azimuths_deg,
                               double elevation_deg) override
    {
        const pmt::pmt_t message = find_key(request, "weights") ? request : answer(request);
        const auto entries = find_key(message, "entries");
        const held_beam beam{pmt::c32vector_elements(need_key(message, "weights")),
                             entries ? int(pmt::to_long(pmt::vector_ref(*entries, 0))) : -1};
        if (beam.weights.size() != d_array.antennas)
            throw std::invalid_argument(fmt::format("it has {} weights, for an array of {}",
                                                    beam.weights.size(), d_array.antennas));
        std::vector<double> gains_db;
        for (const double azimuth_deg : azimuths_deg) {
            const gr_complex response =
                d_aperture.response(beam, bt_direction_of_degrees(azimuth_deg, elevation_deg));
            gains_db.push_back(10 * std::log10(std::max(std::norm(response), 1e-30F)));
        }
        return gains_db;
    }

private:
    bt_beam read_sectors(const pmt::pmt_t &request) const
    {
        const auto layer =
            static_cast<unsigned>(need_integer(request, "layer", 0, bt_log2(d_sectors)));
        if (layer == 0)
            return bt_beam_wide(0);
        const pmt::pmt_t list = need_key(request, "cells");
        const size_t count = pmt::is_vector(list) ? pmt::length(list) : 0;
        if (count < 1 || count > BT_MAX_BEAM_SECTORS)
            throw std::invalid_argument(
                fmt::format("cells is not a list of 1 to {}", int{BT_MAX_BEAM_SECTORS}));
        bt_beam beam = bt_beam_sectors(layer);
        for (size_t i = 0; i < count; i++) {
            const pmt::pmt_t entry = make_dict({{"a cell", pmt::vector_ref(list, i)}});
            bt_beam_add_sector(&beam, need_integer(entry, "a cell", 0, (1 << layer) - 1));
        }
        return beam;
    }

    static double read_angle(const pmt::pmt_t &request, const char *key)
    {
        const double angle_deg = number_or_zero(request, key);
        if (!(std::abs(angle_deg) <= 90))
            throw std::invalid_argument(std::string(key) + " is not from -90 to 90");
        return angle_deg;
    }

    bt_beam read_beam(const pmt::pmt_t &request) const
    {
        if (d_list && find_key(request, "entry"))
            return bt_beam_stored(need_integer(request, "entry", 0, int64_t(d_list->count) - 1));
        if (find_key(request, "beam"))
            return bt_array_numbered_beam(
                &d_array, need_integer(request, "beam", 0,
                                       int64_t(bt_array_beam_numbers(&d_array, d_list)) - 1));
        if (!find_key(request, "angle_deg"))
            return read_sectors(request);
        return bt_array_beam_towards(&d_array, read_angle(request, "angle_deg"),
                                     read_angle(request, "elevation_deg"));
    }

    // The request's other keys, such as its time, stay with it.
    pmt::pmt_t answer(pmt::pmt_t request)
    {
        std::vector<gr_complex> values(d_length);
        std::vector<gr_complex> weights(d_array.antennas);
        if (find_key(request, "width")) {
            bt_call(bt_codebook_range, d_codebook.get(), need_number(request, "start"),
                    need_number(request, "width"), values.data());
            bt_geometry_weights(&d_array.geometry, d_array.antennas, values.data(), weights.data());
        } else {
            const bt_beam beam = read_beam(request);
            bt_codebook_codeword(d_codebook.get(), &beam, values.data());
            bt_codebook_weights(d_codebook.get(), &beam, weights.data());
            if (const int entry = bt_codebook_entry(d_codebook.get(), &beam); entry >= 0)
                request = pmt::dict_add(request, pmt::mp("entries"),
                                        pmt::make_vector(1, pmt::from_long(entry)));
        }
        request =
            pmt::dict_add(request, pmt::mp("codeword"), pmt::init_c32vector(d_length, values));
        return pmt::dict_add(request, pmt::mp("weights"),
                             pmt::init_c32vector(weights.size(), weights));
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    const bt_array_config d_array;
    const unsigned d_sectors; // of the bottom layer
    const size_t d_length;    // of a codeword
    const aperture d_aperture;
    const owned<bt_codebook> d_codebook;
    const bt_beam_list *const d_list;
};

} // namespace

codeword::sptr codeword::make(const testbed::sptr &testbed, const std::string &side)
{
    const bt_testbed &core = contents_of(testbed).core;
    unsigned station = 1;
    if (side != "ue" && !bt_station_of_name(side.c_str(), core.cell.users, &station, nullptr))
        throw std::invalid_argument(R"(the side must be "bs" or "ue", or a UE such as "ue0")");
    return gnuradio::make_block_sptr<codeword_impl>(bt_testbed_codebook_config(&core, station),
                                                    *bt_testbed_array(&core, station));
}

} // namespace gr::beamtrain
