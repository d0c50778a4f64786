/* The C half of simulation.py, which documents it. */
#include <beamtrain/simulation.h>

#include "base/throw.h"

extern "C" {
#include "simulation/fields.h"
}

#include <pybind11/stl.h>

#include <map>
#include <memory>

namespace py = pybind11;

namespace
{

using config = beamtrain_simulation_config;
using text = std::optional<std::string>;

/* Lets Ctrl-C through, and calls the user's function. An exception waits until the run is over. */
struct observer {
    py::object callback;
    std::exception_ptr raised;

    static bool tell(void *context, double done)
    {
        auto &self = *static_cast<observer *>(context);
        const py::gil_scoped_acquire lock;
        try {
            if (PyErr_CheckSignals() != 0)
                throw py::error_already_set();
            if (!self.callback.is_none())
                self.callback(done);
        } catch (...) {
            self.raised = std::current_exception();
        }
        return !self.raised;
    }
};

py::dict to_dict(const beamtrain_simulation_result &result)
{
    py::dict row;
    row["scheme"] = result.scheme;
    for (size_t i = 0; const bt_result_field *field = bt_result_field_at(i); i++) {
        const py::float_ value = bt_result_value(&result, field);
        row[field->name] = field->is_count ? py::object(py::int_(value)) : py::object(value);
    }
    return row;
}

py::list simulate(config settings, const std::vector<double> &snrs_db,
                  const std::map<std::string, text> &texts, const py::object &progress)
{
    observer watching{progress};
    settings.snrs_db = snrs_db.data();
    settings.n_snrs = snrs_db.size();
#define TEXT(name) settings.name = texts.at(#name) ? texts.at(#name)->c_str() : nullptr
    TEXT(schemes);
    TEXT(bs_design);
    TEXT(ue_design);
    TEXT(bs_codebook);
    TEXT(ue_codebook);
    TEXT(channel);
    TEXT(testbed);
    TEXT(bs_true_patterns);
    TEXT(ue_true_patterns);
    TEXT(sweeps);
    TEXT(learn);
    settings.progress = observer::tell;
    settings.progress_context = &watching;

    size_t count = 0;
    beamtrain_error error{};
    std::unique_ptr<beamtrain_simulation_result[], decltype(&free)> results(nullptr, free);
    {
        const py::gil_scoped_release unlocked;
        results.reset(beamtrain_simulate(&settings, &count, &error));
    }
    if (watching.raised)
        std::rethrow_exception(watching.raised);
    if (!results)
        bt_throw(error);
    py::list rows;
    for (size_t i = 0; i < count; i++)
        rows.append(to_dict(results[i]));
    return rows;
}

} // namespace

PYBIND11_MODULE(_simulation, module)
{
#define SETTING(name) def_readwrite(#name, &config::name)
    py::class_<config>(module, "Config")
        .def(py::init(&beamtrain_simulation_defaults))
        .SETTING(trials)
        .SETTING(seed)
        .SETTING(threads)
        .SETTING(bs_antennas)
        .SETTING(ue_antennas)
        .SETTING(users)
        .SETTING(bits)
        .SETTING(chains)
        .SETTING(first_layer)
        .SETTING(layers_per_round)
        .SETTING(air_time)
        .SETTING(track)
        .SETTING(bs_heading_deg)
        .SETTING(ue_heading_deg)
        .SETTING(carrier_hz)
        .SETTING(first_step)
        .SETTING(steps)
        .SETTING(water_filling)
        .SETTING(measured)
        .SETTING(sweeps_in_db)
        .SETTING(probes);
    module.def("simulate", simulate);
}
