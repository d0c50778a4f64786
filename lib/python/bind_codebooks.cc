/* The C half of codebooks.py, which documents it. */
#include <beamtrain/codewords.h>

#include "base/throw.h"

extern "C" {
#include "base/names.h"
#include "codebook/files.h"
}

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <memory>

namespace py = pybind11;

namespace
{

template <typename T> using input = py::array_t<T, py::array::c_style | py::array::forcecast>;
using complex_array = py::array_t<bt_complex>;

class designer
{
public:
    designer(size_t size, unsigned bits)
        : antennas(size), core(bt_call(beamtrain_designer_create, size), beamtrain_designer_destroy)
    {
        bt_call(beamtrain_designer_set_phase_bits, core.get(), bits);
    }

    complex_array pencil(double theta) { return make(beamtrain_design_pencil, theta); }
    complex_array wide() { return make(beamtrain_design_wide); }
    complex_array amcf(double start, double width)
    {
        return make(beamtrain_design_amcf, start, width);
    }

    template <auto design> complex_array lobes(const input<bool> &covered)
    {
        return make(design, checked(covered));
    }

    py::tuple hybrid(const input<bool> &covered, unsigned chains)
    {
        const py::ssize_t rows = BT_MIN(chains, BEAMTRAIN_MAX_CHAINS); // more are refused below
        complex_array codeword(antennas), analog({rows, antennas}), digital(rows);
        bt_call(beamtrain_design_hybrid, core.get(), checked(covered), chains,
                analog.mutable_data(), digital.mutable_data(), codeword.mutable_data());
        return py::make_tuple(codeword, analog, digital);
    }

private:
    template <typename Design, typename... Arguments>
    complex_array make(Design design, Arguments... arguments)
    {
        complex_array codeword(antennas);
        if constexpr (std::is_invocable_v<Design, beamtrain_designer *, Arguments..., bt_complex *>)
            design(core.get(), arguments..., codeword.mutable_data());
        else
            bt_call(design, core.get(), arguments..., codeword.mutable_data());
        return codeword;
    }

    const bool *checked(const input<bool> &covered) const
    {
        if (covered.size() != antennas)
            throw py::value_error("a mask of beams needs one value for each antenna");
        return covered.data();
    }

    py::ssize_t antennas;
    std::unique_ptr<beamtrain_designer, decltype(&beamtrain_designer_destroy)> core;
};

/* Calls function(arguments..., &codewords, &error), and copies what it made. */
template <typename Function, typename... Arguments>
complex_array collect(Function function, Arguments... arguments)
{
    struct owner : bt_codewords {
        ~owner() { bt_free(values); }
    } codewords{};
    bt_call(function, arguments..., &codewords);
    return complex_array({codewords.count, codewords.antennas}, codewords.values);
}

complex_array layer(const std::string &design, unsigned antennas, unsigned number, unsigned bits,
                    unsigned chains)
{
    unsigned index = 0;
    bt_call(bt_name_find, bt_design_name, design.c_str(), &index);
    const bt_codebook_config config{antennas, bt_design(index), bits, chains};
    return collect(bt_codewords_of_layer, &config, number);
}

complex_array load(const std::string &path)
{
    return collect(bt_codewords_load, path.c_str());
}

void save(const std::string &path, const input<bt_complex> &rows, bool replace)
{
    const bt_codewords codewords{size_t(rows.shape(0)), size_t(rows.shape(1)),
                                 const_cast<bt_complex *>(rows.data())};
    bt_call(bt_codewords_save, path.c_str(), &codewords, replace);
}

py::array_t<float> gains(const input<bt_complex> &codewords, const input<double> &thetas)
{
    py::array_t<float> result({codewords.shape(0), thetas.size()});
    const py::ssize_t antennas = codewords.shape(1);
    for (py::ssize_t row = 0; row < codewords.shape(0); row++)
        beamtrain_gains(antennas, codewords.data() + row * antennas, thetas.data(), thetas.size(),
                        result.mutable_data() + row * thetas.size());
    return result;
}

} // namespace

PYBIND11_MODULE(_codebooks, module)
{
    py::class_<designer>(module, "Designer")
        .def(py::init<size_t, unsigned>())
        .def("pencil", &designer::pencil)
        .def("wide", &designer::wide)
        .def("amcf", &designer::amcf)
        .def("multilobe", &designer::lobes<beamtrain_design_multilobe>)
        .def("phase_only", &designer::lobes<beamtrain_design_phase_only>)
        .def("hybrid", &designer::hybrid);
    module.def("layer", layer);
    module.def("load", load);
    module.def("save", save);
    module.def("gains", gains);
}
