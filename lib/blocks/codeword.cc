#include <gnuradio/beamtrain/codeword.h>

#include "blocks/glue.h"

extern "C" {
#include "emulator/coupling.h"
}

#include <cmath>

namespace gr::beamtrain
{
namespace
{

class codeword_impl : public codeword
{
public:
    codeword_impl(const bt_codebook_config &config, const bt_array_config &array)
        : block("codeword", no_stream(), no_stream()), d_antennas(config.antennas),
          d_elements(config.elements), d_geometry(*config.geometry),
          d_codebook(own(bt_codebook_create, &config))
    {
        bt_aperture_init(&d_aperture, &array, nullptr, array.geometry.elevation_deg);
        message_port_register_out(pmt::mp("beams"));
        d_inbox.listen("requests", [this](const pmt::pmt_t &request) {
            d_outbox.send(pmt::mp("beams"), answer(request));
        });
    }

    std::vector<double> pattern_db(const pmt::pmt_t &request,
                                   const std::vector<double> &angles_deg) override
    {
        const std::vector<gr_complex> weights = pmt::c32vector_elements(
            need_key(find_key(request, "weights") ? request : answer(request), "weights"));
        if (weights.size() != d_elements)
            throw std::invalid_argument(
                fmt::format("it has {} weights, for an array of {}", weights.size(), d_elements));
        std::vector<double> gains_db;
        for (const double angle_deg : angles_deg) {
            gr_complex response;
            bt_couple(&d_aperture, weights.data(), std::sin(angle_deg * M_PI / 180), &response);
            gains_db.push_back(10 * std::log10(std::max(std::norm(response), 1e-30F)));
        }
        return gains_db;
    }

private:
    bt_beam read_sectors(const pmt::pmt_t &request) const
    {
        const auto layer =
            static_cast<unsigned>(need_integer(request, "layer", 0, bt_log2(d_antennas)));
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

    bt_beam read_beam(const pmt::pmt_t &request) const
    {
        if (find_key(request, "beam"))
            return bt_beam_sector(bt_log2(d_antennas),
                                  need_integer(request, "beam", 0, d_antennas - 1));
        if (!find_key(request, "angle_deg"))
            return read_sectors(request);
        const double angle_deg = need_number(request, "angle_deg");
        if (!(std::abs(angle_deg) <= 90))
            throw std::invalid_argument("angle_deg is not from -90 to 90");
        return bt_beam_pencil(bt_in_plane(bt_geometry_theta(&d_geometry, angle_deg)));
    }

    // The request's other keys, such as its time, stay with it.
    pmt::pmt_t answer(const pmt::pmt_t &request)
    {
        std::vector<gr_complex> values(d_antennas);
        std::vector<gr_complex> weights(d_elements);
        if (find_key(request, "width")) {
            bt_call(bt_codebook_range, d_codebook.get(), need_number(request, "start"),
                    need_number(request, "width"), values.data());
            bt_geometry_weights(&d_geometry, d_elements, values.data(), weights.data());
        } else {
            const bt_beam beam = read_beam(request);
            bt_codebook_codeword(d_codebook.get(), &beam, values.data());
            bt_codebook_weights(d_codebook.get(), &beam, weights.data());
        }
        const pmt::pmt_t reply =
            pmt::dict_add(request, pmt::mp("codeword"), pmt::init_c32vector(d_antennas, values));
        return pmt::dict_add(reply, pmt::mp("weights"), pmt::init_c32vector(d_elements, weights));
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    const unsigned d_antennas; // as schemes see them
    const unsigned d_elements;
    const bt_geometry d_geometry;
    bt_aperture d_aperture{};
    const owned<bt_codebook> d_codebook;
};

} // namespace

codeword::sptr codeword::make(const testbed::sptr &testbed, const std::string &side)
{
    if (side != "bs" && side != "ue")
        throw std::invalid_argument("the side must be \"bs\" or \"ue\"");
    const bt_testbed &core = contents_of(testbed).core;
    const bt_scheme_config config = bt_testbed_scheme_config(&core);
    return gnuradio::make_block_sptr<codeword_impl>(
        side == "bs" ? config.bs : config.ue, core.equipment[side == "bs" ? BT_BS : BT_UE].array);
}

} // namespace gr::beamtrain
